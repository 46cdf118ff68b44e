#include "agent/mqtt/settings.h"

#include <errno.h>
#include <inttypes.h>
#include <openssl/err.h>
#include <openssl/ssl.h>
#include <strings.h>
#include <unistd.h>

#include "agent/mqtt/topic.h"
#include "common/base/files.h"
#include "common/base/random.h"
#include "common/base/text.h"
#include "common/input/document/document.h"
#include "common/wire/net.h"

enum { PLAIN_PORT = 1883, TLS_PORT = 8883, LONGEST_PASSWORD = 4096 };

/* const char *: a file's name, as seen from the folder of the file that gives it. */
static bool field_file(const field_t *field, const node_t *node, void *target,
                       const fields_context_t *context)
{
    const char *name = nullptr;
    if (!field_text(field, node, &name, context))
        return false;
    *(const char **)target = arena_adopt(context->arena, files_beside(node->place.file, name));
    return true;
}

static bool field_readable(const field_t *field, const node_t *node, void *target,
                           const fields_context_t *context)
{
    const char **path = target;
    return field_file(field, node, target, context) &&
           (access(*path, R_OK) == 0 || err_at(context->err, node->place, "cannot read %s %s: %s",
                                               field->key, *path, strerror(errno)));
}

/* const char *: the first line of the file that the node names. */
static bool field_password(const field_t *field, const node_t *node, void *target,
                           const fields_context_t *context)
{
    const char *path = nullptr;
    if (!field_file(field, node, &path, context))
        return false;
    char line[LONGEST_PASSWORD + 2] = "";
    FILE *file = fopen(path, "re");
    int failure = !file || (!fgets(line, sizeof line, file) && ferror(file)) ? errno : 0;
    if (file)
        fclose(file);
    if (failure)
        return err_at(context->err, node->place, "cannot read %s %s: %s", field->key, path,
                      strerror(failure));
    const char *password = text_after(line, "\xef\xbb\xbf");
    password = password ? password : line;
    size_t length = strcspn(password, "\r\n");
    *(const char **)target = arena_slice(context->arena, password, length);
    return (length > 0 && length <= LONGEST_PASSWORD) ||
           err_at(context->err, node->place,
                  "the first line of %s must be the password, of 1 to %d bytes", path,
                  LONGEST_PASSWORD);
}

/* const char *: a topic's first levels. `false` makes it nullptr, and `true` leaves it as it is. */
static bool field_prefix(const field_t *field, const node_t *node, void *target,
                         const fields_context_t *context)
{
    bool wanted = true;
    err_t ignored = {};
    bool is_flag = field_flag(field, node, &wanted, &(fields_context_t){.err = &ignored});
    err_clear(&ignored);
    if (!wanted)
        *(const char **)target = nullptr;
    return is_flag || (field_path(field, node, target, context) &&
                       topic_check(*(const char **)target, node->place, context->err));
}

static const field_t fields[] = {
    {"broker"},
    {"username", FIELD(text, mqtt_settings_t, broker.username)},
    {"password_file", FIELD(password, mqtt_settings_t, broker.password)},
    {"password"},
    {"tls", FIELD(flag, mqtt_settings_t, broker.tls)},
    {"ca_file", FIELD(readable, mqtt_settings_t, broker.ca_file)},
    {"certificate_file", FIELD(readable, mqtt_settings_t, broker.certificate_file)},
    {"key_file", FIELD(readable, mqtt_settings_t, broker.key_file)},
    {"client_id", FIELD(name, mqtt_settings_t, broker.client_id)},
    {"spool", FIELD(file, mqtt_settings_t, spool)},
    {"publish", FIELD(prefix, mqtt_settings_t, publish)},
    {"discovery", FIELD(prefix, mqtt_settings_t, discovery)},
    {"sources"},
    {},
};

static place_t place_of(const node_t *root, const char *key)
{
    const node_t *node = node_find(root, key);
    return node ? node->place : root->place;
}

static bool read_address(mqtt_settings_t *settings, const node_t *root, err_t *err)
{
    broker_settings_t *broker = &settings->broker;
    place_t place = place_of(root, "broker");
    const char *text = node_text_at(root, "broker");
    if (!text)
        return err_at(err, place, "the file needs the broker's address, as in 'broker: HOST:PORT'");
    if (strchr(text, '@'))
        return err_at(err, place, "broker takes no user; give username and password_file");
    const char *secure = text_after(text, "mqtts://");
    const char *plain = text_after(text, "mqtt://");
    bool is_refused = plain || (node_text_at(root, "tls") && !broker->tls);
    broker->tls |= secure || broker->ca_file || broker->certificate_file;
    if (broker->tls && is_refused)
        return err_at(err, place,
                      "the file both asks for TLS and rules it out with mqtt:// or 'tls: false'");
    const char *rest = secure ? secure : plain ? plain : text;
    const char *colon = strrchr(rest, ':');
    char *whole = colon && !strchr(colon, ']')
                      ? mem_text(rest)
                      : text_format("%s:%d", rest, broker->tls ? TLS_PORT : PLAIN_PORT);
    address_t address;
    err_t ignored = {};
    double port = 0;
    bool ok = !strpbrk(whole, "/ ") && net_parse_address(whole, &address, &ignored) &&
              text_to_number(address.port, &port) && port > 0;
    err_clear(&ignored);
    free(whole);
    if (!ok)
        return err_at(err, place,
                      "broker must be HOST or HOST:PORT, perhaps after mqtt:// or mqtts://, with a "
                      "port from 1 to 65535, not '%s'",
                      text);
    broker->host = arena_text(&settings->arena, address.host);
    broker->port = (int)port;
    return true;
}

/* libmosquitto reads these files only as it connects, and then does not say which is wrong. */
static bool check_tls_files(const broker_settings_t *broker, const node_t *root, err_t *err)
{
    if (!broker->certificate_file != !broker->key_file)
        return err_at(err, place_of(root, broker->key_file ? "key_file" : "certificate_file"),
                      "give both certificate_file and key_file, or neither");
    if (!broker->ca_file && !broker->key_file)
        return true;
    SSL_CTX *tls = mem_check(SSL_CTX_new(TLS_client_method()));
    SSL_CTX_set_default_passwd_cb_userdata(tls, "");
    bool ok = true;
    if (broker->ca_file && SSL_CTX_load_verify_file(tls, broker->ca_file) != 1)
        ok = err_at(err, place_of(root, "ca_file"), "%s holds no certificate in PEM form",
                    broker->ca_file);
    if (broker->key_file && SSL_CTX_use_certificate_chain_file(tls, broker->certificate_file) != 1)
        ok = err_at(err, place_of(root, "certificate_file"), "%s holds no certificate in PEM form",
                    broker->certificate_file);
    else if (broker->key_file &&
             (SSL_CTX_use_PrivateKey_file(tls, broker->key_file, SSL_FILETYPE_PEM) != 1 ||
              SSL_CTX_check_private_key(tls) != 1))
        ok = err_at(err, place_of(root, "key_file"),
                    "%s is not the key of %s, in PEM form and without a passphrase",
                    broker->key_file, broker->certificate_file);
    ERR_clear_error();
    SSL_CTX_free(tls);
    return ok;
}

static bool check_login(const broker_settings_t *broker, const node_t *root, err_t *err)
{
    if (node_find(root, "password"))
        return err_at(err, place_of(root, "password"),
                      "put the password in a file of its own, and name that in password_file");
    return !broker->password || broker->username ||
           err_at(err, place_of(root, "password_file"), "password_file needs a username");
}

/* The same after each restart, so that the broker knows the agent again. It is short enough for
 * every broker. */
static char *usual_client_id(const scenario_t *scenario, const indices_t *participants)
{
    uint64_t hash = hash_pair(hash_text(scenario->name), (uint64_t)scenario->time.start);
    vec_each (participant, participants)
        hash = hash_pair(hash, hash_text(scenario->participants.at[*participant].name));
    return text_format("lem-%016" PRIx64, hash);
}

/* systemd names the one folder in which a service may write. */
static char *usual_spool(const char *path)
{
    const char *state = getenv("STATE_DIRECTORY");
    return state && *state ? text_format("%.*s/mqtt-spool", (int)strcspn(state, ":"), state)
                           : files_beside(path, "mqtt-spool");
}

bool mqtt_settings_read(mqtt_settings_t *settings, const char *path, const scenario_t *scenario,
                        const indices_t *participants, err_t *err)
{
    *settings = (mqtt_settings_t){.publish = "lem", .discovery = "homeassistant"};
    arena_t *arena = &settings->arena;
    settings->spool = arena_adopt(arena, usual_spool(path));
    settings->broker.client_id = arena_adopt(arena, usual_client_id(scenario, participants));
    const node_t *root = document_read(arena, path, err);
    if (!root)
        return false;
    fields_context_t context = {arena, err};
    bool ok = fields_read(fields, root, settings, &context);
    ok = ok && read_address(settings, root, err) && check_login(&settings->broker, root, err) &&
         check_tls_files(&settings->broker, root, err);
    ok &= sources_read(node_find(root, "sources"), scenario, participants, &settings->terms,
                       &context);
    if (ok && !settings->publish && !settings->terms.n)
        return err_at(err, place_of(root, "publish"),
                      "with no sources and 'publish: false' there is nothing to do");
    return ok;
}

void mqtt_settings_free(mqtt_settings_t *settings)
{
    vec_free(&settings->terms);
    arena_free(&settings->arena);
}
