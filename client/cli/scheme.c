#include "client/cli/scheme.h"

#include "client/cli/files.h"
#include "client/cli/mu.h"
#include "client/lib/keys.h"
#include "core/mldsa/params.h"

#define WHOLE_MESSAGE_MAX ((size_t)16 << 20)

const struct option scheme_options[] = {
    { "hash", "HASH", OPTION_TEXT, "hash", "default: the key's", .choices = HASH_CHOICES },
    { "padding", "PADDING", OPTION_TEXT, "padding", "RSA; default: the key's",
      .choices = PADDING_CHOICES },
    { "salt-length", "BYTES", OPTION_NUMBER_OR_WORD, "salt_length", "PSS", .choices = "hash max" },
    { "trailer", "TRAILER", OPTION_TEXT, "trailer", "ISO 9796-2", .choices = "implicit explicit" },
    { "encoding", "ENCODING", OPTION_TEXT, "encoding", "ECDSA", .choices = "der raw" },
    { "low-s", NULL, OPTION_FLAG, "low_s", .help = "ECDSA: s is at most half the order" },
    { "context", "TEXT", OPTION_TEXT, .help = "ML-DSA: the context string" },
    { "key-version", "N", OPTION_NUMBER, "version", .help = "use this version of the key only" },
    { 0 },
};

/* The user's choice, or else the key's default. */
static const char *chosen(const struct scheme *scheme, const json_t *members, const char *name)
{
    return text_of(json_object_get(members, name) != NULL ? members : scheme->reply, name);
}

/* The version that was asked for; or else the one that signs, then the rest from the newest. */
static enum status choose_versions(struct scheme *scheme, struct run *run)
{
    const json_t *all = json_object_get(scheme->reply, "versions");
    bool is_pinned = json_object_get(run->members, "version") != NULL;
    uint32_t likeliest = number_of(is_pinned ? run->members : scheme->reply, "version");
    int failed = 0;

    scheme->versions = json_array();
    for (size_t i = json_array_size(all); i-- > 0;) {
        json_t *version = json_array_get(all, i);

        if (number_of(version, "version") == likeliest)
            failed |= json_array_insert(scheme->versions, 0, version);
        else if (!is_pinned && !flag_of(version, "retired"))
            failed |= json_array_append(scheme->versions, version);
    }
    if (failed != 0)
        return FAIL_NO_MEMORY(&run->problem);
    if (json_array_size(scheme->versions) == 0) {
        run->hint = hint_for(ST_NOT_FOUND, "keys");
        return FAIL(&run->problem, ST_NOT_FOUND, "the key \"%s\" has no version %u",
                    run->operands[0], likeliest);
    }
    return ST_OK;
}

static enum status choose_context(struct scheme *scheme, struct run *run)
{
    const char *context = run_option(run, "context");

    if (context == NULL)
        return ST_OK;
    scheme->context = bytes_of_string(context);
    if (scheme->form != FORM_MU)
        return FAIL_USAGE(run, "--context is only for ML-DSA keys");
    if (scheme->context.len > MLDSA_CONTEXT_MAX)
        return FAIL_USAGE(run, "--context has at most %d bytes", MLDSA_CONTEXT_MAX);
    return ST_OK;
}

enum status scheme_find(struct scheme *out, struct run *run)
{
    const struct request request = { "GET", "keys", run->operands[0], .action = "scheme" };
    struct reply reply;
    enum status st = run_send(run, request, &reply);

    out->reply = json_incref(reply.json);
    reply_free(&reply);
    if (st != ST_OK)
        return st;
    if (text_of(out->reply, "type")[0] == '\0')
        return FAIL_STRANGE_REPLY(&run->problem);
    out->form = json_object_get(out->reply, "versions") != NULL ? FORM_MU : FORM_WHOLE;
    if ((st = choose_context(out, run)) != ST_OK)
        return st;
    if (out->form == FORM_MU)
        return choose_versions(out, run);
    if (text_of(out->reply, "hash")[0] == '\0')
        return ST_OK;
    if ((out->hash = hash_find(chosen(out, run->members, "hash"))) == NULL)
        return FAIL_USAGE(run, "--hash must be one of " HASH_CHOICES);
    out->form = padding_recovers(text_of(out->reply, "padding")) ? FORM_RECOVERABLE : FORM_DIGEST;
    return member_set(run->members, "hash", json_string(out->hash->name), &run->problem);
}

void scheme_free(struct scheme *scheme)
{
    json_decref(scheme->reply);
    json_decref(scheme->versions);
}

static void absorb_into_hash(void *state, struct bytes piece)
{
    hash_update(state, piece);
}

static enum status read_digest(const struct hash *hash, struct input *input, json_t *item,
                               struct problem *problem)
{
    uint8_t digest[HASH_SIZE_MAX];
    struct hash_state state;

    hash_begin(&state, hash);
    enum status st = input_scan(input, absorb_into_hash, &state, problem);
    if (st != ST_OK)
        return st;
    hash_end(&state, digest);
    return member_set(item, "digest", json_hex(bytes_of(digest, hash->size)), problem);
}

static enum status read_mu(const struct scheme *scheme, struct input *input, json_t *item,
                           struct problem *problem)
{
    json_t *items = json_array();
    enum status st = mu_read(items, scheme->versions, 0, 1, scheme->context, input, problem);

    if (st == ST_OK && json_object_update(item, json_array_get(items, 0)) != 0)
        st = FAIL_NO_MEMORY(problem);
    json_decref(items);
    return st;
}

enum status scheme_read(const struct scheme *scheme, struct input *input, json_t *item,
                        struct problem *problem)
{
    if (scheme->form == FORM_DIGEST)
        return read_digest(scheme->hash, input, item, problem);
    if (scheme->form == FORM_MU)
        return read_mu(scheme, input, item, problem);
    input->keep_max = WHOLE_MESSAGE_MAX;
    enum status st = input_scan(input, NULL, NULL, problem);
    if (st == ST_OK && !input->is_kept)
        return FAIL(problem, ST_TOO_LARGE,
                    "%.250s is over 16 MiB, and %s needs a message whole; use an ECDSA or RSA key, "
                    "or sign a file of checksums",
                    input_name(input->path),
                    scheme->form == FORM_RECOVERABLE ? "message recovery"
                                                     : text_of(scheme->reply, "type"));
    return st;
}

/* The formulas of docs/recovery.md. */
size_t scheme_capacity(const struct scheme *scheme, const json_t *members)
{
    const json_t *salt = json_object_get(members, "salt_length");
    const char *type = text_of(scheme->reply, "type");
    bool is_scheme_1 = strcmp(chosen(scheme, members, "padding"), "iso9796-2-ds1") == 0;
    size_t taken =
        scheme->hash->size + (strcmp(text_of(members, "trailer"), "explicit") == 0 ? 2 : 1);
    uint32_t bits = 0;

    if (!parse_number(type + strcspn(type, "0123456789"), &bits) || bits < 4 ||
        strcmp(text_of(members, "salt_length"), "max") == 0)
        return 0;
    if (!is_scheme_1)
        taken += json_is_integer(salt) ? (size_t)json_integer_value(salt) : scheme->hash->size;
    size_t block = (bits - (is_scheme_1 ? 4 : 2)) / 8;
    return block > taken ? block - taken : 0;
}
