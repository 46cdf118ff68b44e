#include "server/member/member_server.h"

#include "common/tls/credentials.h"
#include "server/member/member_routes.h"

struct member_server {
    http_t *http;
    member_routes_t *routes;
};

static bool read_options(call_t *call, http_config_t *config)
{
    const char *address = call_value(call, "members", nullptr);
    config->certificate = call_value(call, "members-cert", nullptr);
    config->key = call_value(call, "members-key", config->certificate);
    bool plain = call_flag(call, "members-plain");
    if (!address)
        return !(config->key || plain) ||
               call_wrong(call, "--members-cert, --members-key and --members-plain need --members");
    if (config->key && !config->certificate)
        return call_wrong(call, "--members-key needs --members-cert");
    if (plain && config->certificate)
        return call_wrong(call, "give either --members-cert or --members-plain");
    call->wrong = !http_parse_address(address, &config->address, &call->err);
    return !call->wrong;
}

bool member_server_open(member_server_t **server, call_t *call, const char *scenario_path)
{
    *server = nullptr;
    http_config_t config = {.audience = AUDIENCE_PUBLIC};
    if (!read_options(call, &config))
        return false;
    if (!call_flag(call, "members"))
        return true;
    http_t *http = http_new(&config, &call->err);
    if (!http)
        return false;
    if (!config.certificate && !http_is_on_loopback(http) && !call_flag(call, "members-plain")) {
        http_free(http);
        return call_wrong(call,
                          "--members %s would carry the members' links unencrypted; give "
                          "--members-cert and --members-key, or a loopback address for a proxy, "
                          "or --members-plain if the network is your own",
                          call_value(call, "members", nullptr));
    }
    char *folder = credentials_folder(call, scenario_path);
    *server = mem_new(member_server_t, 1);
    **server = (member_server_t){http, member_routes_new(http, folder, true)};
    free(folder);
    return true;
}

const char *member_server_url(const member_server_t *server)
{
    return http_url(server->http);
}

bool member_server_start(member_server_t *server, loop_t *loop, const hub_t *hub, const char *db,
                         err_t *err)
{
    return member_routes_start(server->routes, loop, hub, db, err) && http_start(server->http, err);
}

void member_server_free(member_server_t *server)
{
    if (!server)
        return;
    member_routes_give_up(server->routes);
    http_free(server->http);
    member_routes_free(server->routes);
    free(server);
}
