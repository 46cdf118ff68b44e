#include "common/input/table/scratch.h"

#include <errno.h>

#include "common/model/bounds.h"

static bool fail(scratch_t *scratch)
{
    scratch->failed = true;
    return err_add(scratch->err, "cannot read %s, as its temporary copy cannot be written: %s",
                   scratch->path, strerror(errno));
}

bool scratch_write(scratch_t *scratch, const void *bytes, size_t size)
{
    if (scratch->failed)
        return false;
    scratch->size += size;
    if (scratch->size > LIMIT_SCRATCH_BYTES) {
        scratch->failed = true;
        return err_add(scratch->err, "%s%s", scratch->path, scratch->excess);
    }
    if (!scratch->file)
        scratch->file = tmpfile();
    return (scratch->file && fwrite_unlocked(bytes, 1, size, scratch->file) == size) ||
           fail(scratch);
}

FILE *scratch_finish(scratch_t *scratch, bool ok)
{
    if (ok && scratch_write(scratch, "", 0) &&
        (fseek(scratch->file, 0, SEEK_SET) == 0 || fail(scratch)))
        return scratch->file;
    if (scratch->file)
        fclose(scratch->file);
    return nullptr;
}
