/* lem revoke: withdraws certificates. */

#include "cli/commands.h"
#include "common/base/json.h"
#include "server/authority/authority.h"

/* Without --role, the one role that the name has. */
static bool choose_role(call_t *call, authority_t *authority, const char *name, int *role)
{
    revocation_t known;
    if (!authority_revoke(authority, -1, name, &known, &call->err))
        return false;
    if (*role >= 0)
        known.roles &= 1U << *role;
    if (known.roles == 0)
        return err_add(&call->err, "%s has issued no certificate to '%s'%s", authority->folder,
                       name, *role >= 0 ? " in that role" : "");
    if (known.roles & (known.roles - 1))
        return call_wrong(call, "'%s' has certificates in several roles; choose one with --role",
                          name);
    *role = __builtin_ctz(known.roles);
    return true;
}

static void print_result(const call_t *call, const char *list, int role, const char *name,
                         size_t revoked)
{
    if (call->json) {
        json_t *result = mem_check(json_object());
        json_put(result, "name", json_text(name));
        json_put(result, "role", json_text(role_names[role]));
        json_put(result, "revoked", json_integer((json_int_t)revoked));
        json_put(result, "list", json_text(list));
        json_print(result);
    } else if (revoked) {
        printf("Revoked %zu certificate%s of %s %s in %s.\nA daemon that reads this file cuts the "
               "connection within a second; copy it to one that has its own.\n",
               revoked, revoked == 1 ? "" : "s", role_names[role], name, list);
    } else {
        printf("The %s %s is revoked already.\n", role_names[role], name);
    }
}

static bool run(call_t *call)
{
    int role = -1;
    if (!credentials_role_option(call, &role))
        return false;
    const char *name = call->arguments.at[1];
    char *folder = credentials_folder(call, call->arguments.at[0]);
    char *list = credentials_revoked_path(folder);
    authority_t authority = {.folder = folder};
    revocation_t result;
    bool ok = certified_key_load(folder, ROLE_AUTHORITY, NULL, &authority.keys, &call->err) &&
              choose_role(call, &authority, name, &role) &&
              authority_revoke(&authority, role, name, &result, &call->err);
    if (ok)
        print_result(call, list, role, name, result.revoked);
    authority_close(&authority);
    free(list);
    free(folder);
    return ok;
}

const program_t revoke_program = {
    .name = "revoke",
    .arguments = "SCENARIO NAME",
    .summary = "Withdraws every certificate of a name, and so cuts its connection.\nThe daemon's "
               "own name is lemd.",
    .example = "lem revoke town/scenario.yaml house-01",
    .min_arguments = 2,
    .max_arguments = 2,
    .options =
        (const option_t[]){
            {"role", "ROLE", "if the name has certificates in several", 0},
            OPTION_CREDENTIALS,
            {0},
        },
    .run = run,
};
