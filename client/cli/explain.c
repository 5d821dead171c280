/* sealwax explain: the daemon's walk-through, laid out for a terminal. */
#include <unistd.h>

#include "client/cli/command.h"
#include "client/cli/files.h"
#include "client/cli/output.h"
#include "client/cli/table.h"

#define MESSAGE_MAX 4096
#define INDENT 4
#define ROWS_AT_EACH_END 3
#define CELL_DIGITS 16

/* "RSA Signature: Behind the Scenes", sections 3.3 and 4. docs/explain.md has the primes as sums.
 */
#define PAPER_TEXT "Elektrotehnicki fakultet u Beogradu."
#define PAPER_PRIME(last_digits)                                                                   \
    "8000000000000000000000000000000000000000000000000000000000000000"                             \
    "80000000000000000000000000000000800000100000000000" last_digits

static const char *const paper[][2] = {
    { "p", PAPER_PRIME("0400000000059d") },
    { "q", PAPER_PRIME("00000000000783") },
    { "e", "7" },
    { "hash", "sha1" },
    { "padding", "textbook" },
};

static const char *const stage_titles[][2] = {
    { "key", "Making the key" },       { "hash", "Hashing the message" },
    { "padding", "Padding the hash" }, { "sign", "Signing" },
    { "verify", "Verifying" },
};

static void show_stage(int number, const char *stage)
{
    for (size_t i = 0; i < COUNT_OF(stage_titles); i++) {
        if (strcmp(stage, stage_titles[i][0]) == 0)
            stage = stage_titles[i][1];
    }
    say(stdout, "== %d. %s ==", number, stage);
    say(stdout, "%s", "");
}

static void show_hex(int indent, const char *hex, size_t len)
{
    size_t room = terminal_width(STDOUT_FILENO) >= 64 + 2 * INDENT ? 64 : 32;

    for (size_t at = 0; at < len; at += room)
        say(stdout, "%*s%.*s", indent, "", (int)(len - at < room ? len - at : room), hex + at);
}

static void show_fields(const json_t *fields, const char *hex)
{
    for (size_t i = 0; i < json_array_size(fields); i++) {
        const json_t *field = json_array_get(fields, i);
        size_t start = 2 * (size_t)number_of(field, "offset");
        size_t len = 2 * (size_t)number_of(field, "length");
        char text[PROBLEM_DETAIL_MAX];

        snprintf(text, sizeof text, "%s, %zu byte%s: %s", text_of(field, "name"), len / 2,
                 len == 2 ? "" : "s", text_of(field, "about"));
        say_wrapped("    - ", INDENT + 2, text);
        if (start + len <= strlen(hex))
            show_hex(INDENT + 2, hex + start, len);
    }
}

static void add_cell(struct table *table, const json_t *value, bool full)
{
    const char *hex = json_is_string(value) ? json_string_value(value) : "";
    struct buffer text = { 0 };
    size_t len = strlen(hex);

    if (full || len <= CELL_DIGITS)
        buffer_append_string(&text, hex);
    else
        buffer_printf(&text, "%.6s..%s", hex, hex + len - 6);
    table_add_buffer(table, &text);
}

static void show_table(const json_t *source, bool full)
{
    const json_t *columns = json_object_get(source, "columns");
    const json_t *rows = json_object_get(source, "rows");
    struct table table = { .columns = json_array_size(columns), .indent = INDENT };
    size_t count = json_array_size(rows);
    bool cut = !full && count > 2 * ROWS_AT_EACH_END + 1;

    if (table.columns == 0 || table.columns > TABLE_COLUMNS_MAX)
        return;
    for (size_t column = 0; column < table.columns; column++)
        add_cell(&table, json_array_get(columns, column), true);
    for (size_t row = 0; row < count; row++) {
        bool gap = cut && row == ROWS_AT_EACH_END;

        for (size_t column = 0; column < table.columns; column++) {
            if (gap)
                table_add(&table, "..");
            else
                add_cell(&table, json_array_get(json_array_get(rows, row), column), full);
        }
        if (gap)
            row = count - ROWS_AT_EACH_END - 1;
    }
    table_print(&table);
    if (cut)
        say(stdout, "%*s(%zu rows; --full shows them all)", INDENT, "", count);
}

static void show_walk(const json_t *walk, bool full)
{
    const json_t *steps = json_object_get(walk, "steps");
    const json_t *warnings = json_object_get(walk, "warnings");
    const char *stage = "";
    int stages = 0;

    for (size_t i = 0; i < json_array_size(steps); i++) {
        const json_t *step = json_array_get(steps, i);
        const char *hex = text_of(step, "hex");
        uint32_t bits = number_of(step, "bits");

        if (strcmp(stage, text_of(step, "stage")) != 0)
            show_stage(++stages, stage = text_of(step, "stage"));
        say(stdout, "%s (%u bit%s)", text_of(step, "name"), bits, bits == 1 ? "" : "s");
        say_wrapped("", 2, text_of(step, "about"));
        show_hex(INDENT, hex, strlen(hex));
        show_fields(json_object_get(step, "fields"), hex);
        show_table(json_object_get(step, "table"), full);
        say(stdout, "%s", "");
    }
    for (size_t i = 0; i < json_array_size(warnings); i++) {
        const char *warning = json_string_value(json_array_get(warnings, i));

        say_wrapped("Warning: ", strlen("Warning: "), warning == NULL ? "" : warning);
    }
    say(stdout, "The signature is %s.", flag_of(walk, "valid") ? "valid" : "INVALID");
}

static enum status choose_input(struct run *run)
{
    bool from_paper = flag_of(run->own, "paper");
    const char *path = run_option(run, "file");
    const char *text = run_operand(run, 0, from_paper ? PAPER_TEXT : "Hello, world.");
    struct buffer file = { 0 };
    enum status st = ST_OK;

    if (path != NULL && run->operand_count > 0)
        return FAIL_USAGE(run, "give TEXT or --file, not both");
    if (from_paper && json_object_get(run->members, "type") != NULL)
        return FAIL_USAGE(run, "--paper has its own key; leave out --type");
    for (size_t i = 0; st == ST_OK && from_paper && i < COUNT_OF(paper); i++) {
        if (json_object_get(run->members, paper[i][0]) == NULL)
            st = member_set(run->members, paper[i][0], json_string(paper[i][1]), &run->problem);
    }
    if (path == NULL && is_standard_stream(text))
        path = text;
    if (st == ST_OK && path != NULL)
        st = file_read(&file, path, MESSAGE_MAX, &run->problem);
    if (st == ST_OK)
        st = member_set(run->members, "message",
                        json_base64(path != NULL ? buffer_bytes(&file) : bytes_of_string(text)),
                        &run->problem);
    buffer_free(&file);
    return st;
}

static enum status explain(struct run *run)
{
    const struct request request = { "POST", "explain", .json = run->members, .expects = "valid" };
    struct reply reply = { 0 };
    enum status st = choose_input(run);

    if (st == ST_OK && (st = run_send(run, request, &reply)) == ST_OK) {
        if (run->json)
            print_json(reply.json);
        else
            show_walk(reply.json, flag_of(run->own, "full"));
        st = flag_of(reply.json, "valid") ? ST_OK : ST_INVALID_SIGNATURE;
    }
    reply_free(&reply);
    return st;
}

static const struct option options[] = {
    { "paper", NULL, OPTION_FLAG,
      .help = "the key, text, hash and padding of the paper \"RSA Signature: Behind the Scenes\"" },
    { "file", "FILE", OPTION_PATH, .help = "the message, of at most 4 KiB, instead of TEXT" },
    { "type", "TYPE", OPTION_TEXT, "type", "default rsa-2048", CLASSIC_TYPES, 't' },
    { "p", "HEX", OPTION_TEXT, "p",
      .help = "a prime of your own, instead of --type; never a real key's" },
    { "q", "HEX", OPTION_TEXT, "q", .help = "the other prime" },
    { "e", "HEX", OPTION_TEXT, "e", .help = "the public exponent (default 10001)" },
    { "hash", "HASH", OPTION_TEXT, "hash", "sha1 shows its 80 steps", .choices = HASH_CHOICES },
    { "padding", "PADDING", OPTION_TEXT, "padding", "default pkcs1",
      .choices = PADDING_CHOICES " textbook" },
    { "salt-length", "BYTES", OPTION_NUMBER_OR_WORD, "salt_length", "PSS", .choices = "hash max" },
    { "trailer", "TRAILER", OPTION_TEXT, "trailer", "ISO 9796-2", .choices = "implicit explicit" },
    { "full", NULL, OPTION_FLAG, .help = "do not shorten tables" },
    { 0 },
};

const struct command explain_commands[] = {
    { NULL,
      "explain",
      "[TEXT]",
      0,
      1,
      explain,
      "Show every number in the making of a signature",
      { options },
      "Uses a throwaway key, never a stored one. Numbers are in hex.",
      "sealwax explain --paper | less\n"
      "sealwax explain 'Pay Bob 10' --padding pss\n"
      "sealwax explain hello --type ecdsa-p256" },
    { 0 },
};
