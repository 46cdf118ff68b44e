#include "agent/mqtt/libmosquitto.h"

#include "common/base/library.h"

libmosquitto_t libmosquitto;

bool libmosquitto_load(err_t *err)
{
    library_t library = {"libmosquitto.so.1", "libmosquitto", "libmosquitto1"};
#define FIND(name) libmosquitto.name = LIBRARY_FIND(&library, mosquitto_##name);
    LIBMOSQUITTO_FUNCTIONS(FIND)
    if (!library_check(&library, err))
        return false;
    return libmosquitto.lib_init() == MOSQ_ERR_SUCCESS || err_add(err, "cannot start libmosquitto");
}
