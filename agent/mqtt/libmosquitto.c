#include "agent/mqtt/libmosquitto.h"

#include <dlfcn.h>

libmosquitto_t libmosquitto;

bool libmosquitto_load(err_t *err)
{
    void *library = dlopen("libmosquitto.so.1", RTLD_LAZY | RTLD_LOCAL);
    bool ok = library != NULL;
#define FIND(name)                                                                                 \
    ok = ok && (libmosquitto.name =                                                                \
                    (__typeof__(libmosquitto.name))dlsym(library, "mosquitto_" #name)) != NULL;
    LIBMOSQUITTO_FUNCTIONS(FIND)
    if (!ok)
        return err_add(err,
                       "cannot load libmosquitto: %s. On Debian: apt-get install libmosquitto1",
                       dlerror());
    return libmosquitto.lib_init() == MOSQ_ERR_SUCCESS || err_add(err, "cannot start libmosquitto");
}
