#include "keys/diagnosis/findings.h"

#include <stdarg.h>
#include <stdio.h>

const char *failure_reason_name(enum failure_reason reason)
{
    static const char *const names[] = {
        [REASON_UNKNOWN] = "unknown",
        [REASON_WRONG_PADDING] = "wrong_padding",
        [REASON_WRONG_HASH] = "wrong_hash",
        [REASON_WRONG_SALT_LENGTH] = "wrong_salt_length",
        [REASON_WRONG_ENCODING] = "wrong_encoding",
        [REASON_HASHED_TWICE] = "hashed_twice",
        [REASON_LINE_ENDINGS] = "line_endings",
        [REASON_RETIRED_VERSION] = "retired_version",
        [REASON_MESSAGE_DIFFERS] = "message_differs",
        [REASON_WRONG_KEY] = "wrong_key",
        [REASON_MALFORMED_SIGNATURE] = "malformed_signature",
        [REASON_WRONG_CONTEXT] = "wrong_context",
    };

    return names[reason];
}

/* The first finding gives the reason; later ones add to the sentence. */
bool conclude(struct diagnosis *out, enum failure_reason reason, const char *format, ...)
{
    char finding[PROBLEM_DETAIL_MAX];
    struct problem joined;
    va_list arguments;

    va_start(arguments, format);
    if (vsnprintf(finding, sizeof finding, format, arguments) < 0)
        finding[0] = '\0';
    va_end(arguments);
    if (out->detail[0] == '\0')
        out->reason = reason;
    problem_describe(&joined, "%s%s%s", out->detail, out->detail[0] == '\0' ? "" : ". Also, ",
                     finding);
    memcpy(out->detail, joined.detail, strlen(joined.detail) + 1);
    return true;
}

static void describe_alteration(struct diagnosis *out, enum alteration alteration)
{
    static const char *const sentences[ALTERATION_COUNT] = {
        [TO_LF] = "the signed text had LF line endings and this one has CRLF; send it unconverted",
        [TO_CRLF] =
            "the signed text had CRLF line endings and this one has LF; send it unconverted",
        [NEWLINE_ADDED] = "the signed text ended in a newline, as echo adds, and this one lacks "
                          "it; add it",
        [CRLF_ADDED] = "the signed text ended in CRLF, and this one lacks it; add it",
        [NEWLINE_REMOVED] = "this text ends in a newline that the signed one lacked; remove it",
        [DIGEST_SIGNED] = "the signer signed the message's digest as if it were the message; give "
                          "the signer the message, or send that digest here as \"message\"",
        [HEX_DIGEST_SIGNED] = "the signer signed the message's digest in hex as if it were the "
                              "message; give the signer the message, or send that hex as \"text\"",
        [SENT_DIGEST] = "the message is a digest already, and was hashed again; send it as "
                        "\"digest\"",
        [SENT_HEX_DIGEST] = "the message is a digest in hex, and was hashed again; send it as "
                            "\"digest\"",
        [SENT_MU] = "the message is a mu already, and was hashed again; send it as \"mu\"",
        [MU_SIGNED] = "the signer signed the message's mu as if it were the message; give the "
                      "signer the message, or tell it that the input is a mu",
    };

    if (alteration != AS_SENT)
        conclude(out, alteration < DIGEST_SIGNED ? REASON_LINE_ENDINGS : REASON_HASHED_TWICE, "%s",
                 sentences[alteration]);
}

static void describe_version(struct diagnosis *out, const struct failed_check *check,
                             uint32_t number)
{
    if (number < check->key->policy.min_verify_version) {
        conclude(out, REASON_RETIRED_VERSION,
                 "version %u made the signature, but the key's min_verify_version is %u; sign "
                 "again, or lower that",
                 number, check->key->policy.min_verify_version);
    } else if (check->version != 0 && number != check->version) {
        conclude(out, REASON_WRONG_KEY,
                 "version %u made the signature, not version %u; leave \"version\" out", number,
                 check->version);
        out->version = number;
    }
}

static bool differs(struct diagnosis *out, const struct sig_choices *found, enum sig_option option,
                    bool values_differ)
{
    if (!choices_have(found, option) || !values_differ)
        return false;
    out->changed.set |= OPTION_BIT(option);
    return true;
}

static void describe_options(struct diagnosis *out, const struct failed_check *check,
                             const struct sig_choices *found)
{
    const struct sig_options *used = &check->applied.options;
    const struct sig_options *right = &found->options;
    bool salt_was_fixed = choices_have(&check->applied, OPTION_SALT_LENGTH);

    out->changed.options = *right;
    out->dropped = check->given & ~found->set;
    if (differs(out, found, OPTION_PADDING, used->padding != right->padding))
        conclude(out, REASON_WRONG_PADDING,
                 "the signature has %s padding, not %s; set \"padding\" to \"%s\"",
                 padding_names[right->padding], padding_names[used->padding],
                 padding_names[right->padding]);
    if (differs(out, found, OPTION_ENCODING, used->encoding != right->encoding))
        conclude(out, REASON_WRONG_ENCODING, "the signature is %s",
                 right->encoding == ENCODING_RAW
                     ? "r then s, not DER; set \"encoding\" to \"raw\""
                     : "DER, not r then s; set \"encoding\" to \"der\"");
    if (differs(out, found, OPTION_HASH, used->hash != right->hash))
        conclude(out, REASON_WRONG_HASH, "the signer used %s, not %s; set \"hash\" to \"%s\"",
                 right->hash->name, used->hash->name, right->hash->name);
    if (differs(out, found, OPTION_SALT_LENGTH,
                salt_was_fixed && used->salt_length != right->salt_length))
        conclude(out, REASON_WRONG_SALT_LENGTH,
                 "the signature's salt has %d bytes, not %d; set \"salt_length\" to %d",
                 right->salt_length, used->salt_length, right->salt_length);
    if (differs(out, found, OPTION_TRAILER, used->trailer != right->trailer))
        conclude(out, REASON_WRONG_PADDING,
                 "the trailer is the other one; set \"trailer\" to \"%s\"",
                 right->trailer == TRAILER_EXPLICIT ? "explicit" : "implicit");

    /* The default, "hash" and "max" each stand for another length once these two change. */
    bool salt_may_move = choices_have(&out->changed, OPTION_HASH) ||
                         (choices_have(&out->changed, OPTION_TRAILER) &&
                          (check->given & OPTION_BIT(OPTION_SALT_LENGTH)) != 0);
    if (differs(out, found, OPTION_SALT_LENGTH,
                salt_was_fixed && salt_may_move && used->salt_length == right->salt_length))
        conclude(out, REASON_WRONG_SALT_LENGTH, "give \"salt_length\" as the number %d",
                 right->salt_length);
    if (differs(out, found, OPTION_LOW_S, used->low_s != right->low_s))
        conclude(out, REASON_WRONG_ENCODING,
                 "the signature's s is above half the order; set \"low_s\" to false");
    if (differs(out, found, OPTION_CONTEXT, used->context.len != right->context.len))
        conclude(out, REASON_WRONG_CONTEXT, "the signer used no context; leave \"context\" out");
}

bool conclude_from_trial(struct diagnosis *out, const struct failed_check *check,
                         const struct trial *trial)
{
    const struct key *key = check->key;
    struct sig_choices allowed = trial->choices;
    struct problem refusal;

    describe_alteration(out, trial->alteration);
    bool options_would_do =
        out->detail[0] == '\0' && trial->version->number >= key->policy.min_verify_version;
    describe_version(out, check, trial->version->number);
    describe_options(out, check, &trial->choices);
    if (policy_settle(&key->policy, trial->version->material, PURPOSE_VERIFY, &allowed, &refusal) !=
        ST_OK) {
        /* With nothing else amiss, what the policy forbids can only be a short salt. */
        conclude(out, REASON_WRONG_SALT_LENGTH, "%s", refusal.detail);
        options_would_do = false;
    }
    if (!options_would_do)
        out->changed.set = out->dropped = out->version = 0;
    if (out->detail[0] == '\0')
        conclude(out, REASON_UNKNOWN,
                 "the signature verified on a second try; suspect the machine");
    return true;
}
