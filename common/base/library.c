#include "common/base/library.h"

#include <dlfcn.h>
#include <stdio.h>

void *library_find(library_t *library, const char *function)
{
    if (*library->failure)
        return nullptr;
    if (!library->handle)
        library->handle = dlopen(library->file, RTLD_LAZY | RTLD_LOCAL);
    void *found = library->handle ? dlsym(library->handle, function) : nullptr;
    if (!found)
        snprintf(library->failure, sizeof library->failure, "%s", dlerror());
    return found;
}

bool library_check(const library_t *library, err_t *err)
{
    return !*library->failure || err_add(err, "cannot load %s: %s. On Debian: apt-get install %s",
                                         library->title, library->failure, library->package);
}
