#include "tests/fuzz/fuzz.h"

#include <sodium.h>
#include <stdio.h>
#include <stdlib.h>

#define DER_CONSTRUCTED 0x20
#define DER_DEPTH_MAX 32

static _Alignas(SCRATCH_ALIGNMENT) uint8_t scratch[SCRATCH_SIZE];
static uint64_t rng_calls;

struct workspace workspace;
struct problem problem;

_Noreturn void broken(const char *invariant, const char *file, int line)
{
    fprintf(stderr, "%s:%d: does not hold: %s\nlast problem: %s: %s\n", file, line, invariant,
            status_code(problem.status), problem.detail);
    abort();
}

bool accepted(enum status status)
{
    if (status == ST_OK)
        return true;
    REQUIRE(status >= ST_BAD_REQUEST && status <= ST_RATE_LIMITED);
    REQUIRE(problem.status == status && problem.detail[0] != '\0');
    return false;
}

uint8_t take_byte(struct bytes *input)
{
    if (input->len == 0)
        return 0;
    *input = bytes_of(input->data + 1, input->len - 1);
    return input->data[-1];
}

char *string_of(struct bytes input)
{
    char *text = strndup((const char *)input.data, input.len);

    REQUIRE(text != NULL);
    return text;
}

bool lies_within(struct bytes part, struct bytes whole)
{
    return part.len == 0 ||
           (part.data >= whole.data && part.data + part.len <= whole.data + whole.len);
}

static bool copy_der(struct der_writer *out, struct bytes input, unsigned depth)
{
    while (input.len > 0) {
        struct bytes contents;
        uint8_t tag = 0;

        if (!der_read_any(&input, &tag, &contents))
            return false;
        size_t opened = der_open(out, tag);
        if ((tag & DER_CONSTRUCTED) == 0 || depth == DER_DEPTH_MAX)
            der_write_raw(out, contents);
        else if (!copy_der(out, contents, depth + 1))
            return false;
        der_close(out, opened);
    }
    return true;
}

bool is_der(struct bytes input)
{
    uint8_t *copy = malloc(input.len);
    struct der_writer writer = der_writer_into(copy, input.len);
    bool sound = copy_der(&writer, input, 0);

    REQUIRE(!sound || (!writer.failed && bytes_equal(bytes_of(copy, writer.len), input)));
    free(copy);
    return sound;
}

static enum status fill_repeatably(void *state, uint8_t *out, size_t len)
{
    uint8_t seed[randombytes_SEEDBYTES] = { 0 };

    (void)state;
    rng_calls++;
    memcpy(seed, &rng_calls, sizeof rng_calls);
    randombytes_buf_deterministic(out, len, seed);
    return ST_OK;
}

/* Without the sanitizers' checks, which would cost more than most parsers do. */
__attribute__((no_sanitize("address", "undefined", "coverage"))) static bool scratch_is_wiped(void)
{
    uint8_t seen = 0;

#pragma clang loop vectorize_width(64)
    for (size_t i = 0; i < sizeof scratch; i++)
        seen |= scratch[i];
    return workspace.scratch.used == 0 && seen == 0;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct bytes input = bytes_of(data, size);
    parser *parse = parsers[take_byte(&input) % parser_count];

    if (workspace.backend == NULL) {
        REQUIRE(sodium_init() >= 0);
        workspace = (struct workspace){ backend_fastest(),
                                        { fill_repeatably, NULL },
                                        { scratch, sizeof scratch, 0 } };
    }
    rng_calls = 0;
    problem = (struct problem){ 0 };
    parse(input);
    REQUIRE(scratch_is_wiped());
    return 0;
}
