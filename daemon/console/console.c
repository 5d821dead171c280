#include "daemon/console/console.h"

#include "daemon/console/assets.h"
#include "daemon/http/exchange.h"

/* Trusted Types with no policy: the browser refuses any string that a script offers as markup. */
#define CONTENT_POLICY                                                                             \
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "                    \
    "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "            \
    "require-trusted-types-for 'script'; trusted-types 'none'"

static enum status serve(struct exchange *exchange, const struct console_file *file)
{
    struct reply *reply = &exchange->reply;

    if (exchange->call.service->console_off)
        return FAIL(&exchange->call.problem, ST_NOT_FOUND,
                    "the console is switched off; /openapi.json lists the API's routes");
    if (file == NULL)
        return FAIL(&exchange->call.problem, ST_NOT_FOUND, "the console has no such file");
    reply->media_type = file->media_type;
    reply->constant_body = file->content();
    reply_add_header(reply, "Content-Security-Policy", CONTENT_POLICY);
    reply_add_header(reply, "Cross-Origin-Opener-Policy", "same-origin");
    reply_add_header(reply, "Referrer-Policy", "no-referrer");
    return ST_OK;
}

static enum status show_page(struct exchange *exchange)
{
    static const struct console_file page = { "", "text/html; charset=utf-8", console_page };

    return serve(exchange, &page);
}

static enum status show_file(struct exchange *exchange)
{
    return serve(exchange, console_file_find(exchange->path.part[0]));
}

const struct route console_routes[] = {
    { "GET", "/", .handle = show_page },
    { "GET", "/console/*", .handle = show_file },
    { 0 },
};
