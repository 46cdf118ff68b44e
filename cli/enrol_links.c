#include "cli/enrol_links.h"

#include "common/base/files.h"
#include "common/base/json.h"
#include "common/base/log.h"
#include "common/base/text.h"
#include "common/tls/credentials.h"
#include "server/authority/member_links.h"

typedef struct {
    call_t *call;
    const scenario_t *scenario;
    const char *folder;
    member_links_t links;
    json_t *made;                 /* each with its participant and its link */
    size_t older, replaced, kept; /* the first two count links, the last participants */
} linking_t;

static bool check_url(call_t *call, const char *url)
{
    const char *host = text_after(url, "https://");
    host = host ? host : text_after(url, "http://");
    return (host && *host && *host != '/' && !strpbrk(host, "#? ") &&
            text_printable_length(host) > 0) ||
           call_wrong(call,
                      "--url %s: expected the address at which members reach the daemon, such as "
                      "https://energy.example.org",
                      url);
}

bool enrol_links_check(call_t *call)
{
    static const char *const for_certificates[] = {"for", "csr", "bundle", "days"};
    if (!call_flag(call, "link"))
        return !call_flag(call, "url") || call_wrong(call, "--url is for --link");
    if (call_flag(call, "host"))
        return call_wrong(call, "--host is for the daemon's certificate; a link takes --url");
    for (size_t i = 0; i < COUNT(for_certificates); i++)
        if (call_flag(call, for_certificates[i]))
            return call_wrong(call, "--%s is for certificates, and --link issues none",
                              for_certificates[i]);
    if (!text_equal(call_value(call, "role", "participant"), "participant"))
        return call_wrong(call, "only a participant has a link");
    return check_url(call, call_value(call, "url", LINK_DEFAULT_URL));
}

static bool make_link(linking_t *linking, const char *name)
{
    call_t *call = linking->call;
    if (call_flag(call, "force"))
        linking->replaced += member_links_revoke(&linking->links, name);
    linking->older += member_links_of(&linking->links, name).working;
    char *link = member_links_add(&linking->links, name, call_value(call, "url", LINK_DEFAULT_URL),
                                  &call->err);
    if (!link)
        return false;
    json_push(linking->made,
              json_pack("{so so}", "participant", json_text(name), "link", json_text(link)));
    free(link);
    return true;
}

bool enrol_check_participant(const scenario_t *scenario, const char *name, err_t *err)
{
    return map_get(&scenario->participant_names, name) != NONE ||
           err_add(err, "%s has no participant '%s'; %s", scenario->path, name,
                   text_hint_from(name, scenario->participants.at, scenario->participants.n, name));
}

/* A former member may be gone from the scenario's file, and still want a statement. */
static bool check_name(linking_t *linking, const char *name)
{
    const scenario_t *scenario = linking->scenario;
    link_standing_t standing = member_links_of(&linking->links, name);
    return standing.working || standing.revoked ||
           credentials_exist(linking->folder, ROLE_PARTICIPANT, name, "crt") ||
           enrol_check_participant(scenario, name, &linking->call->err);
}

static bool link_named(linking_t *linking)
{
    const texts_t *arguments = &linking->call->arguments;
    bool ok = true;
    for (size_t i = 1; i < arguments->n; i++) {
        bool is_repeated = false;
        for (size_t before = 1; before < i; before++)
            is_repeated |= text_equal(arguments->at[before], arguments->at[i]);
        ok &= is_repeated ||
              (check_name(linking, arguments->at[i]) && make_link(linking, arguments->at[i]));
    }
    return ok;
}

/* Whoever is revoked gets a new link only by name. */
static bool link_all(linking_t *linking)
{
    vec_each (spec, &linking->scenario->participants) {
        link_standing_t standing = member_links_of(&linking->links, spec->name);
        if (standing.revoked || (standing.working && !call_flag(linking->call, "force")))
            linking->kept++;
        else if (!make_link(linking, spec->name))
            return false;
    }
    return true;
}

static void print_json(const linking_t *linking)
{
    json_t *result = mem_check(json_object());
    json_put(result, "credentials", json_text(linking->folder));
    if (linking->call->arguments.n == 2)
        json_put(result, "link", json_text(json_text_at(json_array_get(linking->made, 0), "link")));
    json_put(result, "links", json_incref(linking->made));
    json_put(result, "kept", json_integer((json_int_t)linking->kept));
    json_put(result, "older", json_integer((json_int_t)linking->older));
    json_put(result, "replaced", json_integer((json_int_t)linking->replaced));
    json_print(result);
}

/* Standard output has nothing but the links, so that it can be piped into a letter. */
static void print_text(const linking_t *linking)
{
    size_t count = json_array_size(linking->made);
    for (size_t i = 0; i < count; i++) {
        const json_t *made = json_array_get(linking->made, i);
        if (linking->call->arguments.n != 2)
            printf("%s\t", json_text_at(made, "participant"));
        printf("%s\n", json_text_at(made, "link"));
    }
    fflush(stdout); /* a failure stays on the stream */
    if (count)
        log_info("a link is shown only this once; %s keeps its hash", linking->links.path);
    if (count && !call_flag(linking->call, "url"))
        log_info("it fits 'lemd --members 8080' on this machine; --url gives another address");
    if (linking->older)
        log_info("older links that still work: %zu; --force replaces them", linking->older);
    if (linking->replaced)
        log_info("older links that work no longer: %zu", linking->replaced);
    if (linking->kept)
        log_info("passed over %zu whose links exist or are revoked; name them to make new ones",
                 linking->kept);
}

bool enrol_links(call_t *call, const scenario_t *scenario)
{
    char *folder = credentials_folder(call, call->arguments.at[0]);
    linking_t linking = {call, scenario, folder, member_links_in(folder), mem_check(json_array())};
    bool ok = files_make_folder(folder, 0777, &call->err) &&
              member_links_lock(&linking.links, &call->err) &&
              (call->arguments.n > 1 ? link_named : link_all)(&linking) &&
              member_links_write(&linking.links, &call->err);
    if (ok)
        (call->json ? print_json : print_text)(&linking);
    json_decref(linking.made);
    member_links_free(&linking.links);
    free(folder);
    return ok;
}
