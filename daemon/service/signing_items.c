/* One item of a signing: its key version, its options and its input. */
#include "daemon/service/signing_items.h"

/* What the audit record calls a mu that the caller computed. */
static const struct hash hash_mu = { .name = "ml-dsa-mu", .size = MLDSA_MU_SIZE };

/* And the SHA-256 of input of no named hash, which must not pass for that of a signed message. */
static const struct hash hash_of_unnamed = { .name = "none-sha256", .size = SHA256_DIGEST_SIZE };

static void use_version(struct item *item, const struct key_version *version)
{
    item->version = version;
    item->job.public_key = version->material->public_key;
    item->job.private_key = version->material->private_key;
}

static bool is_retired(const struct signing *signing, const struct key_version *version)
{
    return version->number < signing->key->policy.min_verify_version;
}

static enum status choose_version(struct signing *signing, struct item *item, uint32_t number)
{
    const struct key *key = signing->key;
    const struct key_version *version = signing->current;
    struct problem *problem = &signing->call->problem;
    enum status st = ST_OK;

    if (number != 0 && (st = call_find_version(signing->call, &version, key, number)) != ST_OK)
        return st;
    if (signing->purpose == PURPOSE_VERIFY && number == 0) {
        item->any_version = true;
        item->older_versions = key->version_count - 1;
        version = key->versions[item->older_versions];
    }
    use_version(item, version);
    if (signing->purpose == PURPOSE_SIGN && is_retired(signing, version))
        return FAIL(problem, ST_POLICY, "version %u is below the key's min_verify_version, %u",
                    version->number, key->policy.min_verify_version);
    if (signing->purpose == PURPOSE_SIGN && version->number < key->policy.min_sign_version)
        return FAIL(problem, ST_POLICY, "version %u is below the key's min_sign_version, %u",
                    version->number, key->policy.min_sign_version);
    if (signing->purpose == PURPOSE_SIGN && version->number > signing->current->number)
        return FAIL(problem, ST_POLICY, "version %u is published but does not sign yet", number);
    return ST_OK;
}

static enum status keep_context(struct call *call, struct item *item)
{
    struct bytes *context = &item->job.options.context;

    free(item->context);
    item->context = context->len == 0 ? NULL : malloc(context->len);
    if (item->context != NULL)
        memcpy(item->context, context->data, context->len);
    else if (context->len > 0)
        return FAIL_NO_MEMORY(&call->problem);
    context->data = item->context;
    return call_reserve(call, 3 * context->len); /* the reply has it too, in base64 */
}

enum status signing_choose(struct signing *signing, struct item *item, struct sig_choices choices,
                           uint32_t version)
{
    enum status st = ST_OK;

    if ((st = choose_version(signing, item, version)) != ST_OK ||
        (st = policy_settle(&signing->key->policy, item->version->material, signing->purpose,
                            &choices, &signing->call->problem)) != ST_OK)
        return st;
    item->job.options = choices.options;
    item->options_set = choices.set;
    item->form = choices.form;
    if (choices_have(&choices, OPTION_CONTEXT) && (st = keep_context(signing->call, item)) != ST_OK)
        return st;
    item->pending = !is_retired(signing, item->version);
    if (!item->pending)
        item->job.status = ST_INVALID_SIGNATURE;
    return ST_OK;
}

void item_start_over(const struct signing *signing, struct item *item)
{
    item->older_versions = signing->key->version_count - 1;
    use_version(item, key_newest_version(signing->key));
}

bool item_try_older_version(struct signing *signing, struct item *item)
{
    if (item->job.status != ST_INVALID_SIGNATURE || item->older_versions == 0 ||
        is_retired(signing, signing->key->versions[item->older_versions - 1]))
        return false;
    use_version(item, signing->key->versions[--item->older_versions]);
    if (signing->stream == NULL)
        return true;
    item->job.input = mu_stream_result(signing->stream, item->version);
    return item->job.input.len > 0;
}

enum status signing_explain(struct signing *signing, struct item *item, struct sig_choices choices,
                            uint32_t version)
{
    const struct failed_check check = {
        .key = signing->key,
        .version = version,
        .given = choices.set,
        .applied = { item->options_set, item->job.options, item->form },
        .digest =
            bytes_of(item->digest, item->form == INPUT_DIGEST ? item->job.options.hash->size : 0),
    };

    return inquest_new(&item->inquest, signing->call, &check);
}

enum status signing_count_input(struct signing *signing, size_t len)
{
    signing->input_total += len;
    if (signing->input_total > INPUT_TOTAL_MAX)
        return FAIL(&signing->call->problem, ST_TOO_LARGE,
                    "with the defaults repeated in each item, the batch is over %zu MiB; send "
                    "fewer items, or digests",
                    INPUT_TOTAL_MAX >> 20);
    return ST_OK;
}

enum status signing_set_message(struct signing *signing, struct item *item, struct bytes message)
{
    struct call *call = signing->call;
    bool has_hash = (item->options_set & OPTION_BIT(OPTION_HASH)) != 0;

    if (item->form != INPUT_DIGEST) {
        /* Recovery sends most of the message back, in base64. */
        enum status st =
            call_reserve(call, message.len * (item->form == INPUT_RECOVERABLE ? 2 : 1));

        if (st != ST_OK)
            return st;
        if ((item->message = malloc(message.len + 1)) == NULL)
            return FAIL_NO_MEMORY(&call->problem);
        if (message.len > 0)
            memcpy(item->message, message.data, message.len);
    }
    item->digest_hash = has_hash ? item->job.options.hash : &hash_sha256;
    hash_bytes(item->digest_hash, item->digest, message);
    item->job.input = item->form == INPUT_DIGEST ? bytes_of(item->digest, item->digest_hash->size)
                                                 : bytes_of(item->message, message.len);
    return item->inquest == NULL ? ST_OK : inquest_keep_message(item->inquest, call, message);
}

/* It may be longer than any hash, so the audit log gets its SHA-256. */
static enum status set_unnamed_digest(struct signing *signing, struct item *item,
                                      struct bytes digest)
{
    enum status st = call_reserve(signing->call, digest.len);

    if (st != ST_OK)
        return st;
    if (digest.len == 0)
        return FAIL(&signing->call->problem, ST_BAD_REQUEST, "the digest is empty");
    if ((item->message = malloc(digest.len)) == NULL)
        return FAIL_NO_MEMORY(&signing->call->problem);
    item->job.input = bytes_of(memcpy(item->message, digest.data, digest.len), digest.len);
    item->digest_hash = &hash_of_unnamed;
    hash_bytes(&hash_sha256, item->digest, digest);
    return ST_OK;
}

enum status signing_set_digest(struct signing *signing, struct item *item, struct bytes digest)
{
    struct problem *problem = &signing->call->problem;
    const struct key_family *family = signing->key->type.family;
    const struct hash *hash = item->job.options.hash;

    if (item->form != INPUT_DIGEST)
        return FAIL(problem, ST_BAD_REQUEST, "%s needs the message itself%s, not a \"digest\"",
                    item->form == INPUT_RECOVERABLE ? "message recovery" : family->name,
                    family->begin_mu == NULL ? "" : " or its \"mu\"");
    if (hash == &hash_none)
        return set_unnamed_digest(signing, item, digest);
    if (digest.len != hash->size)
        return FAIL(problem, ST_BAD_REQUEST,
                    "\"digest\" has %zu bytes but %s gives %zu; set \"hash\" to the one you used",
                    digest.len, hash->name, hash->size);
    memcpy(item->digest, digest.data, digest.len);
    item->digest_hash = hash;
    item->job.input = bytes_of(item->digest, digest.len);
    return ST_OK;
}

enum status signing_set_signature(struct signing *signing, struct item *item,
                                  struct bytes signature)
{
    if (signature.len == 0 || signature.len > key_signature_max(signing->key)) {
        item->job.status = ST_INVALID_SIGNATURE;
        item->pending = false;
    } else {
        memcpy(item->job.signature, signature.data, signature.len);
        item->job.signature_len = signature.len;
    }
    return item->inquest == NULL ? ST_OK
                                 : inquest_keep_signature(item->inquest, signing->call, signature);
}

enum status signing_set_mu(struct signing *signing, struct item *item, struct bytes mu)
{
    struct problem *problem = &signing->call->problem;
    const struct key_family *family = signing->key->type.family;

    if (family->begin_mu == NULL)
        return FAIL(problem, ST_BAD_REQUEST, "\"mu\" does not apply to %s keys; send the message",
                    family->name);
    if (item->job.options.context.len > 0)
        return FAIL(problem, ST_BAD_REQUEST,
                    "\"mu\" covers the context already; leave \"context\" out");
    if (mu.len != MLDSA_MU_SIZE)
        return FAIL(problem, ST_BAD_REQUEST, "\"mu\" has %d bytes, not %zu", MLDSA_MU_SIZE, mu.len);
    memcpy(item->digest, mu.data, mu.len);
    item->digest_hash = &hash_mu;
    item->options_set &= ~OPTION_BIT(OPTION_CONTEXT);
    item->job.options.input_is_mu = true;
    item->job.input = bytes_of(item->digest, mu.len);
    if (item->inquest != NULL)
        item->inquest->check.mu = item->job.input;
    return ST_OK;
}

enum status signing_begin_stream(struct mu_stream **out, const struct signing *signing,
                                 const struct item *item)
{
    const struct key_version *const *versions = signing->key->versions;
    size_t first = item->older_versions;

    while (first > 0 && !is_retired(signing, versions[first - 1]))
        first--;
    size_t count = item->older_versions - first + 1;

    *out = NULL;
    if (signing->key->type.family->begin_mu == NULL || count > MU_STREAM_VERSIONS_MAX)
        return ST_OK;

    /* A version that another node has just made cannot be tried once the message has gone by. */
    signing->call->missed |= item->any_version;
    return mu_stream_new(out, signing->call, count == 1 ? &item->version : versions + first, count,
                         item->job.options.context);
}

/* Goes back to the newest version that the stream has, where one has come since it began. */
static enum status return_to_stream(struct signing *signing, struct item *item)
{
    uint32_t number = signing->stream->versions[0].number;

    if (key_find_version(signing->key, number) == NULL)
        return ST_OK;
    if (signing->purpose == PURPOSE_SIGN)
        return choose_version(signing, item, number);
    while (item->version->number > number && item->older_versions > 0)
        use_version(item, signing->key->versions[--item->older_versions]);
    if (is_retired(signing, item->version)) {
        item->job.status = ST_INVALID_SIGNATURE;
        item->pending = false;
    }
    return ST_OK;
}

enum status signing_set_stream(struct signing *signing, struct item *item,
                               struct mu_stream **stream,
                               const uint8_t sha256[static SHA256_DIGEST_SIZE])
{
    signing->stream = *stream;
    *stream = NULL;
    mu_stream_end(signing->stream);

    enum status st = return_to_stream(signing, item);
    if (st != ST_OK)
        return st;
    item->any_version = false; /* one that turns up later has no mu */
    item->job.options.input_is_mu = true;
    item->job.input = mu_stream_result(signing->stream, item->version);
    if (item->job.input.len == 0)
        return FAIL(&signing->call->problem, ST_CONFLICT,
                    "the key was replaced while the message arrived; send it again");
    memcpy(item->digest, sha256, SHA256_DIGEST_SIZE);
    item->digest_hash = &hash_sha256;
    return ST_OK;
}
