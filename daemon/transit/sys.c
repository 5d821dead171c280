/* The routes outside the mount that Vault's clients call. */
#include <stdio.h>

#include "daemon/json/emit.h"
#include "daemon/transit/envelope.h"
#include "daemon/transit/loose.h"
#include "daemon/transit/transit.h"

/* Sealed is the nearest that Vault has to a daemon that runs but cannot sign. */
static bool is_sealed(struct exchange *exchange)
{
    return service_health(exchange->call.service, &exchange->call.problem) != ST_OK;
}

static struct buffer *open_status(struct exchange *exchange, bool sealed)
{
    struct buffer *out = &exchange->reply.body;

    emit_open(out, NULL, '{');
    emit_bool(out, "initialized", true);
    emit_bool(out, "sealed", sealed);
    emit_string(out, "version", SEALWAX_VERSION);
    emit_string(out, "cluster_name", "sealwax");
    emit_string(out, "cluster_id", "");
    return out;
}

static enum status show_health(struct exchange *exchange)
{
    const struct members query = exchange_query(exchange);
    bool sealed = is_sealed(exchange);
    uint32_t active_code = MHD_HTTP_OK;
    uint32_t sealed_code = MHD_HTTP_SERVICE_UNAVAILABLE;
    enum status st = ST_OK;

    if ((st = member_number(&query, "activecode", 200, 599, &active_code)) != ST_OK ||
        (st = member_number(&query, "sealedcode", 200, 599, &sealed_code)) != ST_OK)
        return st;
    exchange->reply.status = sealed ? sealed_code : active_code;
    if (exchange->reply.status == MHD_HTTP_NO_CONTENT)
        return ST_OK;

    struct buffer *out = open_status(exchange, sealed);
    emit_bool(out, "standby", false);
    emit_number(out, "server_time_utc", (uint64_t)time(NULL));
    emit_string(out, "replication_performance_mode", "disabled");
    emit_string(out, "replication_dr_mode", "disabled");
    emit_end(out);
    return ST_OK;
}

static enum status show_seal_status(struct exchange *exchange)
{
    struct buffer *out = open_status(exchange, is_sealed(exchange));

    buffer_append_string(out, ",\"type\":\"static\",\"t\":1,\"n\":1,\"progress\":0,\"nonce\":\"\","
                              "\"commit_date\":\"\",\"build_date\":\"\",\"migration\":false,"
                              "\"recovery_seal\":false");
    emit_end(out);
    return ST_OK;
}

/* Every node serves by itself, so there is no leader to be sent to. */
static enum status show_leader(struct exchange *exchange)
{
    exchange->reply.constant_body =
        bytes_of_string("{\"ha_enabled\":false,\"is_self\":false,\"leader_address\":\"\"}\n");
    return ST_OK;
}

static enum status show_init(struct exchange *exchange)
{
    exchange->reply.constant_body = bytes_of_string("{\"initialized\":true}\n");
    return ST_OK;
}

static void emit_mount_members(struct buffer *out)
{
    emit_string(out, "type", "transit");
    buffer_append_string(out, ",\"description\":\"Sealwax signing keys\",\"accessor\":\"transit\","
                              "\"uuid\":\"\",\"options\":{},\"config\":{\"default_lease_ttl\":0,"
                              "\"max_lease_ttl\":0,\"force_no_cache\":false},\"local\":false,"
                              "\"seal_wrap\":false,\"external_entropy_access\":false");
}

static void emit_mount(struct buffer *out)
{
    emit_open(out, transit_mount(), '{');
    emit_mount_members(out);
    emit_close(out, '}');
}

/* Older clients look for the members of `data` beside it. */
static enum status reply_twice(struct exchange *exchange, void (*emit_members)(struct buffer *))
{
    struct buffer *out = envelope_open(exchange);

    emit_members(out);
    envelope_close(exchange);
    if (!out->failed)
        out->len -= strlen("}\n");
    emit_members(out);
    emit_end(out);
    return ST_OK;
}

static enum status list_mounts(struct exchange *exchange)
{
    return reply_twice(exchange, emit_mount);
}

static bool names_the_mount(const struct exchange *exchange)
{
    char path[PATH_PARTS_MAX * PATH_PART_SIZE + 1] = "";

    for (size_t i = 0, len = 0; i < PATH_PARTS_MAX && exchange->path.part[i][0] != '\0'; i++) {
        (void)snprintf(path + len, sizeof path - len, "%s/", exchange->path.part[i]);
        len = strlen(path);
    }
    return strcmp(path, transit_mount()) == 0;
}

static enum status refuse_mount(struct exchange *exchange)
{
    return FAIL(&exchange->call.problem, ST_UNSUPPORTED,
                "the only mount is %s, of the type transit; --transit-mount gives its name",
                transit_mount());
}

static enum status show_mount(struct exchange *exchange)
{
    return names_the_mount(exchange) ? reply_twice(exchange, emit_mount_members)
                                     : refuse_mount(exchange);
}

/* The mount is always there. Agreeing to make it lets a set-up script run unchanged. */
static enum status enable_mount(struct exchange *exchange)
{
    const struct members body = exchange_members(exchange);
    const char *type = "";
    enum status st = loose_string(&body, "type", &type);

    if (st != ST_OK)
        return st;
    if (strcmp(type, "transit") != 0 || !names_the_mount(exchange))
        return refuse_mount(exchange);
    exchange->reply.status = MHD_HTTP_NO_CONTENT;
    return ST_OK;
}

static void emit_lifetime(struct buffer *out, const struct token *token)
{
    time_t now = time(NULL);
    bool expires = token->expires != 0;

    emit_number(out, "creation_time", (uint64_t)token->created);
    emit_time(out, "issue_time", token->created);
    emit_number(out, "creation_ttl", expires ? (uint64_t)(token->expires - token->created) : 0);
    if (expires) {
        emit_time(out, "expire_time", token->expires);
        emit_number(out, "ttl", token->expires > now ? (uint64_t)(token->expires - now) : 1);
    } else {
        emit_string(out, "expire_time", NULL);
        emit_number(out, "ttl", 0);
    }
}

static enum status look_up_self(struct exchange *exchange)
{
    const struct token *token = exchange->call.token;
    enum status st = call_authorise(&exchange->call, ALLOW_ANY, NULL);

    if (st != ST_OK)
        return st;
    struct buffer *out = envelope_open(exchange);
    emit_text(out, "id", exchange->dialect->find_token(exchange)); /* what `vault login` saves */
    emit_string(out, "accessor", token->name);
    emit_string(out, "display_name", token->name);
    emit_open(out, "policies", '[');
    for (unsigned bit = 0; bit < PERMISSION_COUNT; bit++) {
        if ((token->allow >> bit & 1) != 0)
            emit_string(out, NULL, permission_names[bit]);
    }
    emit_close(out, ']');
    emit_lifetime(out, token);
    buffer_append_string(out, ",\"path\":\"auth/token/create\",\"meta\":null,\"num_uses\":0,"
                              "\"orphan\":true,\"explicit_max_ttl\":0,\"entity_id\":\"\","
                              "\"type\":\"service\",\"renewable\":false");
    envelope_close(exchange);
    return ST_OK;
}

const struct route transit_sys_routes[] = {
    { "GET", "health", .handle = show_health },
    { "GET", "seal-status", .handle = show_seal_status },
    { "GET", "leader", .handle = show_leader },
    { "GET", "init", .handle = show_init },
    { "GET", "mounts", "mount.list", ALLOW_ANY, .handle = list_mounts },
    { "GET", "mounts/*", "mount.list", ALLOW_ANY, .handle = show_mount },
    { "GET", "mounts/*/*", "mount.list", ALLOW_ANY, .handle = show_mount },
    { "GET", "mounts/*/*/*", "mount.list", ALLOW_ANY, .handle = show_mount },
    { "POST", "mounts/*", "mount.enable", ALLOW_MANAGE, .handle = enable_mount },
    { "POST", "mounts/*/*", "mount.enable", ALLOW_MANAGE, .handle = enable_mount },
    { "POST", "mounts/*/*/*", "mount.enable", ALLOW_MANAGE, .handle = enable_mount },
    { 0 },
};

const struct route transit_auth_routes[] = {
    { "GET", "token/lookup-self", "token.read", ALLOW_ANY, .handle = look_up_self },
    { "POST", "token/lookup-self", "token.read", ALLOW_ANY, .handle = look_up_self },
    { 0 },
};
