#include "server/store/schema.h"

#include "common/base/resource.h"
#include "common/base/text.h"

/* "LEM1", in the header of every run. */
#define APPLICATION_ID 0x4c454d31

static const char *migration(int version)
{
    char prefix[24];
    snprintf(prefix, sizeof prefix, "%03d-", version);
    for (const resource_t *resource = resources; resource->name; resource++)
        if (text_after(resource->name, prefix))
            return resource->text;
    return nullptr;
}

int schema_newest(void)
{
    int version = 1;
    while (migration(version + 1))
        version++;
    return version;
}

bool schema_read_version(db_t *db)
{
    int64_t id = db_number(db, "PRAGMA application_id");
    db->version = (int)db_number(db, "PRAGMA user_version");
    if (db_ok(db, nullptr) && (id != APPLICATION_ID || db->version < 1))
        err_add(&db->failure, "%s is not a run of lem", db->name);
    else if (db_ok(db, nullptr) && db->version > schema_newest())
        err_add(&db->failure, "%s has version %d, which needs a newer lem", db->name, db->version);
    return db_ok(db, nullptr);
}

bool schema_migrate(db_t *db, int version)
{
    for (int next = db->version + 1; next <= version; next++) {
        char *stamp = text_format("PRAGMA application_id = %d; PRAGMA user_version = %d",
                                  APPLICATION_ID, next);
        db_script(db, migration(next));
        db_script(db, stamp);
        free(stamp);
    }
    return db_ok(db, nullptr);
}
