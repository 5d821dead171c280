#include "keys/diagnosis/trial.h"

#include "core/base/encoding.h"
#include "core/mldsa/mu.h"

#define TRIALS_MAX 100
#define BYTES_HASHED_MAX ((size_t)32 << 20)

static void append_with_endings(struct buffer *out, struct bytes text, const char *ending)
{
    size_t from = 0;

    for (size_t at = 0; at < text.len; at++) {
        if (text.data[at] != '\n')
            continue;
        size_t end = at > from && text.data[at - 1] == '\r' ? at - 1 : at;
        buffer_append(out, text.data + from, end - from);
        buffer_append_string(out, ending);
        from = at + 1;
    }
    if (from < text.len)
        buffer_append(out, text.data + from, text.len - from);
}

static size_t without_final_newline(struct bytes text)
{
    if (text.len == 0 || text.data[text.len - 1] != '\n')
        return text.len;
    return text.len - (text.len > 1 && text.data[text.len - 2] == '\r' ? 2 : 1);
}

/* False if the alteration would change nothing. */
static bool alter_lines(struct buffer *out, struct bytes text, enum alteration alteration)
{
    if (alteration == TO_LF || alteration == TO_CRLF) {
        append_with_endings(out, text, alteration == TO_LF ? "\n" : "\r\n");
    } else if (alteration == NEWLINE_REMOVED) {
        buffer_append(out, text.data, without_final_newline(text));
    } else {
        buffer_append(out, text.data, text.len);
        buffer_append_string(out, alteration == NEWLINE_ADDED ? "\n" : "\r\n");
    }
    return out->len != text.len;
}

static void append_digest(struct buffer *out, const struct hash *hash, struct bytes data)
{
    uint8_t digest[HASH_SIZE_MAX];

    hash_bytes(hash, digest, data);
    buffer_append(out, digest, hash->size);
}

/* The digest of what the caller sent. False if only a digest under another hash is at hand. */
static bool append_own_digest(struct buffer *out, const struct failed_check *check,
                              const struct hash *hash)
{
    if (check->digest.len > 0 && hash == check->applied.options.hash)
        buffer_append(out, check->digest.data, check->digest.len);
    else if (check->has_message)
        append_digest(out, hash, check->message);
    else
        return false;
    return true;
}

/* The message that the signer would have had. */
static bool altered_message(struct buffer *out, const struct failed_check *check,
                            const struct hash *hash, enum alteration alteration)
{
    struct buffer digest = { 0 };

    if (alteration == AS_SENT) {
        buffer_append(out, check->message.data, check->message.len);
        return check->has_message;
    }
    if (alteration < DIGEST_SIGNED)
        return check->has_message && alter_lines(out, check->message, alteration);
    if (alteration == DIGEST_SIGNED)
        return append_own_digest(out, check, hash);
    bool known = alteration == HEX_DIGEST_SIGNED && append_own_digest(&digest, check, hash);
    hex_append(out, buffer_bytes(&digest));
    out->failed |= digest.failed;
    buffer_free(&digest);
    return known;
}

static bool message_as_digest(struct buffer *out, const struct failed_check *check, size_t size,
                              bool in_hex)
{
    struct bytes sent = check->message;
    uint8_t digest[HASH_SIZE_MAX];

    if (in_hex) {
        sent.len = without_final_newline(sent);
        if (sent.len != 2 * size || hex_decode(digest, sent) != ST_OK)
            return false;
        sent = bytes_of(digest, size);
    }
    if (sent.len == size)
        buffer_append(out, sent.data, size);
    return sent.len == size;
}

static bool append_own_mu(struct buffer *out, const struct failed_check *check,
                          const struct key_material *key)
{
    uint8_t mu[MLDSA_MU_SIZE];
    struct shake shake;

    if (check->mu.len > 0) {
        buffer_append(out, check->mu.data, check->mu.len);
        return true;
    }
    if (!check->has_message ||
        key->type.family->begin_mu(&shake, key, check->applied.options.context) != ST_OK)
        return false;
    shake_absorb(&shake, check->message);
    shake_squeeze(&shake, mu, sizeof mu);
    buffer_append(out, mu, sizeof mu);
    return true;
}

/* Where the caller sent a mu, or one side may have mistaken it for the message. */
static bool make_input_with_mu(struct buffer *out, const struct failed_check *check,
                               struct trial *trial)
{
    const struct key_material *key = trial->version->material;

    if (key->type.family->begin_mu == NULL)
        return false;
    trial->choices.options.input_is_mu = trial->alteration != MU_SIGNED;
    if (trial->alteration == SENT_MU)
        return message_as_digest(out, check, MLDSA_MU_SIZE, false);
    return (trial->alteration == AS_SENT || trial->alteration == MU_SIGNED) &&
           append_own_mu(out, check, key);
}

/* What a job takes. False if the trial does not apply. */
static bool make_input(struct buffer *out, const struct failed_check *check, struct trial *trial)
{
    const struct sig_choices *choices = &trial->choices;
    const struct hash *hash =
        choices_have(choices, OPTION_HASH) ? choices->options.hash : &hash_sha256;
    struct buffer message = { 0 };

    if (check->mu.len > 0 || trial->alteration >= SENT_MU)
        return make_input_with_mu(out, check, trial);
    if (choices->form != INPUT_DIGEST)
        return altered_message(out, check, hash, trial->alteration);
    if (trial->alteration == AS_SENT)
        return append_own_digest(out, check, hash);
    if (trial->alteration >= SENT_DIGEST)
        return message_as_digest(out, check, hash->size, trial->alteration == SENT_HEX_DIGEST);
    bool applies = altered_message(&message, check, hash, trial->alteration);
    if (applies)
        append_digest(out, hash, buffer_bytes(&message));
    out->failed |= message.failed;
    buffer_free(&message);
    return applies;
}

static enum status verify(struct workspace *workspace, const struct trial *trial,
                          struct bytes input)
{
    const struct key_material *key = trial->version->material;
    size_t mark = workspace->scratch.used;
    struct sig_job job = { .public_key = key->public_key,
                           .options = trial->choices.options,
                           .input = input,
                           .signature = (uint8_t *)trial->signature.data,
                           .signature_len = trial->signature.len,
                           .recovered = scratch_take(&workspace->scratch, key->signature_max),
                           .status = ST_NO_MEMORY };

    if (job.recovered != NULL)
        key->type.family->verify(workspace, (struct sig_job *const[]){ &job }, 1);
    scratch_release(&workspace->scratch, mark);
    return job.status;
}

bool trial_passes(struct inquiry *inquiry, struct trial *trial)
{
    const struct key_material *key = trial->version->material;
    enum status st = ST_INVALID_SIGNATURE;
    struct buffer input = { 0 };
    struct problem unfit;

    if (trial->signature.len == 0 || trial->signature.len > key->signature_max ||
        key_material_settle(key, PURPOSE_VERIFY, &trial->choices, &unfit) != ST_OK)
        return false;
    if (inquiry->trials == TRIALS_MAX ||
        inquiry->bytes_hashed + 2 * inquiry->check->message.len > BYTES_HASHED_MAX) {
        inquiry->incomplete = true;
        return false;
    }
    if (make_input(&input, inquiry->check, trial)) {
        inquiry->trials++;
        inquiry->bytes_hashed += inquiry->check->message.len;
        st = input.failed ? ST_NO_MEMORY : verify(inquiry->workspace, trial, buffer_bytes(&input));
    }
    inquiry->incomplete |= st != ST_OK && st != ST_INVALID_SIGNATURE;
    buffer_free(&input);
    return st == ST_OK;
}
