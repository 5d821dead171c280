#include "daemon/transit/transit.h"

#include <stdio.h>

#include "daemon/transit/envelope.h"
#include "daemon/transit/loose.h"

#define ROOT "/v1/"
#define MOUNT_MAX 64
#define WORD "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789_"

static char prefix[sizeof ROOT + MOUNT_MAX + 1];

/* The length of the name that the text starts with; 0 if there is none. */
static size_t name_len(const char *text)
{
    size_t len = strspn(text, WORD "-.");

    return len > 0 && strchr(WORD, text[0]) != NULL && strchr(WORD, text[len - 1]) != NULL ? len
                                                                                           : 0;
}

bool transit_name_valid(const char *name)
{
    return name[0] != '\0' && name[name_len(name)] == '\0';
}

static bool starts_with_segment(const char *path, const char *mount)
{
    size_t len = strcspn(mount, "/");

    if (strncmp(path, ROOT, strlen(ROOT)) != 0)
        return false;
    path += strlen(ROOT);
    return strcspn(path, "/") == len && strncmp(path, mount, len) == 0;
}

enum status transit_check_mount(const char *name, const struct dialect *other,
                                struct problem *problem)
{
    const char *last = name;

    for (int i = 1; i < PATH_PARTS_MAX && name_len(last) > 0 && last[name_len(last)] == '/'; i++)
        last += name_len(last) + 1;
    if (strlen(name) > MOUNT_MAX || !transit_name_valid(last))
        return FAIL(problem, ST_BAD_REQUEST,
                    "--transit-mount takes a name such as transit or team/signing: up to %d parts "
                    "and %d characters",
                    PATH_PARTS_MAX, MOUNT_MAX);

    bool taken = starts_with_segment(transit_sys_dialect.prefix, name) ||
                 starts_with_segment(transit_auth_dialect.prefix, name);
    for (const struct route *const *table = other->tables; *table != NULL; table++) {
        for (const struct route *route = *table; route->method != NULL; route++)
            taken |= starts_with_segment(route->pattern, name);
    }
    if (taken)
        return FAIL(problem, ST_BAD_REQUEST,
                    "--transit-mount %s would hide other routes; choose another name", name);
    return ST_OK;
}

void transit_set_mount(const char *name)
{
    (void)snprintf(prefix, sizeof prefix, ROOT "%s/", name);
}

const char *transit_mount(void)
{
    return prefix + strlen(ROOT);
}

static struct bytes find_token(const struct exchange *exchange)
{
    struct bytes token = exchange_header(exchange, "X-Vault-Token");

    return token.len > 0 ? token : exchange_bearer_token(exchange);
}

static bool claims(const struct exchange *exchange)
{
    return exchange_header(exchange, "X-Vault-Token").data != NULL ||
           exchange_header(exchange, "X-Vault-Request").data != NULL;
}

static enum status read_list_parameter(struct exchange *exchange, const char **method)
{
    const char *text =
        MHD_lookup_connection_value(exchange->connection, MHD_GET_ARGUMENT_KIND, "list");
    bool list = false;

    if (text != NULL && !loose_parse_bool(text, &list))
        return FAIL(&exchange->call.problem, ST_BAD_REQUEST, "\"list\" must be true or false");
    if (list)
        *method = "LIST";
    return ST_OK;
}

static enum status screen(struct exchange *exchange, const char **method, const char *path)
{
    struct problem *problem = &exchange->call.problem;

    envelope_name(exchange);
    if (exchange_header(exchange, "X-Vault-Namespace").len > 0)
        return FAIL(problem, ST_UNSUPPORTED,
                    "namespaces are not offered; leave out X-Vault-Namespace (VAULT_NAMESPACE)");
    if (exchange_header(exchange, "X-Vault-Wrap-TTL").len > 0)
        return FAIL(problem, ST_UNSUPPORTED,
                    "response wrapping is not offered; leave out X-Vault-Wrap-TTL");
    if (strcmp(*method, "PUT") == 0)
        *method = "POST";
    if (strcmp(*method, "POST") == 0 && path[strlen(path) - 1] == '/')
        return FAIL(problem, ST_BAD_REQUEST, "cannot write to a path that ends in a slash");
    return strcmp(*method, "GET") == 0 ? read_list_parameter(exchange, method) : ST_OK;
}

static bool is_json_blank(uint8_t c)
{
    return c == ' ' || c == '\t' || c == '\r' || c == '\n';
}

/* Go writes a nil map as null, so that is the body of every `vault write -f`. */
static bool means_no_members(struct bytes body)
{
    while (body.len > 0 && is_json_blank(body.data[0]))
        body = bytes_of(body.data + 1, body.len - 1);
    while (body.len > 0 && is_json_blank(body.data[body.len - 1]))
        body.len--;
    return body.len == 0 || bytes_equal(body, bytes_of_string("null"));
}

#define DIALECT(path, ...)                                                                         \
    {                                                                                              \
        .prefix = (path), .tables = (const struct route *const[]){ __VA_ARGS__, NULL },            \
        .find_token = find_token, .refuse = envelope_refuse, .screen = screen, .claims = claims,   \
        .means_no_members = means_no_members, .prepare = envelope_begin, .ignores_unknown = true,  \
    }

const struct dialect transit_dialect = DIALECT(prefix, transit_sign_routes, transit_key_read_routes,
                                               transit_key_routes, transit_hash_routes);
const struct dialect transit_sys_dialect = DIALECT(ROOT "sys/", transit_sys_routes);
const struct dialect transit_auth_dialect = DIALECT(ROOT "auth/", transit_auth_routes);
