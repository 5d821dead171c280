/* The route that makes certificate requests. */
#include "daemon/api/api.h"
#include "daemon/api/batch.h"
#include "daemon/api/sign_members.h"
#include "daemon/json/emit.h"
#include "keys/csr/request.h"

/* Whoever may sign anything could put a request together themselves. */
#define PERMISSIONS (ALLOW_SIGN | ALLOW_MANAGE)

static void free_csr(void *state)
{
    csr_free(state);
    free(state);
}

static void emit_csr(struct exchange *exchange, const struct item *item)
{
    struct buffer *out = &exchange->reply.body;
    struct buffer pem = { 0 };

    csr_append_pem(&pem, exchange->state, item_signature(item));
    emit_text(out, "csr", buffer_bytes(&pem));
    emit_number(out, "version", item->version->number);
    out->failed |= pem.failed;
    buffer_free(&pem);
}

static enum status reply_with_csr(struct exchange *exchange)
{
    return batch_reply(exchange, emit_csr);
}

static enum status read_subject(struct csr_subject *subject, const struct members *body)
{
    json_t *names = NULL;
    enum status st = ST_OK;

    if ((st = member_string(body, "subject", &subject->name)) != ST_OK ||
        (st = member_strings(body, "dns_names", DNS_NAMES_MAX, &names)) != ST_OK)
        return st;
    subject->dns_name_count = json_array_size(names);
    for (size_t i = 0; i < subject->dns_name_count; i++)
        subject->dns_names[i] = json_string_value(json_array_get(names, i));
    return ST_OK;
}

static enum status make_csr(struct exchange *exchange)
{
    static const char *const known[] = {
        "subject", "dns_names", "hash", "padding", "version", NULL
    };
    const struct members body = exchange_members(exchange);
    struct csr_subject subject = { .name = "" };
    struct sign_members asked = { 0 };
    enum status st = ST_OK;

    if ((st = members_known(&body, known)) != ST_OK ||
        (st = read_subject(&subject, &body)) != ST_OK ||
        (st = sign_members_read(&asked, &body)) != ST_OK ||
        (st = signing_begin(&exchange->signing, &exchange->call, exchange->path.part[0],
                            PURPOSE_SIGN, PERMISSIONS, 1)) != ST_OK)
        return st;
    struct item *item = &exchange->signing->items[0];
    if ((st = signing_choose(exchange->signing, item, asked.choices, asked.version)) != ST_OK)
        return st;
    struct csr *csr = calloc(1, sizeof *csr);
    if (csr == NULL)
        return FAIL_NO_MEMORY(body.problem);
    exchange->state = csr;
    exchange->free_state = free_csr;
    exchange->resume = reply_with_csr;

    const struct sig_choices settled = { item->options_set, item->job.options, item->form };
    if ((st = csr_prepare(csr, &subject, item->version->material, &settled, body.problem)) != ST_OK)
        return st;
    return signing_set_message(exchange->signing, item, buffer_bytes(&csr->info));
}

const struct route csr_routes[] = {
    { "POST", "/v1/keys/*/csr", "csr", PERMISSIONS, .names_key = true, .takes_members = true,
      .handle = make_csr },
    { 0 },
};
