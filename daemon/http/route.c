#include "daemon/http/route.h"

#include "daemon/http/exchange.h"

static const struct dialect *dialect_for(const struct dialect *const dialects[], const char *path)
{
    while (dialects[1] != NULL &&
           strncmp(path, dialects[0]->prefix, strlen(dialects[0]->prefix)) != 0)
        dialects++;
    return dialects[0];
}

/* RFC 9112, 3.2.2: a server must accept a whole URL as the target. */
static const char *without_authority(const char *target)
{
    const char *separator = target[0] == '/' ? NULL : strstr(target, "://");

    if (separator == NULL)
        return target;
    const char *path = strchr(separator + strlen("://"), '/');
    return path == NULL ? "/" : path;
}

static enum status refuse_method(struct exchange *exchange, struct buffer *allowed)
{
    struct problem *problem = &exchange->call.problem;
    const char *methods = buffer_string(allowed);
    enum status st = ST_OK;

    if (methods == NULL) {
        st = FAIL_NO_MEMORY(problem);
    } else {
        reply_add_header(&exchange->reply, "Allow", "%s", methods);
        st = FAIL(problem, ST_BAD_METHOD, "this route takes %s", methods);
    }
    buffer_free(allowed);
    return st;
}

static enum status refuse_path(struct exchange *exchange, const struct dialect *const dialects[])
{
    for (; *dialects != NULL; dialects++) {
        if ((*dialects)->claims != NULL && (*dialects)->claims(exchange))
            exchange->dialect = *dialects;
    }
    return FAIL(&exchange->call.problem, ST_NOT_FOUND,
                "there is no such route; /openapi.json lists them");
}

enum status route_find(struct exchange *exchange, const struct dialect *const dialects[],
                       const char *method, const char *path)
{
    const char *others[8];
    size_t other_count = 0;
    struct buffer allowed = { 0 };

    path = without_authority(path);
    exchange->dialect = dialect_for(dialects, path);
    if (exchange->dialect->screen != NULL &&
        exchange->dialect->screen(exchange, &method, path) != ST_OK)
        return exchange->call.problem.status;
    if (strcmp(method, "HEAD") == 0)
        method = "GET"; /* libmicrohttpd leaves the body out */

    size_t prefix_len = strlen(exchange->dialect->prefix);
    for (const struct route *const *table = exchange->dialect->tables; *table != NULL; table++) {
        for (const struct route *route = *table; route->method != NULL; route++) {
            if (!uri_match(route->pattern, path + prefix_len, &exchange->path))
                continue;
            if (strcmp(route->method, method) == 0) {
                exchange->route = route;
                return ST_OK;
            }
            if (other_count < COUNT_OF(others))
                others[other_count++] = route->method;
        }
    }
    if (other_count == 0)
        return refuse_path(exchange, dialects);
    for (size_t i = 0; i < other_count; i++)
        buffer_printf(&allowed, "%s%s", i == 0 ? "" : ", ", others[i]);
    return refuse_method(exchange, &allowed);
}
