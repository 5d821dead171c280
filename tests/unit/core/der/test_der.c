#include <criterion/criterion.h>
#include <stdlib.h>

#include "core/der/writer.h"
#include "tests/unit/support/rng.h"

#define BYTES(text) ((struct bytes)DER_LITERAL(text))

Test(der, refuses_what_only_ber_allows_and_what_is_cut_short)
{
    const struct bytes cases[] = {
        BYTES(""),
        BYTES("\x04"),
        BYTES("\x04\x02\x01"),
        BYTES("\x04\x81"),
        BYTES("\x04\x81\x01\x01"),
        BYTES("\x04\x82\x00\x01\x01"),
        BYTES("\x30\x80\x05\x00\x00\x00"),
        BYTES("\x04\x84\xff\xff\xff\xff"),
        BYTES("\x04\x89\x01\x00\x00\x00\x00\x00\x00\x00\x00"),
        BYTES("\x1f\x01\x00"),
    };

    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct bytes in = cases[i], contents;
        uint8_t tag;

        cr_expect_not(der_read_any(&in, &tag, &contents), "case %zu", i);
        cr_expect_eq(in.len, cases[i].len);
    }
}

Test(der, integers_have_one_encoding)
{
    const struct {
        uint32_t value;
        struct bytes der;
    } good[] = {
        { 0, BYTES("\x02\x01\x00") },
        { 127, BYTES("\x02\x01\x7f") },
        { 128, BYTES("\x02\x02\x00\x80") },
        { 65537, BYTES("\x02\x03\x01\x00\x01") },
        { UINT32_MAX, BYTES("\x02\x05\x00\xff\xff\xff\xff") },
    };
    struct bytes bad[] = { BYTES("\x02\x00"), BYTES("\x02\x01\x80"), BYTES("\x02\x02\x00\x7f"),
                           BYTES("\x02\x02\x00\x00"), BYTES("\x02\x05\x01\x00\x00\x00\x00") };
    uint32_t value;

    for (size_t i = 0; i < COUNT_OF(good); i++) {
        uint8_t room[8];
        struct der_writer out = der_writer_into(room, sizeof room);
        struct bytes in = good[i].der;

        der_write_uint32(&out, good[i].value);
        cr_expect(bytes_equal(bytes_of(room, out.len), in), "case %zu", i);
        cr_expect(der_read_uint32(&in, &value) && value == good[i].value && in.len == 0);
    }
    for (size_t i = 0; i < COUNT_OF(bad); i++)
        cr_expect_not(der_read_uint32(&bad[i], &value), "case %zu", i);
}

Test(der, bit_strings_nulls_and_whole_elements_are_exact)
{
    struct bytes found;

    cr_expect(der_read_bits(&BYTES("\x03\x02\x00\x55"), DER_BIT_STRING, &found) &&
              bytes_equal(found, BYTES("\x55")));
    cr_expect_not(der_read_bits(&BYTES("\x03\x02\x01\x54"), DER_BIT_STRING, &found));
    cr_expect_not(der_read_bits(&BYTES("\x03\x00"), DER_BIT_STRING, &found));
    cr_expect_not(der_read_null(&BYTES("\x05\x01\x00")));
    cr_expect_not(der_read_whole(BYTES("\x30\x00\x00"), DER_SEQUENCE, &found));
}

static void write_nested(struct der_writer *out, struct bytes contents)
{
    size_t sequence = der_open(out, DER_SEQUENCE);

    der_write(out, DER_OCTET_STRING, contents);
    der_close(out, sequence);
}

Test(der, writer_measures_fits_and_overflows_at_every_length_boundary)
{
    static const size_t lengths[] = { 0, 125, 126, 127, 128, 252, 253, 255, 256, 65535, 65536 };
    static uint8_t data[65536];
    struct rng rng = rng_seeded(&(struct seeded_rng){ .seed = 1 });

    random_fill(&rng, data, sizeof data);
    for (size_t i = 0; i < COUNT_OF(lengths); i++) {
        struct bytes contents = bytes_of(data, lengths[i]), in;
        struct der_writer size = der_writer_measuring();

        write_nested(&size, contents);
        uint8_t *room = calloc(1, size.len);
        struct der_writer tight = der_writer_into(room, size.len - 1);
        struct der_writer exact = der_writer_into(room, size.len);

        write_nested(&tight, contents);
        cr_expect(tight.failed && room[size.len - 1] == 0);
        write_nested(&exact, contents);
        cr_assert(!exact.failed && der_read_whole(bytes_of(room, exact.len), DER_SEQUENCE, &in));
        cr_expect(der_read_whole(in, DER_OCTET_STRING, &in) && bytes_equal(in, contents));
        free(room);
    }
}

Test(der, any_integer_that_is_read_is_written_back_the_same)
{
    static const uint8_t alphabet[] = { 0, 1, 2, 2, 3, 0x7f, 0x80, 0x81, 0x82, 0xff };
    struct rng rng = rng_seeded(&(struct seeded_rng){ .seed = 2 });
    size_t accepted = 0;

    for (int round = 0; round < 10000; round++) {
        uint8_t data[6] = { DER_INTEGER }, room[6];
        struct bytes in = bytes_of(data, sizeof data), number;
        struct der_writer out = der_writer_into(room, sizeof room);

        for (size_t i = 1; i < sizeof data; i++)
            data[i] = alphabet[random_below(&rng, sizeof alphabet)];
        if (!der_read_unsigned(&in, &number))
            continue;
        der_write_unsigned(&out, number);
        cr_assert(bytes_equal(bytes_of(room, out.len), bytes_of(data, sizeof data - in.len)));
        accepted++;
    }
    cr_expect_gt(accepted, 1000);
}
