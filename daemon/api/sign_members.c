#include "daemon/api/sign_members.h"

#include "daemon/json/digest.h"
#include "daemon/json/emit.h"

#define SALT_LENGTH_MAX 65535 /* the key sets the real limit */

static const char *const input_names[] = { "message", "text", "digest", "mu" };
static const char *const trailer_names[] = {
    [TRAILER_IMPLICIT] = "implicit", [TRAILER_EXPLICIT] = "explicit"
};
static const char *const encoding_names[] = { [ENCODING_DER] = "der", [ENCODING_RAW] = "raw" };

enum status sign_members_known(const struct members *members, enum purpose purpose,
                               enum sign_place place)
{
    const char *names[COUNT_OF(input_names) + OPTION_COUNT + 6];
    size_t count = 0;

    for (size_t i = 0; place != IN_QUERY && i < COUNT_OF(input_names); i++)
        names[count++] = input_names[i];
    if (purpose == PURPOSE_VERIFY) {
        names[count++] = "signature";
        names[count++] = "explain";
    }
    if (purpose == PURPOSE_VERIFY && place != IN_QUERY)
        names[count++] = "remainder";
    for (size_t i = 0; i < OPTION_COUNT; i++)
        names[count++] = option_names[i];
    names[count++] = "version";
    if (place == IN_BODY)
        names[count++] = "batch";
    names[count] = NULL;
    return members_known(members, names);
}

static enum status read_hash(const struct members *members, const char *name,
                             const struct hash **out)
{
    const char *text = "";
    enum status st = member_string(members, name, &text);

    if (st == ST_OK && (*out = hash_find(text)) == NULL)
        return FAIL(members->problem, ST_BAD_REQUEST,
                    "\"%s\" must be one of sha1, sha224, sha256, sha384, sha512, sha3-224, "
                    "sha3-256, sha3-384, sha3-512",
                    name);
    return st;
}

static enum status read_salt_length(const struct members *members, const char *name, int *out)
{
    static const char *const words[] = { "hash", "max" };
    uint32_t number = 0;
    size_t word = 0;

    if (member_number(members, name, 0, SALT_LENGTH_MAX, &number) == ST_OK)
        *out = (int)number;
    else if (member_word(members, name, words, COUNT_OF(words), &word) == ST_OK)
        *out = word == 0 ? SALT_HASH : SALT_MAX;
    else
        return FAIL(members->problem, ST_BAD_REQUEST,
                    "\"%s\" must be a number of bytes, \"hash\" or \"max\"", name);
    return ST_OK;
}

static enum status read_option(const struct members *members, enum sig_option option,
                               struct sig_options *options)
{
    const char *name = option_names[option];
    enum status st = ST_OK;
    size_t word = 0;

    switch (option) {
    case OPTION_HASH:
        return read_hash(members, name, &options->hash);
    case OPTION_PADDING:
        st = member_word(members, name, padding_names, PADDING_COUNT, &word);
        options->padding = (enum padding)word;
        return st;
    case OPTION_SALT_LENGTH:
        return read_salt_length(members, name, &options->salt_length);
    case OPTION_TRAILER:
        st = member_word(members, name, trailer_names, COUNT_OF(trailer_names), &word);
        options->trailer = (enum trailer)word;
        return st;
    case OPTION_ENCODING:
        st = member_word(members, name, encoding_names, COUNT_OF(encoding_names), &word);
        options->encoding = (enum encoding)word;
        return st;
    case OPTION_LOW_S:
        return member_bool(members, name, &options->low_s);
    case OPTION_DETERMINISTIC:
        return member_bool(members, name, &options->deterministic);
    case OPTION_CONTEXT: /* decoded when an item is chosen */
        return ST_OK;
    case OPTION_COUNT:
        break;
    }
    return FAIL(members->problem, ST_SYSTEM, "the option \"%s\" has no reader", name);
}

static enum status read_member(struct sign_members *out, const struct members *members,
                               const char *name)
{
    for (size_t i = 0; i < COUNT_OF(input_names); i++) {
        if (strcmp(name, input_names[i]) != 0)
            continue;
        if (out->input.object == members->object)
            return FAIL(members->problem, ST_BAD_REQUEST,
                        "give only one of \"message\", \"text\", \"digest\" and \"mu\", not both "
                        "\"%s\" and \"%s\"",
                        out->input_name, name);
        out->input = *members;
        out->input_name = input_names[i];
        return ST_OK;
    }
    for (enum sig_option option = 0; option < OPTION_COUNT; option++) {
        if (strcmp(name, option_names[option]) == 0) {
            out->choices.set |= OPTION_BIT(option);
            if (option == OPTION_CONTEXT)
                out->context = *members;
            return read_option(members, option, &out->choices.options);
        }
    }
    if (strcmp(name, "signature") == 0)
        out->signature = *members;
    else if (strcmp(name, "remainder") == 0)
        out->remainder = *members;
    else if (strcmp(name, "explain") == 0)
        return member_bool(members, name, &out->explain);
    else if (strcmp(name, "version") == 0)
        return member_number(members, name, 1, UINT32_MAX, &out->version);
    return ST_OK;
}

enum status sign_members_read(struct sign_members *out, const struct members *members)
{
    const char *name = NULL;
    json_t *value = NULL;

    json_object_foreach(members->object, name, value)
    {
        enum status st = json_is_null(value) ? ST_OK : read_member(out, members, name);

        if (st != ST_OK)
            return st;
    }
    return ST_OK;
}

/* A batch's default is decoded for each item, so its text counts against the request each time. */
static enum status prepare_to_decode(struct signing *signing, const struct members *members,
                                     const char *name, struct buffer *work)
{
    struct bytes text = { 0 };
    enum status st = member_text(members, name, &text);

    work->len = 0;
    return st != ST_OK ? st : signing_count_input(signing, text.len);
}

static enum status decode(struct signing *signing, const struct members *members, const char *name,
                          struct buffer *work)
{
    enum status st = prepare_to_decode(signing, members, name, work);

    return st != ST_OK ? st : member_base64(members, name, work);
}

static enum status decode_signed(struct signing *signing, const struct members *members,
                                 const char *name, struct buffer *work)
{
    enum status st = prepare_to_decode(signing, members, name, work);

    return st != ST_OK ? st : member_signed_bytes(members, name, work);
}

enum status sign_members_choose(struct signing *signing, struct item *item,
                                const struct sign_members *members)
{
    struct sig_choices choices = members->choices;
    struct buffer context = { 0 };
    enum status st = ST_OK;

    if (members->context.object != NULL)
        st = decode_signed(signing, &members->context, option_names[OPTION_CONTEXT], &context);
    choices.options.context = buffer_bytes(&context);
    if (st == ST_OK && (st = signing_choose(signing, item, choices, members->version)) == ST_OK &&
        members->explain)
        st = signing_explain(signing, item, choices, members->version);
    buffer_free(&context);
    return st;
}

enum status sign_members_set_signature(struct signing *signing, struct item *item,
                                       const struct sign_members *members, struct buffer *work)
{
    if (signing->purpose == PURPOSE_SIGN)
        return ST_OK;
    if (members->signature.object == NULL)
        return FAIL(&signing->call->problem, ST_BAD_REQUEST, "\"signature\" is required");
    enum status st = decode(signing, &members->signature, "signature", work);
    return st != ST_OK ? st : signing_set_signature(signing, item, buffer_bytes(work));
}

static enum status set_hashed(struct signing *signing, struct item *item,
                              const struct members *members, const char *name, struct buffer *work)
{
    enum status st = prepare_to_decode(signing, members, name, work);

    if (st != ST_OK || (st = member_digest(members, name, work)) != ST_OK)
        return st;
    return strcmp(name, "mu") == 0 ? signing_set_mu(signing, item, buffer_bytes(work))
                                   : signing_set_digest(signing, item, buffer_bytes(work));
}

enum status sign_members_set_input(struct signing *signing, struct item *item,
                                   const struct sign_members *members, struct buffer *work)
{
    struct problem *problem = &signing->call->problem;
    const struct members *source = &members->input;
    const char *name = members->input_name;
    struct bytes text = { 0 };
    enum status st = ST_OK;

    if (item->form == INPUT_RECOVERABLE && signing->purpose == PURPOSE_VERIFY) {
        if (name != NULL)
            return FAIL(problem, ST_BAD_REQUEST,
                        "the signature carries the message: send \"remainder\", not \"%s\"", name);
        source = &members->remainder;
        name = "remainder";
    } else if (members->remainder.object != NULL) {
        return FAIL(problem, ST_BAD_REQUEST, "\"remainder\" is only for message recovery");
    } else if (name == NULL) {
        return FAIL(problem, ST_BAD_REQUEST,
                    "give one of \"message\" (base64), \"text\" and \"%s\"",
                    signing->key->type.family->begin_mu == NULL ? "digest" : "mu");
    }

    if (strcmp(name, "digest") == 0 || strcmp(name, "mu") == 0)
        return set_hashed(signing, item, source, name, work);
    if (strcmp(name, "text") != 0)
        return (st = decode_signed(signing, source, name, work)) != ST_OK
                   ? st
                   : signing_set_message(signing, item, buffer_bytes(work));
    if ((st = member_text(source, name, &text)) != ST_OK ||
        (st = signing_count_input(signing, text.len)) != ST_OK)
        return st;
    return signing_set_message(signing, item, text);
}

void sign_members_emit_options(struct buffer *out, const struct sig_options *options, unsigned set)
{
    if ((set & OPTION_BIT(OPTION_HASH)) != 0)
        emit_string(out, option_names[OPTION_HASH], options->hash->name);
    if ((set & OPTION_BIT(OPTION_PADDING)) != 0)
        emit_string(out, option_names[OPTION_PADDING], padding_names[options->padding]);
    if ((set & OPTION_BIT(OPTION_SALT_LENGTH)) != 0 && options->salt_length >= 0)
        emit_number(out, option_names[OPTION_SALT_LENGTH], (uint64_t)options->salt_length);
    if ((set & OPTION_BIT(OPTION_TRAILER)) != 0)
        emit_string(out, option_names[OPTION_TRAILER], trailer_names[options->trailer]);
    if ((set & OPTION_BIT(OPTION_ENCODING)) != 0)
        emit_string(out, option_names[OPTION_ENCODING], encoding_names[options->encoding]);
    if ((set & OPTION_BIT(OPTION_LOW_S)) != 0)
        emit_bool(out, option_names[OPTION_LOW_S], options->low_s);
    if ((set & OPTION_BIT(OPTION_DETERMINISTIC)) != 0)
        emit_bool(out, option_names[OPTION_DETERMINISTIC], options->deterministic);
    if ((set & OPTION_BIT(OPTION_CONTEXT)) != 0)
        emit_base64(out, option_names[OPTION_CONTEXT], options->context);
}
