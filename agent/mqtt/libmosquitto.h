/* libmosquitto, which is loaded only when it is needed. An agent without MQTT then neither needs it
 * installed nor spends memory on it. */
#pragma once

#include <mosquitto.h>

#include "common/base/err.h"

#define LIBMOSQUITTO_FUNCTIONS(each)                                                               \
    each(lib_init) each(new) each(destroy) each(threaded_set) each(int_option) each(will_set)      \
        each(username_pw_set) each(tls_set) each(connect) each(disconnect) each(socket)            \
            each(loop_read) each(loop_write) each(loop_misc) each(want_write) each(subscribe)      \
                each(unsubscribe) each(publish) each(strerror) each(connack_string)                \
                    each(connect_callback_set) each(subscribe_callback_set)                        \
                        each(message_callback_set) each(publish_callback_set)                      \
                            each(log_callback_set)

#define LIBMOSQUITTO_DECLARE(name) typeof(mosquitto_##name) *(name);

typedef struct {
    LIBMOSQUITTO_FUNCTIONS(LIBMOSQUITTO_DECLARE)
} libmosquitto_t;

/* Its functions, once it is loaded. */
extern libmosquitto_t libmosquitto;

bool libmosquitto_load(err_t *err);
