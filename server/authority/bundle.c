#include "server/authority/bundle.h"

#include <dirent.h>
#include <errno.h>

#include "common/base/files.h"
#include "common/base/text.h"
#include "common/tls/trust.h"
#include "server/authority/excerpt.h"
#include "server/authority/member_links.h"

bool bundle_may_write(const char *bundle, bool force, err_t *err)
{
    DIR *folder = opendir(bundle);
    int entries = 0;
    while (folder && entries <= 2 && readdir(folder))
        entries++;
    if (folder)
        closedir(folder);
    return (folder && entries <= 2 /* . and .. */) || files_may_write(bundle, force, err);
}

/* Takes over both paths. A file that is absent is left out. */
static bool copy(char *from, char *to, mode_t mode, err_t *err)
{
    char *parent = files_beside(to, ".");
    FILE *source = fopen(from, "re");
    output_t output = {};
    bool ok = source ? files_make_folder(parent, 0777, err) && output_open(&output, to, mode, err)
                     : errno == ENOENT || err_add(err, "cannot read %s: %s", from, strerror(errno));
    if (source && ok) {
        for (int byte; (byte = getc(source)) != EOF;)
            putc(byte, output.stream);
        ok = ferror(source) ? err_add(err, "cannot read %s", from) : output_commit(&output, err);
    }
    if (source)
        fclose(source);
    output_discard(&output);
    free(parent);
    free(from);
    free(to);
    return ok;
}

static bool copy_file_of(const char *from, const char *to, role_t role, const char *name,
                         const char *extension, err_t *err)
{
    return copy(credentials_path(from, role, name, extension),
                credentials_path(to, role, name, extension),
                text_equal(extension, "key") ? 0600 : 0666, err);
}

static bool copy_credentials(const char *bundle, const char *from, role_t role,
                             const texts_t *names, err_t *err)
{
    char *to = text_format("%s/credentials", bundle);
    bool ok = copy_file_of(from, to, ROLE_AUTHORITY, nullptr, "crt", err) &&
              copy(credentials_revoked_path(from), credentials_revoked_path(to), 0666, err);
    if (role == ROLE_DAEMON)
        ok = ok && copy(member_links_path(from), member_links_path(to), 0666, err);
    vec_each (name, names)
        ok = ok && copy_file_of(from, to, role, *name, "key", err) &&
             copy_file_of(from, to, role, *name, "crt", err);
    free(to);
    return ok;
}

/* The participants that the certificates act for, and when the last of those expires. */
static bool find_participants(const char *credentials, const scenario_t *scenario, role_t role,
                              const texts_t *names, indices_t *participants, int64_t *until,
                              err_t *err)
{
    arena_t arena = {};
    texts_t acted_for = {};
    bool ok = true;
    for (size_t i = 0; ok && i < names->n; i++) {
        X509 *certificate = certificate_load(credentials, role, names->at[i], err);
        ok = certificate != nullptr;
        if (ok && role == ROLE_GATEWAY)
            certificate_scope(certificate, &arena, &acted_for);
        else
            vec_push(&acted_for, names->at[i]);
        *until = ok ? MAX(*until, certificate_expiry(certificate)) : *until;
        X509_free(certificate);
    }
    map_t chosen = {};
    vec_each (name, &acted_for)
        map_put(&chosen, *name, true);
    for (uint32_t i = 0; i < scenario->participants.n; i++)
        if (map_get(&chosen, scenario->participants.at[i].name) != NONE)
            vec_push(participants, i);
    map_free(&chosen);
    vec_free(&acted_for);
    arena_free(&arena);
    return ok;
}

bool bundle_write(const char *bundle, const char *credentials, scenario_t *scenario, role_t role,
                  const texts_t *names, err_t *err)
{
    char *parent = files_beside(bundle, ".");
    indices_t participants = {};
    int64_t until = 0;
    bool ok = files_make_folder(parent, 0777, err) && files_make_folder(bundle, 0700, err);
    if (role == ROLE_PARTICIPANT || role == ROLE_GATEWAY)
        ok = ok &&
             find_participants(credentials, scenario, role, names, &participants, &until, err) &&
             excerpt_write(bundle, scenario, &participants, until, err);
    vec_free(&participants);
    free(parent);
    return ok && copy_credentials(bundle, credentials, role, names, err);
}
