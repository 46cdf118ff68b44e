/* lem revoke: withdraws certificates and members' links. */

#include "cli/commands.h"
#include "common/base/json.h"
#include "server/authority/authority.h"
#include "server/authority/member_links.h"

typedef struct {
    call_t *call;
    const char *name;
    int role; /* negative until it is known */
    char *folder;
    member_links_t links;
    err_t links_problem; /* which must not keep a certificate from being revoked */
    bool has_links;      /* or has had */
    size_t revoked, revoked_links;
} withdrawal_t;

/* Without --role, the one role that the name has. A link is a participant's. */
static bool choose_role(withdrawal_t *withdrawal, authority_t *authority)
{
    call_t *call = withdrawal->call;
    const char *name = withdrawal->name;
    revocation_t known;
    if (!authority_revoke(authority, -1, name, &known, &call->err))
        return false;
    if (withdrawal->has_links)
        known.roles |= 1U << ROLE_PARTICIPANT;
    if (withdrawal->role >= 0)
        known.roles &= 1U << withdrawal->role;
    if (known.roles == 0)
        return err_add(&call->err, "%s has issued no certificate to '%s'%s", authority->folder,
                       name, withdrawal->role >= 0 ? " in that role" : "");
    if (known.roles & (known.roles - 1))
        return call_wrong(call, "'%s' has certificates in several roles; choose one with --role",
                          name);
    withdrawal->role = __builtin_ctz(known.roles);
    return true;
}

static bool revoke_certificates(withdrawal_t *withdrawal)
{
    err_t *err = &withdrawal->call->err;
    authority_t authority = {.folder = withdrawal->folder};
    revocation_t result = {};
    bool ok =
        certified_key_load(withdrawal->folder, ROLE_AUTHORITY, nullptr, &authority.keys, err) &&
        choose_role(withdrawal, &authority) &&
        authority_revoke(&authority, withdrawal->role, withdrawal->name, &result, err);
    withdrawal->revoked = result.revoked;
    authority_close(&authority);
    return ok;
}

/* A revoked participant is noted even without a link, so that it gets none along with all. */
static bool revoke_links(withdrawal_t *withdrawal, bool alone)
{
    err_t *err = &withdrawal->call->err;
    withdrawal->role = ROLE_PARTICIPANT;
    vec_each (line, &withdrawal->links_problem.lines)
        err_add(err, "%s", *line);
    if (withdrawal->links_problem.count)
        return err_add(err, "%sno link is revoked",
                       alone ? "" : "the certificates are revoked, but ");
    if (alone && !withdrawal->has_links)
        return err_add(err, "%s has no link of '%s'", withdrawal->links.path, withdrawal->name);
    withdrawal->revoked_links = member_links_revoke(&withdrawal->links, withdrawal->name);
    return member_links_write(&withdrawal->links, err);
}

static bool withdraw(withdrawal_t *withdrawal)
{
    member_links_lock(&withdrawal->links, &withdrawal->links_problem);
    link_standing_t standing = member_links_of(&withdrawal->links, withdrawal->name);
    withdrawal->has_links = standing.working || standing.revoked;
    bool has_nothing_else = withdrawal->has_links && withdrawal->role <= ROLE_PARTICIPANT &&
                            !credentials_exist(withdrawal->folder, ROLE_AUTHORITY, nullptr, "crt");
    if (call_flag(withdrawal->call, "link") || has_nothing_else)
        return revoke_links(withdrawal, true);
    return revoke_certificates(withdrawal) &&
           (withdrawal->role != ROLE_PARTICIPANT || revoke_links(withdrawal, false));
}

static void print_json(const withdrawal_t *withdrawal, const char *list)
{
    json_t *result = mem_check(json_object());
    json_put(result, "name", json_text(withdrawal->name));
    json_put(result, "role", json_text(role_names[withdrawal->role]));
    json_put(result, "revoked", json_integer((json_int_t)withdrawal->revoked));
    json_put(result, "list", json_text(list));
    json_put(result, "revoked_links", json_integer((json_int_t)withdrawal->revoked_links));
    json_print(result);
}

static void print_text(const withdrawal_t *withdrawal, const char *list)
{
    const char *role = role_names[withdrawal->role];
    size_t revoked = withdrawal->revoked;
    size_t links = withdrawal->revoked_links;
    if (revoked)
        printf("Revoked %zu certificate%s of %s %s in %s.\nA daemon that reads this file cuts the "
               "connection within a second; copy it to one that has its own.\n",
               revoked, revoked == 1 ? "" : "s", role, withdrawal->name, list);
    if (links)
        printf("Revoked %zu link%s of %s in %s.\nA daemon that reads this file closes the page at "
               "once; copy it to one that has its own.\n",
               links, links == 1 ? "" : "s", withdrawal->name, withdrawal->links.path);
    if (!revoked && !links)
        printf("The %s %s is revoked already.\n",
               call_flag(withdrawal->call, "link") ? "link of" : role, withdrawal->name);
}

static bool run(call_t *call)
{
    withdrawal_t withdrawal = {call, call->arguments.at[1], .role = -1};
    if (!credentials_role_option(call, &withdrawal.role))
        return false;
    if (call_flag(call, "link") && withdrawal.role > ROLE_PARTICIPANT)
        return call_wrong(call, "only a participant has a link");
    withdrawal.folder = credentials_folder(call, call->arguments.at[0]);
    withdrawal.links = member_links_in(withdrawal.folder);
    char *list = credentials_revoked_path(withdrawal.folder);
    bool ok = withdraw(&withdrawal);
    if (ok)
        (call->json ? print_json : print_text)(&withdrawal, list);
    free(list);
    err_clear(&withdrawal.links_problem);
    member_links_free(&withdrawal.links);
    free(withdrawal.folder);
    return ok;
}

const program_t revoke_program = {
    .name = "revoke",
    .arguments = "SCENARIO NAME",
    .summary =
        "Withdraws every certificate and link of a name, and so cuts its connection.\nThe daemon's "
        "own name is lemd.",
    .example = "lem revoke town/scenario.yaml house-01",
    .min_arguments = 2,
    .max_arguments = 2,
    .options =
        (const option_t[]){
            {"role", "ROLE", "if the name has certificates in several", 0},
            {"link", nullptr, "only the links to its own page", 0},
            OPTION_CREDENTIALS,
            {},
        },
    .run = run,
};
