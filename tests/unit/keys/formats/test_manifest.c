#include <criterion/criterion.h>
#include <stdio.h>

#include "core/base/encoding.h"
#include "tests/unit/keys/formats/openssl_keys.h"
#include "tests/unit/support/vectors.h"

static struct bytes read_key_file(const char *name)
{
    static uint8_t data[65536];
    char path[1024];
    FILE *file;
    size_t len;

    snprintf(path, sizeof path, "%s/keys/%s", getenv("VECTORS"), name);
    cr_assert_not_null(file = fopen(path, "rb"), "%s", path);
    len = fread(data, 1, sizeof data, file);
    fclose(file);
    return bytes_of(data, len);
}

Test(import, public_files_give_the_listed_key_or_a_named_refusal)
{
    struct vectors *manifest = vectors_open("keys/MANIFEST.tsv");
    size_t imported = 0;

    cr_assert_not_null(vectors_line(manifest)); /* the heading */
    for (char *line; (line = vectors_line(manifest)) != NULL;) {
        const char *listed = strrchr(line, '\t') + 1, *name = strsep(&line, "\t");
        uint8_t expected[32], digest[32];
        struct problem problem = { 0 };
        struct imported_key key;
        enum status st = import_file(&key, read_key_file(name), &problem);

        if (st != ST_OK) {
            cr_expect(st == ST_UNSUPPORTED || st == ST_KEY_SIZE || st == ST_PASSWORD_NEEDED,
                      "%s: %s", name, problem.detail);
            continue;
        }
        cr_assert(strlen(listed) == 64 && hex_decode(expected, bytes_of_string(listed)) == ST_OK);
        hash_bytes(&hash_sha256, digest, buffer_bytes(&key.der.public_key));
        cr_expect_arr_eq(digest, expected, sizeof digest, "%s", name);
        key_der_free(&key.der);
        imported++;
    }
    cr_expect_geq(imported, 85);
    vectors_close(manifest);
}
