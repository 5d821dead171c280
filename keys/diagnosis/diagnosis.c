/* The search: which trials to make, and in what order. Each step is true once it has a finding. */
#include "keys/diagnosis/diagnosis.h"

#include "core/base/encoding.h"
#include "core/ec/curve.h"
#include "core/mldsa/mldsa.h"
#include "keys/diagnosis/findings.h"
#include "keys/diagnosis/rsa_block.h"

#define VERSIONS_TRIED 32
#define VERSIONS_SEARCHED 4 /* with other options and altered messages too */

struct search {
    struct inquiry inquiry;
    struct diagnosis *out;
    const struct key_version *versions[VERSIONS_TRIED];
    size_t version_count;
    struct bytes signature;
};

/* The one that was asked for, then the newest. Retired ones too. */
static void list_versions(struct search *search)
{
    const struct key *key = search->inquiry.check->key;
    const struct key_version *asked = key_find_version(key, search->inquiry.check->version);

    if (asked != NULL)
        search->versions[search->version_count++] = asked;
    for (size_t i = key->version_count; i-- > 0 && search->version_count < VERSIONS_TRIED;) {
        if (key->versions[i] != asked)
            search->versions[search->version_count++] = key->versions[i];
    }
    search->inquiry.incomplete = search->version_count < key->version_count;
}

static struct trial plain_trial(const struct search *search, size_t version)
{
    return (struct trial){ search->versions[version], search->inquiry.check->applied, AS_SENT,
                           search->signature };
}

static bool try(struct search *search, struct trial trial)
{
    return trial_passes(&search->inquiry, &trial) &&
           conclude_from_trial(search->out, search->inquiry.check, &trial);
}

static bool try_alterations(struct search *search, struct trial trial, enum alteration first)
{
    for (trial.alteration = first; trial.alteration < ALTERATION_COUNT; trial.alteration++) {
        if (try(search, trial))
            return true;
    }
    return false;
}

static bool try_other_hashes(struct search *search, struct trial trial)
{
    const struct hash *used = trial.choices.options.hash;

    if (!choices_have(&trial.choices, OPTION_HASH))
        return false;
    if (choices_have(&trial.choices, OPTION_SALT_LENGTH) &&
        trial.choices.options.salt_length == (int)used->size)
        trial.choices.options.salt_length = SALT_HASH;
    for (const struct hash *const *hash = hashes; *hash != NULL; hash++) {
        trial.choices.options.hash = *hash;
        if (*hash != used && try(search, trial))
            return true;
    }
    return false;
}

/* Options with two values, one at a time; and for message recovery, the usual salt lengths. */
static bool try_other_switches(struct search *search, struct trial trial)
{
    static const int salt_lengths[] = { 0, SALT_HASH, SALT_MAX, 20 };
    struct trial other = trial;

    other.choices.options.low_s = false;
    if (trial.choices.options.low_s && try(search, other))
        return true;
    other = trial;
    other.choices.options.context.len = 0;
    if (trial.choices.options.context.len > 0 && try(search, other))
        return true;
    other = trial;
    other.choices.options.trailer =
        trial.choices.options.trailer == TRAILER_IMPLICIT ? TRAILER_EXPLICIT : TRAILER_IMPLICIT;
    if (choices_have(&trial.choices, OPTION_TRAILER) && try(search, other))
        return true;
    for (size_t i = 0; i < COUNT_OF(salt_lengths); i++) {
        trial.choices.options.salt_length = salt_lengths[i];
        if (choices_have(&trial.choices, OPTION_SALT_LENGTH) && try(search, trial))
            return true;
    }
    return false;
}

/* For schemes whose signatures show nothing: only a trial that passes tells anything. */
static bool search_blindly(struct search *search, enum encoding encoding)
{
    for (int round = 0; round < 2; round++) {
        for (size_t i = 0;
             i < (round == 0 ? VERSIONS_TRIED : VERSIONS_SEARCHED) && i < search->version_count;
             i++) {
            struct trial trial = plain_trial(search, i);

            trial.choices.options.encoding = encoding;
            if (round == 0 ? try(search, trial)
                           : try_other_switches(search, trial) || try_other_hashes(search, trial) ||
                                 try_alterations(search, trial, TO_LF))
                return true;
        }
    }
    return false;
}

/* With message recovery, once the block has failed as pkcs1 or pss over the remainder. */
static bool explain_unrecovered(struct search *search, uint32_t version, struct block_reading block)
{
    enum padding used = search->inquiry.check->applied.options.padding;

    if (block.kind == BLOCK_PSS && used == PADDING_ISO9796_2)
        return conclude(search->out, REASON_MESSAGE_DIFFERS,
                        "version %u of this key made the signature (%s), but with another "
                        "remainder, or as pss; compare \"remainder\" with what the signer gave",
                        version, block.hash->name);
    return conclude(search->out, REASON_WRONG_PADDING,
                    "the signature has %s padding, not %s, which is this key's only one; sign "
                    "again with that",
                    block.kind == BLOCK_PSS ? "pss or iso9796-2" : "pkcs1", padding_names[used]);
}

static bool explain_block(struct search *search, size_t version, struct block_reading block)
{
    const struct failed_check *check = search->inquiry.check;
    struct trial trial = plain_trial(search, version);
    bool pss = block.kind == BLOCK_PSS;

    if (block.kind == BLOCK_UNPADDED)
        return conclude(search->out, REASON_WRONG_PADDING,
                        "the signature has no padding (textbook RSA), which is unsafe; sign again "
                        "with pkcs1 or pss");
    if (block.kind == BLOCK_PKCS1_BARE)
        return conclude(search->out, REASON_WRONG_PADDING,
                        "the signature has pkcs1 padding but names no supported hash, as when "
                        "openssl pkeyutl runs without -pkeyopt digest:sha256; sign again with one");
    if (block.kind == BLOCK_PSS_OTHER_MASK)
        return conclude(search->out, REASON_WRONG_PADDING,
                        "the signature is pss with MGF1 over %s, which is not the message's hash; "
                        "sign again with one hash for both",
                        block.mask_hash->name);
    if (block.kind == BLOCK_SCHEME_1)
        return check->applied.options.padding != PADDING_ISO9796_2_DS1 &&
               conclude(search->out, REASON_WRONG_PADDING,
                        "the signature has the padding of ISO 9796-2 scheme 1 or of X9.31; sign "
                        "again with %s",
                        padding_names[check->applied.options.padding]);
    if (block.kind == BLOCK_SCHEME_2) {
        trial.choices.options.hash = block.hash;
        trial.choices.options.salt_length = block.salt_length;
        trial.choices.options.trailer = TRAILER_IMPLICIT;
        return try(search, trial);
    }

    trial.choices = (struct sig_choices){ OPTION_BIT(OPTION_HASH) | OPTION_BIT(OPTION_PADDING) |
                                              (pss ? OPTION_BIT(OPTION_SALT_LENGTH) : 0),
                                          .options = { .hash = block.hash,
                                                       .padding = pss ? PADDING_PSS : PADDING_PKCS1,
                                                       .salt_length = block.salt_length } };
    if (try_alterations(search, trial, AS_SENT))
        return true;
    if (block.faint) {
        search->inquiry.incomplete = true;
        return false;
    }
    if (check->applied.form == INPUT_RECOVERABLE)
        return explain_unrecovered(search, trial.version->number, block);
    if (!check->has_message && block.hash != check->applied.options.hash)
        return conclude(search->out, REASON_WRONG_HASH,
                        "the signer used %s, not %s; hash the message with that and set \"hash\"",
                        block.hash->name, check->applied.options.hash->name);
    return conclude(search->out, REASON_MESSAGE_DIFFERS,
                    "version %u of this key made the signature (%s, %s), but over other bytes; "
                    "compare the message with what was signed",
                    trial.version->number, padding_names[trial.choices.options.padding],
                    block.hash->name);
}

static bool search_rsa_blocks(struct search *search)
{
    for (size_t i = 0; i < search->version_count; i++) {
        struct block_reading block =
            rsa_block_read(search->versions[i]->material->public_key, search->inquiry.check,
                           search->inquiry.workspace);

        search->inquiry.incomplete |= block.kind == BLOCK_UNREAD;
        if (block.kind > BLOCK_UNREAD && explain_block(search, i, block))
            return true;
    }
    return false;
}

static bool is_der_pair(struct bytes signature)
{
    struct bytes pair;
    struct bytes number;

    return der_read_whole(signature, DER_SEQUENCE, &pair) && der_read_unsigned(&pair, &number) &&
           der_read_unsigned(&pair, &number) && pair.len == 0;
}

/* ECDSA's two numbers at their fixed width; or any other scheme's one length. */
static size_t fixed_len(const struct search *search)
{
    const struct key_material *key = search->versions[0]->material;

    if (!choices_have(&search->inquiry.check->applied, OPTION_ENCODING))
        return key->signature_max;
    return 2 * ec_curve_by_variant(key->type.variant)->size;
}

static bool has_a_form(const struct search *search, struct bytes signature)
{
    return signature.len == fixed_len(search) ||
           (choices_have(&search->inquiry.check->applied, OPTION_ENCODING) &&
            signature.len <= search->versions[0]->material->signature_max &&
            is_der_pair(signature));
}

/* Whether the signature, repaired, verifies with everything else as the caller gave it. */
static bool repair_passes(struct search *search, const struct buffer *repaired)
{
    for (size_t i = 0; i < search->version_count && i < VERSIONS_SEARCHED; i++) {
        struct trial trial = plain_trial(search, i);

        trial.signature = buffer_bytes(repaired);
        if (!repaired->failed && has_a_form(search, trial.signature) &&
            trial_passes(&search->inquiry, &trial))
            return true;
    }
    return false;
}

static bool decodes_and_passes(struct search *search, struct bytes text, bool as_hex)
{
    struct buffer decoded = { 0 };
    uint8_t *room = buffer_reserve(&decoded, text.len + 2);

    while (text.len > 0 && (text.data[text.len - 1] <= ' ' || text.data[text.len - 1] == '='))
        text.len--;
    decoded.len = text.len / 2;
    bool passes =
        room != NULL &&
        (as_hex ? hex_decode(room, text) : base64_decode(room, &decoded.len, text)) == ST_OK &&
        repair_passes(search, &decoded);
    buffer_free(&decoded);
    return passes;
}

static bool search_text_forms(struct search *search)
{
    struct buffer as_sent = { 0 };
    const char *mistake = NULL;

    base64_append(&as_sent, search->signature, BASE64_STANDARD);
    if (decodes_and_passes(search, buffer_bytes(&as_sent), true))
        mistake = "is in hex; send it in base64";
    else if (decodes_and_passes(search, search->signature, true))
        mistake = "was turned into hex and then base64; send the base64 of its bytes";
    else if (decodes_and_passes(search, search->signature, false))
        mistake = "was put into base64 twice; do it once";
    buffer_free(&as_sent);
    return mistake != NULL &&
           conclude(search->out, REASON_WRONG_ENCODING, "the signature %s", mistake);
}

/* With `zeros` put before it, and perhaps its bytes reversed. */
static bool rearranged_passes(struct search *search, size_t zeros, bool reversed)
{
    struct bytes sent = search->signature;
    struct buffer repaired = { 0 };

    for (size_t i = 0; i < zeros; i++)
        buffer_append(&repaired, "", 1);
    for (size_t i = 0; i < sent.len; i++)
        buffer_append(&repaired, sent.data + (reversed ? sent.len - 1 - i : i), 1);
    bool passes = repair_passes(search, &repaired);
    buffer_free(&repaired);
    return passes;
}

static bool explain_form(struct search *search)
{
    const struct failed_check *check = search->inquiry.check;
    size_t len = check->signature.len;

    if (check->signature.data != NULL && search_text_forms(search))
        return true;
    if (len + 1 == fixed_len(search) && rearranged_passes(search, 1, false))
        return conclude(search->out, REASON_MALFORMED_SIGNATURE,
                        "the signature has lost a leading zero byte; pad it to %zu bytes", len + 1);
    return conclude(search->out, REASON_MALFORMED_SIGNATURE,
                    "the signature has %zu bytes, but one by this %s key %s %zu; check that it is "
                    "whole, and by a key of this type",
                    len, check->key->type.name,
                    choices_have(&check->applied, OPTION_ENCODING)
                        ? "is two numbers in strict DER, or has"
                        : "has",
                    fixed_len(search));
}

static bool explain_rsa(struct search *search)
{
    if (search_rsa_blocks(search))
        return true;
    if (rearranged_passes(search, 0, true))
        return conclude(search->out, REASON_WRONG_ENCODING,
                        "the signature's bytes are in reverse order, as Windows CryptoAPI gives "
                        "them; reverse them");
    return !search->inquiry.incomplete &&
           conclude(search->out, REASON_WRONG_KEY,
                    "no version of this key opens the signature to pkcs1 or pss padding, so "
                    "another key made it or its bytes are damaged; check which key signed");
}

static bool explain_mldsa(struct search *search)
{
    const struct failed_check *check = search->inquiry.check;

    if (mldsa_check_form(mldsa_set_by_variant(check->key->type.variant), search->signature,
                         search->inquiry.workspace) == ST_INVALID_SIGNATURE)
        return conclude(search->out, REASON_MALFORMED_SIGNATURE,
                        "the signature has the right length, but hints or values that no signer "
                        "gives; check that its bytes are undamaged");
    return search_blindly(search, ENCODING_DER) ||
           conclude(search->out, REASON_UNKNOWN,
                    "no common mistake fits, and the signature does not show whether the message, "
                    "the context or the key differs; check all three%s",
                    check->mu.len > 0 ? ", and that mu was made with the version that signed" : "");
}

static bool explain(struct search *search)
{
    const struct sig_choices *applied = &search->inquiry.check->applied;
    bool has_encodings = choices_have(applied, OPTION_ENCODING);

    if (search->signature.data == NULL || !has_a_form(search, search->signature))
        return explain_form(search);
    if (applied->form == INPUT_RECOVERABLE)
        return search_blindly(search, ENCODING_DER) || search_rsa_blocks(search);
    if (choices_have(applied, OPTION_PADDING))
        return explain_rsa(search);
    if (choices_have(applied, OPTION_CONTEXT))
        return explain_mldsa(search);
    return search_blindly(search, has_encodings && !is_der_pair(search->signature) ? ENCODING_RAW
                                                                                   : ENCODING_DER);
}

void diagnose(struct diagnosis *out, const struct failed_check *check, struct workspace *workspace)
{
    struct search search = { { .check = check, .workspace = workspace },
                             .out = out,
                             .signature = check->signature };

    *out = (struct diagnosis){ .reason = REASON_UNKNOWN };
    list_versions(&search);
    if (search.version_count == 0 || !explain(&search))
        conclude(out, REASON_UNKNOWN,
                 "no common mistake fits, and the signature does not show whether the message or "
                 "the key differs; check both");
    if (out->reason == REASON_UNKNOWN && check->applied.form == INPUT_MESSAGE &&
        !check->has_message && check->mu.len == 0)
        conclude(out, REASON_UNKNOWN,
                 "no common mistake could be tried: %s needs the whole message for that, with a "
                 "Content-Length and of at most %zu MiB",
                 check->key->type.family->name, DIAGNOSIS_MESSAGE_MAX >> 20);
}
