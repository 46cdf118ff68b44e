#include "cli/ctl_call.h"

#include <dirent.h>

#include "cli/print/status.h"
#include "common/base/text.h"
#include "common/input/scenario/timing.h"

/* The name in the folder's only certificate of a role. */
static bool find_only(const char *folder, role_t role, identity_t *identity)
{
    char *path = text_format("%s/%s", folder, role_names[role]);
    DIR *list = opendir(path);
    int found = 0;
    for (const struct dirent *entry; list && (entry = readdir(list));) {
        const char *dot = strrchr(entry->d_name, '.');
        if (!dot || !text_equal(dot, ".crt"))
            continue;
        char *file = text_format("%s/%s", path, entry->d_name);
        err_t unreadable = {};
        X509 *certificate = certificate_read(file, &unreadable);
        found += certificate_identity(certificate, identity);
        X509_free(certificate);
        err_clear(&unreadable);
        free(file);
    }
    if (list)
        closedir(list);
    free(path);
    return found == 1;
}

/* Whoever is named; else `operator`, or the only operator or dso that the folder has. */
static identity_t choose_identity(const char *folder, int role, const char *name)
{
    static const role_t usual[] = {ROLE_OPERATOR, ROLE_DSO};
    identity_t identity = {};
    for (size_t i = 0; i < COUNT(usual); i++) {
        role_t tried = role >= 0 ? (role_t)role : usual[i];
        if (credentials_exist(folder, tried, name ? name : "operator", "crt")) {
            role = (int)tried;
            break;
        }
        if (!name && find_only(folder, tried, &identity))
            return identity;
    }
    identity.role = role >= 0 ? (role_t)role : ROLE_OPERATOR;
    snprintf(identity.name, sizeof identity.name, "%s", name ? name : "operator");
    return identity;
}

bool ctl_connect(ctl_t *ctl)
{
    call_t *call = ctl->call;
    address_t address;
    int role = -1;
    call->wrong =
        !net_parse_address(call_value(call, "connect", NET_DEFAULT_ADDRESS), &address, &call->err);
    if (call->wrong || !credentials_role_option(call, &role))
        return false;
    char *folder = credentials_folder(call, ctl->scenario_path ? ctl->scenario_path : "");
    identity_t identity = choose_identity(folder, role, call_value(call, "name", nullptr));
    ctl->dialled = credentials_exist(folder, ROLE_AUTHORITY, nullptr, "crt");
    bool ok = ctl->dialled ? remote_open(&ctl->remote, &address, folder, identity.role,
                                         identity.name, &call->err)
                           : err_add(&call->err,
                                     "%s has no authority.crt; name the SCENARIO before the "
                                     "action, or give --credentials DIR",
                                     folder);
    free(folder);
    return ok;
}

const Lem__Reply *ctl_ask(ctl_t *ctl, Lem__Control *control, Lem__Reply__BodyCase expected)
{
    const Lem__Reply *reply = remote_ask(&ctl->remote, control, &ctl->call->err);
    if (!reply || reply->body_case == expected)
        return reply;
    err_add(&ctl->call->err, "the daemon answers another question");
    return nullptr;
}

bool ctl_read_at(ctl_t *ctl, bool *is_given, int32_t *slot)
{
    const char *at = call_value(ctl->call, "at", nullptr);
    *is_given = at != nullptr;
    timing_t time = status_timing(ctl->remote.welcome->market);
    ctl->call->wrong =
        at && !timing_read_slot(&time, (word_t){at, {"--at", 0}}, slot, &ctl->call->err);
    vec_free(&time.zone);
    return !ctl->call->wrong;
}
