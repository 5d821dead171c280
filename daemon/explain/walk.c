#include "daemon/explain/walk.h"

#include <stdarg.h>
#include <stdio.h>

#include "daemon/json/emit.h"

static void emit_sentence(struct buffer *out, const char *name, const char *format,
                          va_list arguments) __attribute__((format(printf, 3, 0)));
static void begin_step(struct walk *walk, const char *name, const char *about, va_list arguments)
    __attribute__((format(printf, 3, 0)));

static void emit_sentence(struct buffer *out, const char *name, const char *format,
                          va_list arguments)
{
    char sentence[1024];

    if (vsnprintf(sentence, sizeof sentence, format, arguments) < 0)
        out->failed = true;
    else
        emit_string(out, name, sentence);
}

static void end_step(struct walk *walk)
{
    if (walk->steps.len > 1)
        emit_close(&walk->steps, '}');
}

static void begin_step(struct walk *walk, const char *name, const char *about, va_list arguments)
{
    end_step(walk);
    emit_open(&walk->steps, NULL, '{');
    emit_string(&walk->steps, "name", name);
    emit_string(&walk->steps, "stage", walk->stage);
    emit_sentence(&walk->steps, "about", about, arguments);
}

static void emit_integer(struct buffer *out, const char *name, const mpz_t value)
{
    emit_open(out, name, '"');
    char *digits = (char *)buffer_reserve(out, mpz_sizeinbase(value, 16) + 2);
    if (digits != NULL)
        out->len += strlen(mpz_get_str(digits, 16, value));
    emit_close(out, '"');
}

static void emit_value_of(struct walk *walk, const mpz_t value)
{
    emit_integer(&walk->steps, "hex", value);
    emit_number(&walk->steps, "bits", mpz_sgn(value) == 0 ? 0 : mpz_sizeinbase(value, 2));
}

void step_number(struct walk *walk, const char *name, const mpz_t value, const char *about, ...)
{
    va_list arguments;

    va_start(arguments, about);
    begin_step(walk, name, about, arguments);
    va_end(arguments);
    emit_value_of(walk, value);
}

void step_count(struct walk *walk, const char *name, size_t value, const char *about, ...)
{
    va_list arguments;
    mpz_t number;

    va_start(arguments, about);
    begin_step(walk, name, about, arguments);
    va_end(arguments);
    mpz_init_set_ui(number, value);
    emit_value_of(walk, number);
    mpz_clear(number);
}

void step_bytes(struct walk *walk, const char *name, struct bytes value, const char *about, ...)
{
    va_list arguments;

    va_start(arguments, about);
    begin_step(walk, name, about, arguments);
    va_end(arguments);
    emit_hex(&walk->steps, "hex", value);
    emit_number(&walk->steps, "bits", 8 * value.len);
}

void step_fields(struct walk *walk, const struct field fields[], size_t count)
{
    struct buffer *out = &walk->steps;
    size_t offset = 0;

    emit_open(out, "fields", '[');
    for (size_t i = 0; i < count; offset += fields[i++].len) {
        if (fields[i].len == 0)
            continue;
        emit_open(out, NULL, '{');
        emit_string(out, "name", fields[i].name);
        emit_string(out, "about", fields[i].about);
        emit_number(out, "offset", offset);
        emit_number(out, "length", fields[i].len);
        emit_close(out, '}');
    }
    emit_close(out, ']');
}

void table_begin(struct walk *walk, const char *const columns[])
{
    emit_open(&walk->steps, "table", '{');
    emit_open(&walk->steps, "columns", '[');
    for (; *columns != NULL; columns++)
        emit_string(&walk->steps, NULL, *columns);
    emit_close(&walk->steps, ']');
    emit_open(&walk->steps, "rows", '[');
}

void table_row(struct walk *walk, const mpz_srcptr cells[], size_t count)
{
    emit_open(&walk->steps, NULL, '[');
    for (size_t i = 0; i < count; i++)
        emit_integer(&walk->steps, NULL, cells[i]);
    emit_close(&walk->steps, ']');
}

void table_row_of_words(struct walk *walk, const uint32_t cells[], size_t count)
{
    emit_open(&walk->steps, NULL, '[');
    for (size_t i = 0; i < count; i++) {
        const uint8_t word[] = { (uint8_t)(cells[i] >> 24), (uint8_t)(cells[i] >> 16),
                                 (uint8_t)(cells[i] >> 8), (uint8_t)cells[i] };

        emit_hex(&walk->steps, NULL, bytes_of(word, sizeof word));
    }
    emit_close(&walk->steps, ']');
}

void table_end(struct walk *walk)
{
    buffer_append_string(&walk->steps, "]}");
}

void walk_warn(struct walk *walk, const char *warning, ...)
{
    va_list arguments;

    va_start(arguments, warning);
    emit_sentence(&walk->warnings, NULL, warning, arguments);
    va_end(arguments);
}

void walk_begin(struct walk *walk)
{
    emit_open(&walk->steps, NULL, '[');
    emit_open(&walk->warnings, NULL, '[');
    walk->stage = "key";
}

void walk_emit(struct buffer *out, struct walk *walk)
{
    end_step(walk);
    emit_raw(out, "steps", buffer_bytes(&walk->steps));
    emit_close(out, ']');
    emit_raw(out, "warnings", buffer_bytes(&walk->warnings));
    emit_close(out, ']');
    out->failed |= walk->steps.failed || walk->warnings.failed;
}

void walk_free(struct walk *walk)
{
    buffer_free(&walk->steps);
    buffer_free(&walk->warnings);
    key_material_free(walk->public_key);
}

enum status walk_use_key(struct walk *walk, const struct key_numbers *numbers)
{
    struct key_der der;
    enum status st = key_der_from_sound_numbers(&der, numbers, walk->problem);

    if (st != ST_OK)
        return st;
    st = key_material_load(&walk->public_key, buffer_bytes(&der.public_key), bytes_of(NULL, 0),
                           walk->workspace, walk->problem);
    key_der_free(&der);
    return st != ST_OK
               ? st
               : key_material_settle(walk->public_key, PURPOSE_SIGN, &walk->choices, walk->problem);
}

bool walk_verifies(struct walk *walk, struct sig_job *job)
{
    job->public_key = walk->public_key->public_key;
    job->options = walk->choices.options;
    walk->public_key->type.family->verify(walk->workspace, &job, 1);
    return job->status == ST_OK;
}

void number_from_bytes(mpz_t out, struct bytes data)
{
    mpz_import(out, data.len, 1, 1, 1, 0, data.data);
}

struct bytes number_to_bytes(uint8_t *out, size_t len, const mpz_t value)
{
    size_t used = (mpz_sizeinbase(value, 2) + 7) / 8;

    if (used > len)
        abort();
    memset(out, 0, len);
    (void)mpz_export(out + len - used, NULL, 1, 1, 1, 0, value); /* returns its first argument */
    return bytes_of(out, len);
}
