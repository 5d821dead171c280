#include <sodium.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "tests/unit/keys/sandbox.h"

TestSuite(master_key, .init = sandbox_enter, .fini = sandbox_leave);

/* Its base64 differs between the alphabets, and it ends in what looks like a line ending. */
static const uint8_t sample[32] = { 0xfb, 0xff, 0xfe, [30] = '\r', '\n' };

static void save(const char *path, const char *before, struct bytes key, const char *after)
{
    struct buffer file = { 0 };

    buffer_append_string(&file, before);
    buffer_append(&file, key.data, key.len);
    buffer_append_string(&file, after);
    file_replace(path, buffer_bytes(&file));
    buffer_free(&file);
}

Test(master_key, every_way_of_saving_it_gives_the_same_key)
{
    static const char *const endings[] = { "", "\n", "\r\n" };
    char texts[5][65];
    struct bytes forms[6] = { bytes_of(sample, 32) };

    sodium_bin2hex(texts[0], 65, sample, 32);
    sodium_bin2base64(texts[1], 65, sample, 32, sodium_base64_VARIANT_ORIGINAL);
    sodium_bin2base64(texts[2], 65, sample, 32, sodium_base64_VARIANT_URLSAFE);
    sodium_bin2base64(texts[3], 65, sample, 32, sodium_base64_VARIANT_URLSAFE_NO_PADDING);
    for (size_t i = 0; i < 32; i++)
        (void)snprintf(texts[4] + 2 * i, 3, "%02X", sample[i]);
    for (size_t i = 0; i < COUNT_OF(texts); i++)
        forms[i + 1] = bytes_of_string(texts[i]);

    for (size_t form = 0; form < COUNT_OF(forms); form++) {
        for (size_t i = 0; i < 2 * COUNT_OF(endings); i++) {
            save("key", i % 2 ? "\xef\xbb\xbf" : "", forms[form], endings[i / 2]);
            cr_expect_eq(sandbox_open_store("key"), ST_OK, "%zu, %zu: %s", form, i,
                         last_problem.detail);
        }
    }
    cr_expect_null(store_exposed_master_key(test_store));
    cr_expect_neq(access("data/master.key", F_OK), 0);
}

Test(master_key, anything_else_is_refused_and_makes_no_store)
{
    static const size_t lengths[] = { 0, 31, 33, 42, 44, 62, 63, 65, 66, 128, 2000 };
    char text[2000];

    ASSERT_FAILS(sandbox_open_store("key"), ST_SYSTEM, "No such file");
    memset(text, 'A', sizeof text);
    for (size_t i = 0; i < COUNT_OF(lengths); i++) {
        file_replace("key", bytes_of(text, lengths[i]));
        ASSERT_FAILS(sandbox_open_store("key"), ST_MALFORMED, "32 bytes");
    }
    save("key", "\xc3", bytes_of(text, 42), "=");
    ASSERT_FAILS(sandbox_open_store("key"), ST_MALFORMED, "32 bytes");
    cr_expect_neq(access(STORE_FILE, F_OK), 0);
}

Test(master_key, only_a_credential_may_be_open_to_others)
{
    cr_assert_eq(mkdir("credentials", 0700), 0);
    file_replace("credentials/master.key", bytes_of(sample, 32));
    cr_assert_eq(chmod("credentials/master.key", 0440), 0);
    ASSERT_FAILS(sandbox_open_store("credentials/master.key"), ST_BAD_REQUEST, "chmod 600");

    cr_assert_eq(setenv("CREDENTIALS_DIRECTORY", "credentials", 1), 0);
    ASSERT_OK(sandbox_open_store(NULL));
    cr_expect_null(store_exposed_master_key(test_store));
    ASSERT_OK(sandbox_open_store("credentials/master.key"));
}

Test(master_key, one_in_the_folder_is_reported)
{
    ASSERT_OK(sandbox_open_store(NULL));
    cr_expect_not_null(strstr(store_exposed_master_key(test_store), "/data/master.key"));
    cr_assert_eq(rename("data/master.key", "data/other.key"), 0);
    ASSERT_OK(sandbox_open_store("data/other.key"));
    cr_expect_str_eq(store_exposed_master_key(test_store), "data/other.key");
}
