/* The sign and verify routes: one item or a batch in JSON, or raw bytes with a query. */
#include "daemon/api/api.h"
#include "daemon/api/batch.h"
#include "daemon/api/sign_members.h"
#include "daemon/http/body.h"
#include "daemon/json/emit.h"

static void emit_signature(struct buffer *out, const struct signing *signing,
                           const struct item *item)
{
    const struct sig_job *job = &item->job;

    emit_string(out, "key", signing->key->name);
    emit_number(out, "version", item->version->number);
    emit_base64(out, "signature", item_signature(item));
    if (item->form == INPUT_RECOVERABLE)
        emit_base64(
            out, "remainder",
            bytes_of(job->input.data + job->recovered_len, job->input.len - job->recovered_len));
    sign_members_emit_options(out, &job->options, item->options_set);
}

static void emit_recovered_message(struct buffer *out, const struct sig_job *job)
{
    struct buffer message = { 0 };

    buffer_append(&message, job->recovered, job->recovered_len);
    buffer_append(&message, job->input.data, job->input.len);
    emit_base64(out, "message", buffer_bytes(&message));
    out->failed |= message.failed;
    buffer_free(&message);
}

static void emit_diagnosis(struct buffer *out, const struct diagnosis *diagnosis)
{
    emit_string(out, "reason", failure_reason_name(diagnosis->reason));
    emit_string(out, "detail", diagnosis->detail);
    if (diagnosis->changed.set == 0 && diagnosis->version == 0)
        return;
    emit_open(out, "would_verify_with", '{');
    sign_members_emit_options(out, &diagnosis->changed.options, diagnosis->changed.set);
    for (enum sig_option option = 0; option < OPTION_COUNT; option++) {
        if ((diagnosis->dropped & OPTION_BIT(option)) != 0)
            emit_string(out, option_names[option], NULL);
    }
    if (diagnosis->version != 0)
        emit_number(out, "version", diagnosis->version);
    emit_close(out, '}');
}

static void emit_verdict(struct buffer *out, const struct item *item)
{
    emit_bool(out, "valid", item->job.status == ST_OK);
    if (item->job.status != ST_OK) {
        if (item->inquest != NULL)
            emit_diagnosis(out, &item->inquest->diagnosis);
        return;
    }
    emit_number(out, "version", item->version->number);
    if (item->form == INPUT_RECOVERABLE)
        emit_recovered_message(out, &item->job);
}

static void emit_result(struct exchange *exchange, const struct item *item)
{
    if (exchange->signing->purpose == PURPOSE_SIGN)
        emit_signature(&exchange->reply.body, exchange->signing, item);
    else
        emit_verdict(&exchange->reply.body, item);
}

static enum status reply_in_json(struct exchange *exchange)
{
    return batch_reply(exchange, emit_result);
}

static enum status reply_with_bytes(struct exchange *exchange)
{
    const struct item *item = &exchange->signing->items[0];
    struct reply *reply = &exchange->reply;

    if (item_failed(item))
        return signing_refuse_as(exchange->signing, item);
    reply->media_type = MEDIA_BYTES;
    reply_add_header(reply, "X-Key-Version", "%u", item->version->number);
    buffer_append(&reply->body, item->job.signature, item->job.signature_len);
    return ST_OK;
}

static enum status begin(struct exchange *exchange, enum purpose purpose, size_t count)
{
    bool bare = purpose == PURPOSE_SIGN && exchange_header_is(exchange, "Accept", MEDIA_BYTES);

    if (bare && exchange->is_batch)
        return FAIL(&exchange->call.problem, ST_BAD_REQUEST,
                    "a batch has a JSON reply; leave out \"Accept: %s\"", MEDIA_BYTES);
    exchange->resume = bare ? reply_with_bytes : reply_in_json;
    return signing_begin(&exchange->signing, &exchange->call, exchange->path.part[0], purpose,
                         purpose == PURPOSE_SIGN ? ALLOW_SIGN : ALLOW_VERIFY, count);
}

static enum status read_item(struct signing *signing, struct item *item,
                             const struct sign_members *defaults, const struct members *own,
                             struct buffer *work)
{
    struct sign_members asked = *defaults;
    enum status st = ST_OK;

    if ((st = sign_members_read(&asked, own)) != ST_OK ||
        (st = sign_members_choose(signing, item, &asked)) != ST_OK ||
        (st = sign_members_set_input(signing, item, &asked, work)) != ST_OK)
        return st;
    return sign_members_set_signature(signing, item, &asked, work);
}

static enum status read_json(struct exchange *exchange, enum purpose purpose)
{
    const struct members body = exchange_members(exchange);
    struct sign_members defaults = { 0 };
    struct buffer work = { 0 };
    size_t count = 0;
    enum status st = ST_OK;

    if ((st = sign_members_known(&body, purpose, IN_BODY)) != ST_OK ||
        (st = sign_members_read(&defaults, &body)) != ST_OK ||
        (st = batch_count(exchange, &body, &count)) != ST_OK ||
        (st = begin(exchange, purpose, count)) != ST_OK)
        return st;
    for (size_t i = 0; st == ST_OK && i < count; i++) {
        const struct members own = batch_item(&body, i);
        struct item *item = &exchange->signing->items[i];

        if ((st = sign_members_known(&own, purpose, IN_BATCH_ITEM)) == ST_OK)
            st = read_item(exchange->signing, item, &defaults, &own, &work);
        st = batch_settle_item(exchange, i, st);
    }
    buffer_free(&work);
    return st;
}

/* Leaves the one item ready for its input. */
static enum status read_query(struct exchange *exchange, enum purpose purpose)
{
    const struct members query = exchange_query(exchange);
    struct sign_members asked = { 0 };
    struct buffer work = { 0 };
    enum status st = ST_OK;

    if ((st = sign_members_known(&query, purpose, IN_QUERY)) != ST_OK ||
        (st = sign_members_read(&asked, &query)) != ST_OK ||
        (st = begin(exchange, purpose, 1)) != ST_OK)
        return st;
    if (exchange->body_kind == BODY_HASHED && exchange->body_mu == NULL) {
        asked.choices.options.hash = exchange->body_hash.hash;
        asked.choices.set |= OPTION_BIT(OPTION_HASH);
    }
    struct item *item = &exchange->signing->items[0];
    if ((st = sign_members_choose(exchange->signing, item, &asked)) == ST_OK)
        st = sign_members_set_signature(exchange->signing, item, &asked, &work);
    buffer_free(&work);
    return st;
}

static enum status read_raw(struct exchange *exchange, enum purpose purpose)
{
    uint8_t digest[HASH_SIZE_MAX];
    enum status st = read_query(exchange, purpose);

    if (st != ST_OK)
        return st;
    struct item *item = &exchange->signing->items[0];
    if (exchange->body_kind == BODY_RAW)
        return signing_set_message(exchange->signing, item, buffer_bytes(&exchange->body));
    size_t size = exchange->body_hash.hash->size;
    hash_end(&exchange->body_hash, digest);
    if (exchange->body_mu != NULL)
        return signing_set_stream(exchange->signing, item, &exchange->body_mu, digest);
    return signing_set_digest(exchange->signing, item, bytes_of(digest, size));
}

static enum status plan_raw_body(struct exchange *exchange, const struct item *item)
{
    uint64_t len = body_declared_len(exchange);
    enum status st = ST_OK;

    exchange->body_kind = BODY_RAW;
    if (item->inquest != NULL && len <= DIAGNOSIS_MESSAGE_MAX)
        return ST_OK;
    if ((st = signing_begin_stream(&exchange->body_mu, exchange->signing, item)) != ST_OK)
        return st;
    if (item->form == INPUT_DIGEST || exchange->body_mu != NULL) {
        exchange->body_kind = BODY_HASHED;
        hash_begin(&exchange->body_hash,
                   item->form == INPUT_DIGEST ? item->job.options.hash : &hash_sha256);
    } else if (exchange->signing->key->type.family->begin_mu != NULL && len > BODY_MAX &&
               len != BODY_CHUNKED) {
        return FAIL(&exchange->call.problem, ST_TOO_LARGE,
                    "a message over %zu MiB is checked against at most %d versions; give "
                    "\"version\"",
                    BODY_MAX >> 20, MU_STREAM_VERSIONS_MAX);
    }
    return ST_OK;
}

/*
 * A trial run on the headers, to refuse early and to learn the hash. The key is looked up again
 * after the body: it may have been rotated or disabled during a long upload.
 */
static enum status choose_body_kind(struct exchange *exchange, enum purpose purpose)
{
    if (!exchange_header_is(exchange, "Content-Type", MEDIA_BYTES)) {
        if (json_object_size(exchange->query) == 0)
            return ST_OK;
        return FAIL(&exchange->call.problem, ST_UNKNOWN_MEMBER,
                    "the query parameter \"%.64s\" belongs in the JSON body, unless the body is "
                    "the message and Content-Type is %s",
                    json_object_iter_key(json_object_iter(exchange->query)), MEDIA_BYTES);
    }
    enum status st = read_query(exchange, purpose);
    if (st != ST_OK || (st = body_require_length(exchange)) != ST_OK)
        return st;
    st = plan_raw_body(exchange, &exchange->signing->items[0]);
    signing_free(exchange->signing);
    exchange->signing = NULL;
    return st;
}

static enum status read_request(struct exchange *exchange, enum purpose purpose)
{
    return exchange->body_kind == BODY_JSON ? read_json(exchange, purpose)
                                            : read_raw(exchange, purpose);
}

static enum status begin_sign(struct exchange *exchange)
{
    return choose_body_kind(exchange, PURPOSE_SIGN);
}

static enum status begin_verify(struct exchange *exchange)
{
    return choose_body_kind(exchange, PURPOSE_VERIFY);
}

static enum status sign(struct exchange *exchange)
{
    return read_request(exchange, PURPOSE_SIGN);
}

static enum status verify(struct exchange *exchange)
{
    return read_request(exchange, PURPOSE_VERIFY);
}

const struct route sign_routes[] = {
    { "POST", "/v1/keys/*/sign", "sign", ALLOW_SIGN, .names_key = true, .takes_query = true,
      .takes_members = true, .begin = begin_sign, .handle = sign },
    { "POST", "/v1/keys/*/verify", "verify", ALLOW_VERIFY, .names_key = true, .takes_query = true,
      .takes_members = true, .begin = begin_verify, .handle = verify },
    { 0 },
};
