#include "tests/unit/support/vectors.h"

#include <criterion/criterion.h>
#include <ctype.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>

#include "core/base/encoding.h"

#define FIELDS_MAX 48

/* A passing Criterion assertion costs a message to the runner: too slow for every field. */
#define REQUIRE(condition, ...)                                                                    \
    do {                                                                                           \
        if (!(condition)) {                                                                        \
            cr_assert(false, __VA_ARGS__);                                                         \
            abort();                                                                               \
        }                                                                                          \
    } while (0)

struct field {
    char *name;
    char *text;
    uint8_t *decoded; /* on first use */
};

struct vectors {
    FILE *stream;
    char path[PATH_MAX];
    char where[PATH_MAX + 32];
    char *line;
    size_t line_capacity;
    size_t line_number;
    struct field fields[FIELDS_MAX];
    size_t field_count;
};

struct vectors *vectors_open(const char *relative_path)
{
    const char *folder = getenv("VECTORS");

    if (folder == NULL || folder[0] == '\0')
        cr_skip_test("VECTORS is not set, so %s is not checked", relative_path);

    struct vectors *file = calloc(1, sizeof *file);
    REQUIRE(file != NULL, "out of memory");
    REQUIRE(snprintf(file->path, PATH_MAX, "%s/%s", folder, relative_path) < PATH_MAX,
            "VECTORS is too long");
    file->stream = fopen(file->path, "re");
    REQUIRE(file->stream != NULL, "VECTORS is set, but %s cannot be opened", file->path);
    return file;
}

void vectors_close(struct vectors *file)
{
    for (size_t i = 0; i < file->field_count; i++) {
        free(file->fields[i].name);
        free(file->fields[i].text);
        free(file->fields[i].decoded);
    }
    cr_expect_eq(fclose(file->stream), 0);
    free(file->line);
    free(file);
}

const char *vectors_where(struct vectors *file)
{
    (void)snprintf(file->where, sizeof file->where, "%s:%zu", file->path, file->line_number);
    return file->where;
}

static char *trim(char *text)
{
    size_t len = strlen(text);

    while (len > 0 && isspace((unsigned char)text[len - 1]))
        text[--len] = '\0';
    return text + strspn(text, " \t");
}

char *vectors_line(struct vectors *file)
{
    if (getline(&file->line, &file->line_capacity, file->stream) < 0) {
        REQUIRE(feof(file->stream), "%s: cannot read", vectors_where(file));
        return NULL;
    }
    file->line_number++;
    return trim(file->line);
}

static struct field *find_field(struct vectors *file, const char *name)
{
    for (size_t i = 0; i < file->field_count; i++)
        if (strcmp(file->fields[i].name, name) == 0)
            return &file->fields[i];
    return NULL;
}

static struct field *require_field(struct vectors *file, const char *name)
{
    struct field *field = find_field(file, name);

    REQUIRE(field != NULL, "%s: no value for %s", vectors_where(file), name);
    return field;
}

void vectors_set(struct vectors *file, const char *name, const char *value)
{
    struct field *field = find_field(file, name);

    if (field == NULL) {
        REQUIRE(file->field_count < FIELDS_MAX, "%s: too many names", vectors_where(file));
        field = &file->fields[file->field_count++];
        field->name = strdup(name);
    }
    free(field->text);
    free(field->decoded);
    field->text = strdup(value);
    field->decoded = NULL;
    REQUIRE(field->name != NULL && field->text != NULL, "out of memory");
}

/* Stores the line's value and returns its name. */
static const char *store_line(struct vectors *file, char *line)
{
    bool heading = line[0] == '[';

    if (heading) {
        line[strcspn(line, "]")] = '\0';
        line++;
    }
    char *value = line;
    const char *name = trim(strsep(&value, "="));
    if (heading && value == NULL) {
        vectors_set(file, "section", name);
        return "section";
    }
    vectors_set(file, name, value == NULL ? "" : trim(value));
    return name;
}

bool vectors_next(struct vectors *file, const char *last_name)
{
    for (char *line = vectors_line(file); line != NULL; line = vectors_line(file))
        if (line[0] != '\0' && line[0] != '#' && strcmp(store_line(file, line), last_name) == 0)
            return true;
    return false;
}

bool vectors_has(struct vectors *file, const char *name)
{
    return find_field(file, name) != NULL;
}

const char *vectors_text(struct vectors *file, const char *name)
{
    return require_field(file, name)->text;
}

struct bytes vectors_hex(struct vectors *file, const char *name)
{
    struct field *field = require_field(file, name);
    size_t digits = strlen(field->text);
    size_t odd = digits % 2;

    if (field->decoded == NULL) {
        const char first[] = { '0', field->text[0] };

        field->decoded = malloc(digits / 2 + 1);
        REQUIRE(field->decoded != NULL, "out of memory");
        REQUIRE(hex_decode(field->decoded, bytes_of(first, 2 * odd)) == ST_OK &&
                    hex_decode(field->decoded + odd, bytes_of_string(field->text + odd)) == ST_OK,
                "%s: %s is not hex", vectors_where(file), name);
    }
    return bytes_of(field->decoded, digits / 2 + odd);
}

size_t vectors_number(struct vectors *file, const char *name)
{
    const char *text = vectors_text(file, name);
    char *end = NULL;
    size_t number = strtoul(text, &end, 10);

    REQUIRE(end != text && *end == '\0', "%s: %s is not a number", vectors_where(file), name);
    return number;
}
