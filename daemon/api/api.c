#include "daemon/api/api.h"

#include "daemon/console/console.h"
#include "daemon/json/emit.h"

/* RFC 9457. With no `type`, the title is the status's own phrase (its section 4.2.1). */
static void refuse(struct exchange *exchange)
{
    const struct problem *problem = &exchange->call.problem;
    struct reply *reply = &exchange->reply;

    reply->media_type = "application/problem+json";
    if (reply->status == MHD_HTTP_UNAUTHORIZED)
        reply_add_header(reply, "WWW-Authenticate", "Bearer realm=\"sealwax\"");
    emit_open(&reply->body, NULL, '{');
    emit_number(&reply->body, "status", reply->status);
    emit_string(&reply->body, "title", MHD_get_reason_phrase_for(reply->status));
    emit_string(&reply->body, "code", status_code(problem->status));
    emit_string(&reply->body, "detail", problem->detail);
    emit_end(&reply->body);
}

/* Searched in order, so the busiest come first. */
static const struct route *const tables[] = { sign_routes,   jwt_issue_routes, jwt_verify_routes,
                                              status_routes, key_routes,       key_set_routes,
                                              csr_routes,    token_routes,     explain_routes,
                                              scheme_routes, console_routes,   NULL };

const struct dialect api_dialect = {
    .prefix = "",
    .tables = tables,
    .find_token = exchange_bearer_token,
    .refuse = refuse,
};
