/* lem enrol: issues certificates, or members' links. */

#include <arpa/inet.h>

#include "cli/commands.h"
#include "cli/enrol_links.h"
#include "common/base/json.h"
#include "common/base/text.h"
#include "common/input/scenario/scenario_read.h"
#include "server/authority/authority.h"
#include "server/authority/bundle.h"
#include "server/mechanism/mechanisms.h"

#define HOST_CHARACTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789.-_*"

typedef struct {
    call_t *call;
    scenario_t scenario;
    role_t role;
    texts_t names; /* none for everyone */
    texts_t scope, hosts;
    arena_t arena;
} enrolment_t;

static bool check_call(call_t *call, role_t role, size_t names)
{
    if (role == ROLE_AUTHORITY && (names > 0 || call_flag(call, "host") || call_flag(call, "days")))
        return call_wrong(call, "the authority takes no NAME, --host or --days");
    if (role != ROLE_PARTICIPANT && role != ROLE_AUTHORITY && names == 0)
        return call_wrong(call, "--role %s needs a NAME", role_names[role]);
    if (role == ROLE_DAEMON && call->arguments.n > 1)
        return call_wrong(call, "the daemon takes no NAME; --host says where it is reached");
    if (call_flag(call, "host") && names > 0 && role != ROLE_DAEMON)
        return call_wrong(call, "--host is for the daemon's certificate");
    if (call_flag(call, "for") && role != ROLE_GATEWAY && role != ROLE_MATCHER)
        return call_wrong(call, "--for is for --role gateway and --role matcher");
    if (call_flag(call, "csr") && names != 1)
        return call_wrong(call, "--csr needs one NAME");
    if (call_flag(call, "bundle") && names == 0)
        return call_wrong(call, "--bundle needs a NAME");
    return true;
}

/* A certificate names no port, so that of HOST:PORT or [IPv6]:PORT is left out. */
static bool add_host(enrolment_t *enrolment, const char *text)
{
    struct in6_addr v6;
    size_t length = strlen(text);
    const char *colon = strrchr(text, ':');
    if (colon && colon[1] && !colon[1 + strspn(colon + 1, "0123456789")] &&
        inet_pton(AF_INET6, text, &v6) != 1)
        length = (size_t)(colon - text);
    size_t bracket = length >= 2 && text[0] == '[' && text[length - 1] == ']';
    const char *host = arena_slice(&enrolment->arena, text + bracket, length - 2 * bracket);
    vec_push(&enrolment->hosts, host);
    return inet_pton(AF_INET6, host, &v6) == 1 || (*host && !host[strspn(host, HOST_CHARACTERS)]) ||
           call_wrong(enrolment->call, "--host %s: expected a name or an address", text);
}

static bool check_participant(enrolment_t *enrolment, const char *name)
{
    return enrol_check_participant(&enrolment->scenario, name, &enrolment->call->err);
}

static bool check_name(enrolment_t *enrolment, const char *name)
{
    if (enrolment->role == ROLE_PARTICIPANT)
        return check_participant(enrolment, name);
    long length = text_printable_length(name);
    return (length >= 1 && length <= LIMIT_NAME_CHARACTERS) ||
           call_wrong(enrolment->call, "a name has 1 to %d printable characters",
                      LIMIT_NAME_CHARACTERS);
}

static bool add_level(enrolment_t *enrolment, const char *name)
{
    const scenario_t *scenario = &enrolment->scenario;
    vec_push(&enrolment->scope, name);
    vec_each (level, &scenario->levels)
        if (text_equal(level->name.text, name))
            return true;
    return err_add(&enrolment->call->err, "%s has no level '%s'; %s", scenario->path, name,
                   text_hint_from(name, scenario->levels.at, scenario->levels.n, name.text));
}

/* A participant's name, or area:PATH for all who live there now. */
static bool add_participants(enrolment_t *enrolment, const char *word)
{
    const scenario_t *scenario = &enrolment->scenario;
    const char *path = text_after(word, "area:");
    if (!path || map_get(&scenario->participant_names, word) != NONE) {
        vec_push(&enrolment->scope, word);
        return check_participant(enrolment, word);
    }
    path += strspn(path, "/");
    size_t before = enrolment->scope.n;
    vec_each (spec, &scenario->participants) {
        const char *rest = text_after(spec->area, path);
        if (rest && (!*path || !*rest || *rest == '/'))
            vec_push(&enrolment->scope, spec->name);
    }
    return enrolment->scope.n > before ||
           err_add(&enrolment->call->err, "nobody in %s lives in the area '%s'", scenario->path,
                   path);
}

static bool check_names(enrolment_t *enrolment)
{
    bool ok = true;
    vec_each (name, &enrolment->names)
        ok &= check_name(enrolment, *name);
    vec_each (host, call_values(enrolment->call, "host"))
        ok &= add_host(enrolment, *host);
    vec_each (word, call_values(enrolment->call, "for"))
        ok &= (enrolment->role == ROLE_GATEWAY ? add_participants : add_level)(enrolment, *word);
    return ok;
}

static void print_result(const call_t *call, const authority_t *authority)
{
    const char *bundle = call_value(call, "bundle", nullptr);
    if (call->json) {
        json_t *result = mem_check(json_object());
        json_put(result, "credentials", json_text(authority->folder));
        json_put(result, "issued", json_integer((json_int_t)authority->issued));
        json_put(result, "kept", json_integer((json_int_t)authority->kept));
        if (bundle)
            json_put(result, "bundle", json_text(bundle));
        json_print(result);
        return;
    }
    if (authority->issued || !bundle)
        printf("Issued %zu certificate%s in %s.\n", authority->issued,
               authority->issued == 1 ? "" : "s", authority->folder);
    if (authority->kept)
        printf("Kept %zu from before; --force renews.\n", authority->kept);
    if (bundle)
        printf("Wrote the bundle %s.\n", bundle);
}

static bool issue(enrolment_t *enrolment, authority_t *authority)
{
    call_t *call = enrolment->call;
    authority->renew = call_flag(call, "force");
    authority->hosts = enrolment->hosts;
    authority->scope = enrolment->scope;
    if (!call_integer(call, "days", 1, 7300, &authority->days))
        return false;
    if (enrolment->role == ROLE_AUTHORITY) {
        authority->kept = !authority->issued;
        return true;
    }
    if (enrolment->names.n == 0)
        return authority_issue_all(authority, &enrolment->scenario, &call->err);
    vec_each (name, &enrolment->names)
        if (!authority_issue(authority, enrolment->role, *name, &call->err))
            return false;
    return true;
}

static bool enrol(enrolment_t *enrolment)
{
    call_t *call = enrolment->call;
    const char *request = call_value(call, "csr", nullptr);
    const char *bundle = call_value(call, "bundle", nullptr);
    char *folder = credentials_folder(call, call->arguments.at[0]);
    EVP_PKEY *their_key = request ? authority_read_request(request, &call->err) : nullptr;
    authority_t authority = {};
    bool renews_authority = enrolment->role == ROLE_AUTHORITY && call_flag(call, "force");
    bool ok = (their_key || !request) &&
              (!bundle || bundle_may_write(bundle, call_flag(call, "force"), &call->err)) &&
              (renews_authority ? authority_renew : authority_open)(&authority, folder, &call->err);
    authority.their_key = their_key;
    ok = ok && issue(enrolment, &authority) &&
         (!bundle || bundle_write(bundle, folder, &enrolment->scenario, enrolment->role,
                                  &enrolment->names, &call->err));
    if (ok)
        print_result(call, &authority);
    authority_close(&authority);
    EVP_PKEY_free(their_key);
    free(folder);
    return ok;
}

static bool run(call_t *call)
{
    int role = ROLE_PARTICIPANT;
    if (text_equal(call_value(call, "role", ""), role_names[ROLE_AUTHORITY]))
        role = ROLE_AUTHORITY;
    else if (!credentials_role_option(call, &role))
        return false;
    enrolment_t enrolment = {.call = call, .role = (role_t)role};
    for (size_t i = 1; i < call->arguments.n; i++)
        vec_push(&enrolment.names, call->arguments.at[i]);
    if (role == ROLE_DAEMON)
        vec_push(&enrolment.names, CREDENTIALS_DAEMON_NAME);
    bool ok = enrol_links_check(call) && check_call(call, enrolment.role, enrolment.names.n) &&
              scenario_read(&enrolment.scenario, call->arguments.at[0], &call->sets,
                            mechanism_section, &call->err) &&
              (call_flag(call, "link") ? enrol_links(call, &enrolment.scenario)
                                       : check_names(&enrolment) && enrol(&enrolment));
    vec_free(&enrolment.names);
    vec_free(&enrolment.scope);
    vec_free(&enrolment.hosts);
    arena_free(&enrolment.arena);
    scenario_free(&enrolment.scenario);
    return ok;
}

const program_t enrol_program = {
    .name = "enrol",
    .arguments = "SCENARIO [NAME...]",
    .summary = "Issues certificates, or with --link the links to members' own pages.\nWithout "
               "names: the authority's, the daemon's, an operator's "
               "and every participant's.",
    .example = "lem enrol town/scenario.yaml house-01 --bundle for-house-01",
    .min_arguments = 1,
    .max_arguments = SIZE_MAX,
    .options =
        (const option_t[]){
            {"role", "ROLE",
             "participant (default), gateway, operator, dso, matcher, observer, daemon or "
             "authority",
             0},
            {"for", "NAME",
             "a gateway's participant or area:PATH, or a matcher's level (repeatable)", 0},
            {"host", "HOST", "a name or address at which agents reach the daemon (repeatable)", 0},
            {"csr", "FILE", "certify the key of this request, which stays on its machine", 0},
            {"bundle", "DIR", "also write all that NAME needs on its own machine", 0},
            {"days", "N", "how long the certificates last (730)", 0},
            {"link", nullptr, "print a secret link to NAME's own page, and issue no certificate",
             0},
            {"url", "URL", "where members reach the daemon, for --link (" LINK_DEFAULT_URL ")", 0},
            OPTION_CREDENTIALS,
            {"force", nullptr, "renew certificates that exist; with --link, end the older links",
             0},
            {},
        },
    .run = run,
};
