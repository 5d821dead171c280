/* Routes about the daemon itself. */
#include "daemon/api/api.h"
#include "daemon/api/assets.h"
#include "daemon/json/emit.h"

static enum status show_health(struct exchange *exchange)
{
    struct buffer *out = &exchange->reply.body;
    enum status st = service_health(exchange->call.service, &exchange->call.problem);

    if (st != ST_OK)
        return st;
    emit_open(out, NULL, '{');
    emit_string(out, "status", "ok");
    emit_string(out, "version", SEALWAX_VERSION);
    emit_string(out, "backend", exchange->call.service->backend->name);
    emit_end(out);
    return ST_OK;
}

static enum status show_openapi(struct exchange *exchange)
{
    exchange->reply.constant_body = openapi_document();
    return ST_OK;
}

static enum status show_metrics(struct exchange *exchange)
{
    enum status st = call_authorise(&exchange->call, ALLOW_METRICS, NULL);

    if (st != ST_OK)
        return st;
    exchange->reply.media_type = "text/plain; version=0.0.4; charset=utf-8";
    metrics_write(&exchange->reply.body, exchange->call.service);
    return call_reserve(&exchange->call, exchange->reply.body.len);
}

const struct route status_routes[] = {
    { "GET", "/v1/health", .handle = show_health },
    { "GET", "/openapi.json", .handle = show_openapi },
    { "GET", "/metrics", "metrics", ALLOW_METRICS, .handle = show_metrics },
    { 0 },
};
