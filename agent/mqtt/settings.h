/* The file of `lem-agent --mqtt`; docs/mqtt.md describes it. */
#pragma once

#include "agent/mqtt/sources.h"

typedef struct {
    const char *host;
    int port;
    bool tls;
    /* Each but the client's id may be nullptr. */
    const char *client_id, *username, *password;
    const char *ca_file, *certificate_file, *key_file;
} broker_settings_t;

typedef struct {
    broker_settings_t broker;
    const char *spool;               /* a folder */
    const char *publish, *discovery; /* the topics' beginnings, or nullptr for none */
    mqtt_terms_t terms;
    arena_t arena;
} mqtt_settings_t;

/* For an agent that acts for `participants`. The settings must be freed even if it fails. */
bool mqtt_settings_read(mqtt_settings_t *settings, const char *path, const scenario_t *scenario,
                        const indices_t *participants, err_t *err);
void mqtt_settings_free(mqtt_settings_t *settings);
