/* sign and verify: one item, or a batch_input. */
#include "core/der/der.h"
#include "daemon/json/emit.h"
#include "daemon/transit/encoded.h"
#include "daemon/transit/envelope.h"
#include "daemon/transit/loose.h"
#include "daemon/transit/sign_options.h"
#include "daemon/transit/transit.h"

#define SHARED_MEMBERS                                                                             \
    "input", "prehashed", "signature_algorithm", "hash_algorithm", "marshaling_algorithm",         \
        "salt_length", "batch_input", "context", "algorithm", "signature_context"

/* A reference is kept, and then grows in the reply: a control character takes six bytes. */
#define REFERENCE_COST 7

struct reading {
    struct exchange *exchange;
    struct transit_options options;
    struct buffer input, signature;
};

static enum base64_form form_of(const struct exchange *exchange)
{
    return ((const struct envelope *)exchange->state)->jws ? BASE64_URL : BASE64_STANDARD;
}

static void emit_result(struct exchange *exchange, const struct item *item)
{
    struct buffer *out = &exchange->reply.body;

    if (item_failed(item))
        envelope_emit_error(out, "error", item_detail(item));
    if (exchange->signing->purpose == PURPOSE_VERIFY) {
        emit_bool(out, "valid", item->job.status == ST_OK);
        return;
    }
    if (!item_failed(item)) {
        emit_open(out, "signature", '"');
        encoded_append_signature(out, item->version->number, item_signature(item),
                                 form_of(exchange));
        emit_close(out, '"');
    }
    emit_number(out, "key_version", item_failed(item) ? 0 : item->version->number);
}

static enum status reply(struct exchange *exchange)
{
    const struct envelope *envelope = exchange->state;
    struct signing *signing = exchange->signing;

    if (!exchange->is_batch && item_failed(&signing->items[0]))
        return signing_refuse_as(signing, &signing->items[0]);
    struct buffer *out = envelope_open(exchange);
    if (exchange->is_batch) {
        emit_open(out, "batch_results", '[');
        for (size_t i = 0; i < signing->count; i++) {
            const json_t *reference = json_array_get(envelope->references, i);

            emit_open(out, NULL, '{');
            emit_result(exchange, &signing->items[i]);
            emit_text(out, "reference",
                      bytes_of(json_string_value(reference), json_string_length(reference)));
            emit_close(out, '}');
        }
        emit_close(out, ']');
    } else {
        emit_result(exchange, &signing->items[0]);
    }
    envelope_close(exchange);
    return ST_OK;
}

static bool is_pair_of_integers(struct bytes der)
{
    struct bytes number;

    return der_read_whole(der, DER_SEQUENCE, &der) && der_read(&der, DER_INTEGER, &number) &&
           der_read(&der, DER_INTEGER, &number) && der.len == 0;
}

/* What the service would merely find invalid is, in two cases, an error in Transit. */
static enum status read_signature(struct reading *reading, const struct members *own,
                                  uint32_t *version)
{
    const struct key *key = reading->exchange->signing->key;
    struct bytes text = bytes_of_string("");
    enum status st = ST_OK;

    if ((st = loose_text(own, "signature", &text)) != ST_OK ||
        (st = encoded_signature(&reading->signature, version, text, form_of(reading->exchange),
                                own->problem)) != ST_OK)
        return st;
    if (*version < key->policy.min_verify_version)
        return FAIL(own->problem, ST_POLICY,
                    "the signature's version, %u, is below the key's min_decryption_version, %u",
                    *version, key->policy.min_verify_version);
    if (key->type.family == &key_family_ecdsa && !reading->options.jws &&
        !is_pair_of_integers(buffer_bytes(&reading->signature)))
        return FAIL(
            own->problem, ST_MALFORMED,
            "the signature is not ASN.1; for r followed by s, set marshaling_algorithm to jws");
    return ST_OK;
}

static enum status read_version(struct reading *reading, const struct members *own,
                                uint32_t *version)
{
    int64_t asked = reading->options.key_version;

    if (reading->exchange->signing->purpose == PURPOSE_VERIFY)
        return read_signature(reading, own, version);
    if (asked < 0 || asked > UINT32_MAX)
        return FAIL(own->problem, ST_BAD_REQUEST,
                    "\"key_version\" must be one of the key's versions, or 0 for the latest");
    *version = (uint32_t)asked;
    return ST_OK;
}

static enum status set_input(struct reading *reading, struct item *item)
{
    struct signing *signing = reading->exchange->signing;
    struct problem *problem = &signing->call->problem;
    const struct hash *hash = item->job.options.hash;
    struct bytes input = buffer_bytes(&reading->input);

    if (!reading->options.prehashed || signing->key->type.family == &key_family_ed25519)
        return signing_set_message(signing, item, input);
    if (item->form != INPUT_DIGEST)
        return FAIL(problem, ST_BAD_REQUEST, "%s signs the message itself; leave out prehashed",
                    signing->key->type.family->name);
    if (hash == &hash_none || input.len == hash->size)
        return signing_set_digest(signing, item, input);
    if (signing->purpose == PURPOSE_SIGN)
        return FAIL(problem, ST_BAD_REQUEST,
                    "the prehashed input has %zu bytes but %s gives %zu; set hash_algorithm to the "
                    "one you used",
                    input.len, hash->name, hash->size);
    reading->signature.len = 0; /* a digest of the wrong hash: no signature is valid for it */
    return ST_OK;
}

/* To ignore a context would give, or accept, a signature that is not bound to it. */
static enum status refuse_signature_context(const struct members *members, const struct key *key)
{
    struct bytes context = { 0 };
    enum status st = loose_text(members, "signature_context", &context);

    if (st != ST_OK || context.len == 0 || key->type.family == &key_family_rsa ||
        key->type.family == &key_family_ecdsa)
        return st;
    return FAIL(members->problem, ST_UNSUPPORTED,
                "\"signature_context\" is not offered; these routes sign pure %s with no context",
                key->type.family->name);
}

static enum status read_item(struct reading *reading, struct item *item, const struct members *own)
{
    struct signing *signing = reading->exchange->signing;
    struct sig_choices choices;
    uint32_t version = 0;
    enum status st = ST_OK;

    if (reading->exchange->is_batch && json_object_get(own->object, "input") == NULL)
        return FAIL(own->problem, ST_BAD_REQUEST, "missing input");
    if (reading->exchange->is_batch && (st = refuse_signature_context(own, signing->key)) != ST_OK)
        return st;

    /* Only derived keys use a context, but it must be base64 for all. */
    if ((st = loose_base64(own, "context", &reading->input)) != ST_OK ||
        (st = loose_base64(own, "input", &reading->input)) != ST_OK ||
        (st = read_version(reading, own, &version)) != ST_OK ||
        (st = transit_options_choose(&choices, &reading->options, &signing->key->type,
                                     signing->purpose, reading->input.len, own->problem)) !=
            ST_OK ||
        (st = signing_choose(signing, item, choices, version)) != ST_OK ||
        (st = set_input(reading, item)) != ST_OK || signing->purpose == PURPOSE_SIGN)
        return st;
    return signing_set_signature(signing, item, buffer_bytes(&reading->signature));
}

static enum status keep_reference(struct exchange *exchange, const struct members *own,
                                  size_t index)
{
    struct envelope *envelope = exchange->state;
    struct bytes text = { 0 };
    enum status st = loose_text(own, "reference", &text);

    if (st != ST_OK || text.len == 0 ||
        (st = call_reserve(&exchange->call, REFERENCE_COST * text.len)) != ST_OK)
        return st;
    if (envelope->references == NULL)
        envelope->references = json_array();
    for (size_t i = json_array_size(envelope->references); i <= index; i++) {
        json_t *value = i == index ? json_object_get(own->object, "reference") : json_null();

        if (json_array_append(envelope->references, value) != 0)
            return FAIL_NO_MEMORY(own->problem);
    }
    return ST_OK;
}

static enum status require_signature(const struct members *own)
{
    if (json_object_get(own->object, "signature") != NULL)
        return ST_OK;
    return FAIL(own->problem, ST_BAD_REQUEST, "\"signature\" is required; HMACs are not offered");
}

/* Faults that refuse the whole request. */
static enum status check_item(const struct members *own, enum purpose purpose)
{
    const char *name = NULL;
    json_t *value = NULL;

    if (!json_is_object(own->object))
        return FAIL(own->problem, ST_BAD_REQUEST, "it must be an object");
    json_object_foreach(own->object, name, value)
    {
        if (json_is_boolean(value) || json_is_array(value) || json_is_object(value))
            return FAIL(own->problem, ST_BAD_REQUEST, "\"%.64s\" must be a string", name);
    }
    return purpose == PURPOSE_VERIFY ? require_signature(own) : ST_OK;
}

static enum status read_batch(struct reading *reading, const json_t *batch)
{
    struct signing *signing = reading->exchange->signing;
    struct problem *problem = &signing->call->problem;

    for (size_t i = 0; i < signing->count; i++) {
        const struct members own = { .object = json_array_get(batch, i), .problem = problem };
        enum status st = ST_OK;

        if ((st = check_item(&own, signing->purpose)) != ST_OK ||
            (st = keep_reference(reading->exchange, &own, i)) != ST_OK ||
            (st = read_item(reading, &signing->items[i], &own)) >= ST_TOO_LARGE)
            return FAIL(problem, st, "batch_input[%zu]: %s", i, problem->detail);
        if (st != ST_OK)
            signing_fail(signing, &signing->items[i]);
    }
    return ST_OK;
}

static enum status read_request(struct exchange *exchange, enum purpose purpose)
{
    static const char *const sign_members[] = { SHARED_MEMBERS, "key_version", NULL };
    static const char *const verify_members[] = { "signature", SHARED_MEMBERS, NULL };
    const struct members body = exchange_members(exchange);
    const json_t *batch = member_find(&body, "batch_input");
    const char *path_hash = exchange->path.part[1][0] != '\0' ? exchange->path.part[1] : NULL;
    size_t count = batch == NULL ? 1 : json_array_size(batch);
    struct reading reading = { .exchange = exchange };
    enum status st = transit_options_read(&reading.options, &body, path_hash, purpose);

    if (st != ST_OK)
        return st;
    if (count == 0 || count > BATCH_MAX)
        return FAIL(body.problem, ST_BAD_REQUEST,
                    "\"batch_input\" must be an array of 1 to %d objects", BATCH_MAX);
    if ((batch == NULL && purpose == PURPOSE_VERIFY && (st = require_signature(&body)) != ST_OK) ||
        (st = signing_begin(&exchange->signing, &exchange->call, exchange->path.part[0], purpose,
                            exchange->route->permissions, count)) != ST_OK ||
        (st = refuse_signature_context(&body, exchange->signing->key)) != ST_OK)
        return st;
    envelope_survey(exchange, &body, purpose == PURPOSE_SIGN ? sign_members : verify_members);
    ((struct envelope *)exchange->state)->jws = reading.options.jws;
    exchange->is_batch = batch != NULL;
    exchange->resume = reply;
    st = batch != NULL ? read_batch(&reading, batch)
                       : read_item(&reading, &exchange->signing->items[0], &body);
    buffer_free(&reading.input);
    buffer_free(&reading.signature);
    return st;
}

static enum status sign(struct exchange *exchange)
{
    return read_request(exchange, PURPOSE_SIGN);
}

static enum status verify(struct exchange *exchange)
{
    return read_request(exchange, PURPOSE_VERIFY);
}

const struct route transit_sign_routes[] = {
    { "POST", "sign/*", "sign", ALLOW_SIGN, .names_key = true, .handle = sign },
    { "POST", "sign/*/*", "sign", ALLOW_SIGN, .names_key = true, .handle = sign },
    { "POST", "verify/*", "verify", ALLOW_VERIFY, .names_key = true, .handle = verify },
    { "POST", "verify/*/*", "verify", ALLOW_VERIFY, .names_key = true, .handle = verify },
    { 0 },
};
