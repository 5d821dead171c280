/* sealwax sign */
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "client/cli/batch.h"
#include "client/cli/files.h"
#include "client/cli/output.h"
#include "client/cli/progress.h"
#include "client/cli/scheme.h"
#include "client/cli/signature_file.h"

/* A batch goes once it carries this much, or has taken this much reading. */
#define BATCH_MESSAGES_ENOUGH ((size_t)4 << 20)
#define BATCH_READING_ENOUGH ((uint64_t)1 << 30)

struct signer {
    struct run *run;
    struct scheme scheme;
    const char *output; /* NULL for FILE.sig */
    const char *format; /* NULL for the default */
    json_t *results;    /* one object for each file so far */
    size_t signed_count;
    bool any_failed;

    struct batch_size batch_size;
    json_t *items; /* read, and not yet sent */
    struct {
        const char *path;
        json_t *result;
    } waiting[BATCH_MAX];
    size_t message_bytes;
    uint64_t bytes_read;
};

/* One file's failure does not stop the others. */
static enum status note_failure(struct signer *signer, json_t *result,
                                const struct problem *problem)
{
    signer->any_failed = true;
    say(stderr, "sealwax: %s", problem->detail);
    return member_set(result, "error", json_problem(problem), &signer->run->problem);
}

static enum status write_signature(struct signer *signer, const char *path, struct bytes signature,
                                   json_t *result, struct problem *problem)
{
    const char *target = signer->output != NULL ? signer->output : path;
    bool to_stream = is_standard_stream(target);
    const char *preset = to_stream && isatty(STDOUT_FILENO) ? "base64" : "binary";
    struct buffer contents = { 0 };
    struct buffer name = { 0 };
    enum status st = ST_OK;

    signature_encode(&contents, signature, signer->format != NULL ? signer->format : preset);
    buffer_printf(&name, "%s%s", target, signer->output != NULL ? "" : SIGNATURE_SUFFIX);
    if (contents.failed || (target = buffer_string(&name)) == NULL)
        st = FAIL_NO_MEMORY(problem);
    else if (to_stream && !signer->run->json)
        print_file(buffer_bytes(&contents));
    else if (!to_stream)
        st = (signer->output != NULL ? file_write : file_replace)(target, buffer_bytes(&contents),
                                                                  problem);
    if (st == ST_OK && !to_stream)
        st = member_set(result, "signature_file", json_file_name(target), problem);
    if (st == ST_OK && !to_stream && !signer->run->json && !flag_of(signer->run->own, "quiet"))
        say(stdout, "Wrote %s (%s, version %u)", target, text_of(result, "key"),
            number_of(result, "version"));
    buffer_free(&contents);
    buffer_free(&name);
    return st;
}

/* All items have the same options, so the daemon's refusal of one ends the run. */
static enum status take_reply(struct signer *signer, const char *path, json_t *result,
                              json_t *reply)
{
    struct problem *fatal = &signer->run->problem;
    struct buffer signature = { 0 };
    struct problem problem;
    enum status st = ST_OK;

    json_object_del(reply, "remainder"); /* it is the end of the file */
    if (json_object_get(reply, "error") != NULL) {
        st = refusal_from(json_object_get(reply, "error"), fatal);
        signer->run->hint = hint_for(st, "keys");
    } else if (!base64_of(&signature, reply, "signature") || signature.len == 0) {
        st = FAIL_STRANGE_REPLY(fatal);
    } else if (json_object_update_missing(result, reply) != 0) {
        st = FAIL_NO_MEMORY(fatal);
    } else if (write_signature(signer, path, buffer_bytes(&signature), result, &problem) != ST_OK) {
        st = note_failure(signer, result, &problem);
    } else {
        signer->signed_count++;
    }
    buffer_free(&signature);
    return st;
}

static enum status send_waiting(struct signer *signer)
{
    enum status st = ST_OK;

    for (size_t next = 0; st == ST_OK && json_array_size(signer->items) > 0;) {
        struct reply reply;

        st = batch_sign_some(signer->run, &signer->batch_size, signer->items, &reply);
        const json_t *replies = json_object_get(reply.json, "results");
        for (size_t i = 0; st == ST_OK && i < json_array_size(replies); i++, next++)
            st = take_reply(signer, signer->waiting[next].path, signer->waiting[next].result,
                            json_array_get(replies, i));
        reply_free(&reply);
    }
    signer->message_bytes = 0;
    signer->bytes_read = 0;
    return st;
}

static enum status send_raw(struct signer *signer, const struct input *input, json_t *result)
{
    struct run *run = signer->run;
    const struct request request = { "POST",           "keys",
                                     run->operands[0], "sign",
                                     run->members,     .body = buffer_bytes(&input->kept),
                                     .is_raw = true };
    struct reply reply = { 0 };
    enum status st = send_waiting(signer);

    if (st == ST_OK && (st = run_send(run, request, &reply)) == ST_OK)
        st = take_reply(signer, input->path, result, reply.json);
    reply_free(&reply);
    return st;
}

static enum status enqueue(struct signer *signer, const struct input *input, json_t *item,
                           json_t *result)
{
    size_t place = json_array_size(signer->items);

    if ((scheme_needs_message(&signer->scheme) &&
         json_object_set_new(item, "message", json_base64(buffer_bytes(&input->kept))) != 0) ||
        json_array_append(signer->items, item) != 0)
        return FAIL_NO_MEMORY(&signer->run->problem);
    signer->waiting[place].path = input->path;
    signer->waiting[place].result = result;
    signer->message_bytes += input->kept.len;
    signer->bytes_read += input->size;
    bool full = place + 1 == BATCH_MAX || signer->message_bytes >= BATCH_MESSAGES_ENOUGH ||
                signer->bytes_read >= BATCH_READING_ENOUGH;
    return full ? send_waiting(signer) : ST_OK;
}

static enum status sign_file(struct signer *signer, const char *path)
{
    json_t *result = json_pack("{so}", "file", json_file_name(path));
    json_t *item = json_object();
    struct input input = { .path = path };
    struct problem problem;
    enum status st = ST_OK;

    if (json_array_append_new(signer->results, result) != 0 || item == NULL)
        st = FAIL_NO_MEMORY(&signer->run->problem);
    else if (scheme_read(&signer->scheme, &input, item, &problem) != ST_OK)
        st = note_failure(signer, result, &problem);
    else if (input.kept.len > INLINE_MESSAGE_MAX)
        st = send_raw(signer, &input, result);
    else
        st = enqueue(signer, &input, item, result);
    json_decref(item);
    buffer_free(&input.kept);
    return st;
}

/* Fills `out` with a name that is the same however the path spells its folder. */
static void name_place(struct buffer *out, const char *path)
{
    const char *slash = strrchr(path, '/');
    const char *name = slash == NULL ? path : slash + 1;
    struct stat folder;

    out->len = 0;
    buffer_printf(out, "%.*s.", (int)(name - path), path);
    if (buffer_string(out) != NULL && stat((const char *)out->data, &folder) == 0) {
        out->len = 0;
        buffer_printf(out, "%ju:%ju", (uintmax_t)folder.st_dev, (uintmax_t)folder.st_ino);
    }
    buffer_printf(out, "/%s", name);
}

/* `sealwax sign KEY *` a second time must not sign the signatures that it is about to replace. */
static enum status drop_own_signatures(struct run *run)
{
    json_t *targets = json_object();
    struct buffer place = { 0 };
    size_t kept = 1;
    enum status st = ST_OK;

    for (size_t i = 1; st == ST_OK && i < run->operand_count; i++) {
        name_place(&place, run->operands[i]);
        buffer_append_string(&place, SIGNATURE_SUFFIX);
        if (json_object_set_new_nocheck(targets, buffer_string(&place), json_true()) != 0)
            st = FAIL_NO_MEMORY(&run->problem);
    }
    for (size_t i = 1; st == ST_OK && i < run->operand_count; i++) {
        name_place(&place, run->operands[i]);
        if (json_object_get(targets, buffer_string(&place)) == NULL)
            run->operands[kept++] = run->operands[i];
    }
    if (st == ST_OK && kept < run->operand_count && !flag_of(run->own, "quiet"))
        say(stderr, "sealwax: left out the .sig files of the others (%zu)",
            run->operand_count - kept);
    run->operand_count = kept;
    json_decref(targets);
    buffer_free(&place);
    return st;
}

static bool is_same_file(const char *input, const char *output)
{
    struct stat a;
    struct stat b;

    return (is_standard_stream(input) ? fstat(STDIN_FILENO, &a) : stat(input, &a)) == 0 &&
           S_ISREG(a.st_mode) && !is_standard_stream(output) && stat(output, &b) == 0 &&
           a.st_dev == b.st_dev && a.st_ino == b.st_ino;
}

static enum status check_usage(const struct signer *signer)
{
    struct run *run = signer->run;
    const char *format = signer->format != NULL ? signer->format : "hex";
    const char *target = signer->output != NULL ? signer->output : run->operands[1];

    if (strcmp(format, "binary") != 0 && strcmp(format, "base64") != 0 &&
        strcmp(format, "hex") != 0)
        return FAIL_USAGE(run, "--format must be binary, base64 or hex");
    if (strcmp(format, "binary") == 0 && is_standard_stream(target) && isatty(STDOUT_FILENO))
        return FAIL_USAGE(run, "a binary signature would garble the terminal; give --output FILE");
    if (signer->output != NULL && run->operand_count > 2)
        return FAIL_USAGE(run, "--output is for one file only");
    if (signer->output != NULL && is_same_file(run->operands[1], signer->output))
        return FAIL_USAGE(run, "--output would replace the very file that is signed");
    for (size_t i = 1; i < run->operand_count && run->operand_count > 2; i++) {
        if (is_standard_stream(run->operands[i]))
            return FAIL_USAGE(run, "standard input must be the only file");
    }
    return ST_OK;
}

static enum status sign_all(struct signer *signer)
{
    struct run *run = signer->run;
    uint64_t total = 0;
    enum status st = ST_OK;

    for (size_t i = 1; i < run->operand_count; i++)
        total += input_expected_size(run->operands[i]);
    if (!flag_of(run->own, "quiet"))
        progress_start(total);
    for (size_t i = 1; st == ST_OK && i < run->operand_count; i++)
        st = sign_file(signer, run->operands[i]);
    if (st == ST_OK)
        st = send_waiting(signer);
    if (st != ST_OK && signer->signed_count > 0)
        say(stderr, "sealwax: stopped with %zu of %zu files signed", signer->signed_count,
            run->operand_count - 1);
    if (run->json) {
        print_new_json(json_pack("{sOso*}", "results", signer->results, "error",
                                 st == ST_OK ? NULL : json_problem(&run->problem)));
        run->json = false; /* a script gets one document */
    }
    run->reported = st == ST_OK;
    return st == ST_OK && signer->any_failed ? ST_SYSTEM : st;
}

static enum status sign(struct run *run)
{
    struct signer signer = { .run = run,
                             .output = output_path(run_option(run, "output")),
                             .format = run_option(run, "format"),
                             .results = json_array(),
                             .items = json_array() };
    enum status st = ST_OK;

    if ((st = check_usage(&signer)) == ST_OK && (st = scheme_find(&signer.scheme, run)) == ST_OK &&
        (st = drop_own_signatures(run)) == ST_OK)
        st = sign_all(&signer);
    scheme_free(&signer.scheme);
    json_decref(signer.results);
    json_decref(signer.items);
    return st;
}

static const struct option options[] = {
    { "output", "FILE", OPTION_PATH,
      .help = "where one file's signature goes; - is standard output", .letter = 'o' },
    { "format", "FORMAT", OPTION_TEXT, .help = "default binary, but base64 on a terminal",
      .choices = "binary base64 hex" },
    { "quiet", NULL, OPTION_FLAG, .help = "print only errors", .letter = 'q' },
    { "deterministic", NULL, OPTION_FLAG, "deterministic",
      .help = "ECDSA: the same signature each time" },
    { 0 },
};

const struct command sign_commands[] = {
    { NULL,
      "sign",
      "KEY FILE...",
      2,
      SIZE_MAX,
      sign,
      "Sign files, writing FILE.sig for each",
      { options, scheme_options },
      "Files are hashed here, at any size, and only the digests are sent. Ed25519 and message "
      "recovery send the file itself, up to 16 MiB. The FILE - is standard input, whose signature "
      "goes to standard output.",
      "sealwax sign releases dist/*.tar.gz\n"
      "tar c src | tee src.tar | sealwax sign releases - > src.tar.sig\n"
      "sealwax sign firmware image.bin --padding pss --hash sha384" },
    { 0 },
};
