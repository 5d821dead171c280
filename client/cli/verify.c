/* sealwax verify */
#include "client/cli/files.h"
#include "client/cli/mu.h"
#include "client/cli/output.h"
#include "client/cli/progress.h"
#include "client/cli/scheme.h"
#include "client/cli/signature_file.h"

#define ORDER_HINT "The signed file comes first: sealwax verify KEY FILE [SIG]"

struct verifier {
    struct run *run;
    struct scheme scheme;
    struct input input;
    json_t *verdict;
};

static enum status keep_verdict(struct verifier *verifier, json_t *verdict)
{
    if (!json_is_boolean(json_object_get(verdict, "valid")))
        return FAIL_STRANGE_REPLY(&verifier->run->problem);
    json_decref(verifier->verdict);
    verifier->verdict = json_incref(verdict);
    return ST_OK;
}

/* With a message, it is the raw body and the members go in the query. */
static enum status ask(struct verifier *verifier, json_t *members, const struct bytes *message)
{
    struct request request = { "POST", "keys", verifier->run->operands[0], .action = "verify" };
    struct reply reply;

    request.is_raw = message != NULL;
    if (request.is_raw) {
        request.query = members;
        request.body = *message;
    } else {
        request.json = members;
    }
    enum status st = run_send(verifier->run, request, &reply);
    if (st == ST_OK)
        st = keep_verdict(verifier, reply.json);
    reply_free(&reply);
    return st;
}

/*
 * A digest hides changed line endings, and for ECDSA another hash. So a small file goes whole, for
 * the diagnosis alone: if that fails or disagrees, the first verdict stands.
 */
static void diagnose_further(struct verifier *verifier)
{
    const struct bytes message = buffer_bytes(&verifier->input.kept);
    const struct bytes context = verifier->scheme.context;
    json_t *members = verifier->run->members;
    json_t *first = json_incref(verifier->verdict);

    if ((context.len > 0 && json_object_set_new(members, "context", json_base64(context)) != 0) ||
        ask(verifier, members, &message) != ST_OK || flag_of(verifier->verdict, "valid")) {
        json_decref(verifier->verdict);
        verifier->verdict = json_incref(first);
    }
    json_decref(first);
}

static enum status ask_versions(struct verifier *verifier, size_t first, size_t count)
{
    struct run *run = verifier->run;
    json_t *items = json_array();
    enum status st = mu_read(items, verifier->scheme.versions, first, count,
                             verifier->scheme.context, &verifier->input, &run->problem);

    for (size_t i = 0; st == ST_OK && i < count && !flag_of(verifier->verdict, "valid"); i++) {
        json_t *item = json_array_get(items, i);

        st = json_object_update_missing(item, run->members) != 0 ? FAIL_NO_MEMORY(&run->problem)
                                                                 : ask(verifier, item, NULL);
    }
    json_decref(items);
    return st;
}

/* Each version costs a hash of the file, so one that can be read twice tries the likeliest first.
 */
static enum status ask_with_mu(struct verifier *verifier)
{
    const char *path = verifier->input.path;
    uint64_t size = is_standard_stream(path) ? 0 : input_expected_size(path);
    size_t count = json_array_size(verifier->scheme.versions);
    size_t at_first = size > 0 ? 1 : count;
    enum status st = ask_versions(verifier, 0, at_first);

    if (st != ST_OK || flag_of(verifier->verdict, "valid") || at_first == count)
        return st;
    if (!flag_of(verifier->run->own, "quiet"))
        progress_start(size);
    return ask_versions(verifier, at_first, count - at_first);
}

/* The daemon vouches for the start that the signature carries, which need not be the file's. */
static enum status ask_with_recovery(struct verifier *verifier)
{
    struct problem *problem = &verifier->run->problem;
    const struct bytes file = buffer_bytes(&verifier->input.kept);
    size_t capacity = scheme_capacity(&verifier->scheme, verifier->run->members);
    struct bytes remainder =
        file.len > capacity ? bytes_of(file.data + capacity, file.len - capacity) : bytes_of("", 0);
    struct buffer message = { 0 };
    enum status st = ask(verifier, verifier->run->members, &remainder);

    if (st != ST_OK || !flag_of(verifier->verdict, "valid"))
        return st;
    if (!base64_of(&message, verifier->verdict, "message")) {
        st = FAIL_STRANGE_REPLY(problem);
    } else if (!bytes_equal(buffer_bytes(&message), file)) {
        json_t *verdict = json_pack("{sbssss}", "valid", false, "reason", "message_differs",
                                    "detail", "the signature is good, but carries another message");

        st = verdict == NULL ? FAIL_NO_MEMORY(problem) : keep_verdict(verifier, verdict);
        json_decref(verdict);
    }
    json_object_del(verifier->verdict, "message");
    buffer_free(&message);
    return st;
}

static enum status ask_once(struct verifier *verifier)
{
    struct run *run = verifier->run;
    json_t *item = json_copy(run->members);
    enum status st = item == NULL
                         ? FAIL_NO_MEMORY(&run->problem)
                         : scheme_read(&verifier->scheme, &verifier->input, item, &run->problem);
    const struct bytes message = buffer_bytes(&verifier->input.kept);

    if (st == ST_OK && verifier->scheme.form == FORM_RECOVERABLE)
        st = ask_with_recovery(verifier);
    else if (st == ST_OK)
        st = ask(verifier, item, verifier->scheme.form == FORM_WHOLE ? &message : NULL);
    json_decref(item);
    return st;
}

static enum status reach_verdict(struct verifier *verifier)
{
    enum status st = verifier->scheme.form == FORM_MU ? ask_with_mu(verifier) : ask_once(verifier);

    if (st == ST_OK && !flag_of(verifier->verdict, "valid") &&
        !scheme_needs_message(&verifier->scheme) && verifier->input.is_kept)
        diagnose_further(verifier);
    return st;
}

/* The daemon's `would_verify_with`, as options. */
static void show_remedy(const json_t *remedy)
{
    struct buffer line = { 0 };

    for (const struct option *option = scheme_options; option->name != NULL; option++) {
        const json_t *value =
            json_object_get(remedy, option->member != NULL ? option->member : option->name);

        if (json_is_boolean(value)) {
            buffer_printf(&line, " --%s%s", json_is_true(value) ? "" : "no-", option->name);
        } else if (json_is_null(value)) {
            buffer_printf(&line, " (and no --%s)", option->name);
        } else if (value != NULL) {
            buffer_printf(&line, " --%s ", option->name);
            value_append(&line, value, ",");
        }
    }
    if (line.len > 0 && buffer_string(&line) != NULL)
        say(stdout, "  It would verify with:%s", (const char *)line.data);
    buffer_free(&line);
}

static bool seems_out_of_order(const struct run *run)
{
    return has_suffix(run->operands[1], SIGNATURE_SUFFIX) &&
           !has_suffix(run_operand(run, 2, ""), SIGNATURE_SUFFIX);
}

static enum status show_verdict(struct run *run, json_t *verdict)
{
    const char *name = input_name(run->operands[1]);
    bool valid = flag_of(verdict, "valid");

    if (run->json) {
        if (json_object_set_new(verdict, "file", json_file_name(run->operands[1])) != 0)
            return FAIL_NO_MEMORY(&run->problem);
        print_json(verdict);
    } else if (!valid) {
        say(stdout, "%s: INVALID (%s)", name, text_of(verdict, "reason"));
        say_wrapped("", 2, text_of(verdict, "detail"));
        show_remedy(json_object_get(verdict, "would_verify_with"));
        if (run->operand_count == 3 && seems_out_of_order(run))
            say(stdout, "  " ORDER_HINT);
    } else if (!flag_of(run->own, "quiet")) {
        say(stdout, "%s: valid (%s, version %u)", name, run->operands[0],
            number_of(verdict, "version"));
    }
    return valid ? ST_OK : ST_INVALID_SIGNATURE;
}

static enum status read_signature(struct run *run)
{
    const char *file = run->operands[1];
    struct buffer beside = { 0 };
    struct buffer signature = { 0 };

    if (is_standard_stream(file) && is_standard_stream(run_operand(run, 2, "-")))
        return FAIL_USAGE(run, "to verify standard input, name the signature's file: KEY - SIG");
    buffer_printf(&beside, "%s" SIGNATURE_SUFFIX, file);
    const char *path = run_operand(run, 2, buffer_string(&beside));
    enum status st = path == NULL ? FAIL_NO_MEMORY(&run->problem)
                                  : signature_file_read(&signature, path, &run->problem);
    if (st == ST_NOT_FOUND && run->operand_count == 2)
        run->hint = seems_out_of_order(run)
                        ? ORDER_HINT
                        : "If the signature is elsewhere, name it: sealwax verify KEY FILE SIG";
    if (st == ST_OK)
        st = member_set(run->members, "signature", json_base64(buffer_bytes(&signature)),
                        &run->problem);
    buffer_free(&beside);
    buffer_free(&signature);
    return st;
}

static enum status verify(struct run *run)
{
    struct verifier verifier = {
        .run = run,
        .input = { .path = run->operands[1], .keep_max = INLINE_MESSAGE_MAX },
    };
    enum status st = ST_OK;

    if ((st = read_signature(run)) == ST_OK &&
        (st = member_set(run->members, "explain", json_true(), &run->problem)) == ST_OK &&
        (st = scheme_find(&verifier.scheme, run)) == ST_OK) {
        if (!flag_of(run->own, "quiet"))
            progress_start(input_expected_size(verifier.input.path));
        if ((st = reach_verdict(&verifier)) == ST_OK)
            st = show_verdict(run, verifier.verdict);
    }
    scheme_free(&verifier.scheme);
    buffer_free(&verifier.input.kept);
    json_decref(verifier.verdict);
    return st;
}

static const struct option options[] = {
    { "quiet", NULL, OPTION_FLAG, .help = "print nothing if it is valid", .letter = 'q' },
    { 0 },
};

const struct command verify_commands[] = {
    { NULL,
      "verify",
      "KEY FILE [SIG]",
      2,
      3,
      verify,
      "Check a file's signature, and say why it fails",
      { options, scheme_options },
      "SIG is FILE.sig unless it is named, and may be binary, base64 or hex. Either may be - for "
      "standard input. Exits with 1 if the signature is invalid.",
      "sealwax verify releases app.tar.gz\n"
      "sealwax verify firmware image.bin image.b64 --padding pss" },
    { 0 },
};
