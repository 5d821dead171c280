#include <criterion/criterion.h>

#include "core/der/ber.h"

Test(ber, every_form_of_a_string_gives_the_same_bytes)
{
    static const struct bytes forms[] = {
        DER_LITERAL("\x04\x03x\0z"),
        DER_LITERAL("\x04\x84\0\0\0\x03x\0z"),
        DER_LITERAL("\x24\x07\x04\x01x\x04\x02\0z"),
        DER_LITERAL("\x24\x80\x04\x02x\0\x24\x80\0\0\x24\x80\x04\x01z\0\0\0\0"),
    };

    for (size_t i = 0; i < COUNT_OF(forms); i++) {
        for (size_t len = 0; len <= forms[i].len; len++) {
            uint8_t room[3];
            struct der_writer out = der_writer_into(room, sizeof room);
            struct bytes in = bytes_of(forms[i].data, len);
            bool read = ber_read_octets(&in, DER_OCTET_STRING, &out);

            cr_expect_eq(read, len == forms[i].len, "form %zu, %zu bytes", i, len);
            if (read)
                cr_expect(in.len == 0 && bytes_equal(bytes_of(room, out.len), bytes_of("x\0z", 3)));
        }
    }
}

Test(ber, broken_lengths_are_refused)
{
    static const struct bytes broken[] = {
        DER_LITERAL("\x04\x80\0\0"),
        DER_LITERAL("\x30\x80\0\x01x"),
        DER_LITERAL("\x30\x80\0\x81\0"),
        DER_LITERAL("\x30\x89\x01\0\0\0\0\0\0\0\0"),
    };

    for (size_t i = 0; i < COUNT_OF(broken); i++) {
        struct bytes in = broken[i], contents;
        uint8_t tag;

        cr_expect_not(ber_read_any(&in, &tag, &contents), "case %zu", i);
    }
}

Test(ber, nesting_is_bounded)
{
    for (size_t depth = BER_DEPTH_MAX; depth <= BER_DEPTH_MAX + 1; depth++) {
        uint8_t nest[4 * (BER_DEPTH_MAX + 1)] = { 0 };
        struct bytes contents;

        for (size_t i = 0; i < 2 * depth; i++)
            nest[i] = i % 2 ? 0x80 : DER_SEQUENCE;
        cr_expect_eq(ber_read_whole(bytes_of(nest, 4 * depth), DER_SEQUENCE, &contents),
                     depth == BER_DEPTH_MAX);
    }
}
