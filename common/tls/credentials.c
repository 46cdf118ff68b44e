#include "common/tls/credentials.h"

#include <ctype.h>
#include <inttypes.h>

#include "common/base/files.h"
#include "common/base/random.h"
#include "common/base/text.h"

/* Of a name in a file's name, which leaves room for the extension and a draft's suffix. */
enum { LONGEST_STEM = 200 };

const char *const role_names[] = {"participant", "gateway", "operator",  "dso",  "matcher",
                                  "observer",    "daemon",  "authority", nullptr};

char *credentials_folder(const call_t *call, const char *scenario_path)
{
    const char *given = call_value(call, "credentials", nullptr);
    return given ? mem_text(given) : files_beside(scenario_path, "credentials");
}

char *credentials_path(const char *folder, role_t role, const char *name, const char *extension)
{
    if (role == ROLE_DAEMON || role == ROLE_AUTHORITY)
        return text_format("%s/%s.%s", folder, role_names[role], extension);
    char stem[LONGEST_STEM + 24] = "";
    size_t length = 0;
    const char *rest = name;
    for (; *rest && length < LONGEST_STEM; rest++) {
        unsigned char byte = (unsigned char)*rest;
        bool safe = isalnum(byte) || byte >= 0x80 || (rest != name && strchr("-_.", byte));
        length +=
            (size_t)snprintf(stem + length, sizeof stem - length, safe ? "%c" : "%%%02X", byte);
    }
    if (*rest)
        snprintf(stem + length, sizeof stem - length, "~%016" PRIx64, hash_text(name));
    return text_format("%s/%s/%s.%s", folder, role_names[role], stem, extension);
}

char *credentials_revoked_path(const char *folder)
{
    return text_format("%s/revoked.crl", folder);
}

bool identity_covers(const identity_t *identity, const char *name)
{
    vec_each (entry, &identity->scope)
        if (text_equal(*entry, name))
            return true;
    return identity->role == ROLE_MATCHER && identity->scope.n == 0;
}

bool credentials_exist(const char *folder, role_t role, const char *name, const char *extension)
{
    char *path = credentials_path(folder, role, name, extension);
    bool exists = files_exist(path);
    free(path);
    return exists;
}

bool credentials_role_option(call_t *call, int *role)
{
    const char *name = call_value(call, "role", nullptr);
    if (!name)
        return true;
    *role = text_find(name, role_names);
    return (*role >= 0 && *role != ROLE_AUTHORITY) ||
           call_wrong(call, "unknown role '%s'; %s", name,
                      text_hint(name, role_names, ROLE_AUTHORITY, sizeof *role_names).text);
}
