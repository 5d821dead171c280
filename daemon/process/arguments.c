#include "daemon/process/arguments.h"

#include <ctype.h>
#include <stdlib.h>

static bool is_flag(const struct option_spec *spec)
{
    return spec->kind == VALUE_FLAG || spec->kind == VALUE_ACTION;
}

/* `source` is how the user wrote it: --workers or SEALWAXD_WORKERS. */
static enum status set(void *values, const struct option_spec *spec, const char *value,
                       const char *source, struct problem *problem)
{
    void *member = (char *)values + spec->offset;

    if (spec->kind == VALUE_TEXT || spec->kind == VALUE_LIST) {
        if (value[0] == '\0')
            return FAIL(problem, ST_BAD_REQUEST, "%s needs a value", source);
        *(const char **)member = value;
    } else if (spec->kind == VALUE_NUMBER) {
        unsigned long number =
            value[strspn(value, "0123456789")] == '\0' ? strtoul(value, NULL, 10) : 0;

        if (number < 1 || number > spec->most)
            return FAIL(problem, ST_BAD_REQUEST, "%s takes a number from 1 to %u, not \"%s\"",
                        source, spec->most, value);
        *(uint32_t *)member = (uint32_t)number;
    } else {
        bool on = strcmp(value, "true") == 0 || strcmp(value, "1") == 0;

        if (!on && strcmp(value, "false") != 0 && strcmp(value, "0") != 0)
            return FAIL(problem, ST_BAD_REQUEST, "%s takes true or false, not \"%s\"", source,
                        value);
        *(bool *)member = on;
    }
    return ST_OK;
}

static enum status read_environment(void *values, const struct option_spec *spec,
                                    struct problem *problem)
{
    char variable[64] = ENVIRONMENT_PREFIX;
    char *end = variable + strlen(ENVIRONMENT_PREFIX);

    for (const char *c = spec->name; *c != '\0'; c++)
        *end++ = (char)(*c == '-' ? '_' : toupper((unsigned char)*c));
    const char *value = getenv(variable);
    if (value == NULL || value[0] == '\0')
        value = spec->preset;
    return value == NULL ? ST_OK : set(values, spec, value, variable, problem);
}

struct reader {
    void *values;
    struct option_table table;
    char *const *next, *const *end;
    uint64_t given; /* by position in the table */
};

/* Not getopt_long: it accepts prefixes, which a later option would break. */
static const struct option_spec *find_spec(struct option_table table, struct bytes name)
{
    for (size_t i = 0; i < table.count; i++) {
        if (bytes_equal(name, bytes_of_string(table.specs[i].name)))
            return &table.specs[i];
    }
    return NULL;
}

static enum status read_option(struct reader *reader, const char *word, struct problem *problem)
{
    size_t len = strcspn(word, "=");
    const struct option_spec *spec =
        strncmp(word, "--", 2) == 0 ? find_spec(reader->table, bytes_of(word + 2, len - 2)) : NULL;
    const char *value = "";
    char source[64] = "";

    if (spec == NULL)
        return FAIL(problem, ST_BAD_REQUEST, "unknown option \"%.*s\"", (int)len, word);
    memcpy(source, word, len);
    uint64_t bit = UINT64_C(1) << (spec - reader->table.specs);
    if (spec->kind == VALUE_LIST && (reader->given & bit) != 0)
        return FAIL(problem, ST_BAD_REQUEST, "give %s once, with commas between its values",
                    source);
    reader->given |= bit;
    if (word[len] == '=')
        value = word + len + 1;
    else if (is_flag(spec))
        value = "true";
    else if (reader->next < reader->end && strncmp(*reader->next, "--", 2) != 0)
        value = *reader->next++;
    return set(reader->values, spec, value, source, problem);
}

enum status arguments_read(void *values, struct operands *operands, struct option_table table,
                           int argc, char *const argv[], struct problem *problem)
{
    struct reader reader = { values, table, argv + 1, argv + argc, 0 };
    bool options_ended = false;
    enum status st = ST_OK;

    for (size_t i = 0; st == ST_OK && i < table.count; i++) {
        if (table.specs[i].kind != VALUE_ACTION)
            st = read_environment(values, &table.specs[i], problem);
    }
    while (st == ST_OK && reader.next < reader.end) {
        const char *word = *reader.next++;

        if (operands != NULL && (options_ended || word[0] != '-' || word[1] == '\0'))
            operands->words[operands->count++] = word;
        else if (operands != NULL && strcmp(word, "--") == 0)
            options_ended = true;
        else
            st = read_option(&reader, strcmp(word, "-h") == 0 ? "--help" : word, problem);
    }
    return st;
}

static void append_option_help(struct buffer *out, const struct option_spec *spec)
{
    buffer_printf(out, "  --%s%s%s\n        ", spec->name, is_flag(spec) ? "" : " ",
                  spec->value_name);
    for (const char *c = spec->help; *c != '\0'; c++) {
        buffer_append(out, c, 1);
        buffer_append_string(out, *c == '\n' ? "        " : "");
    }
    if (spec->preset != NULL)
        buffer_printf(out, " (default: %s)", spec->preset);
    buffer_append_string(out, "\n");
}

void arguments_append_help(struct buffer *out, struct option_table table)
{
    for (size_t i = 0; i < table.count; i++)
        append_option_help(out, &table.specs[i]);
}
