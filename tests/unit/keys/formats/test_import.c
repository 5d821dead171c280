#include <criterion/criterion.h>
#include <openssl/rsa.h>
#include <stdio.h>

#include "keys/formats/export.h"
#include "tests/unit/keys/formats/openssl_keys.h"
#include "tests/unit/support/workspace.h"

#define CERTIFICATE "-----BEGIN CERTIFICATE-----\nMAcwADAAAwEA\n-----END CERTIFICATE-----\n"

static EVP_PKEY *new_ed25519(void)
{
    return EVP_PKEY_Q_keygen(NULL, NULL, "ED25519");
}

/* The file, which this frees, gives exactly the DER that OpenSSL writes for the key. */
static void expect_key(struct buffer file, EVP_PKEY *key, bool private, const char *what)
{
    struct buffer pkcs8 = private ? openssl_pkcs8(key, "DER") : (struct buffer){ 0 };
    struct buffer spki = openssl_spki(key, "DER");
    struct problem problem = { 0 };
    struct imported_key got;

    cr_expect_eq(import_file(&got, buffer_bytes(&file), &problem), ST_OK, "%s: %s", what,
                 problem.detail);
    cr_expect(bytes_equal(secret_bytes(got.der.private_key), buffer_bytes(&pkcs8)), "%s", what);
    cr_expect(bytes_equal(buffer_bytes(&got.der.public_key), buffer_bytes(&spki)), "%s", what);
    key_der_free(&got.der);
    buffer_free(&pkcs8);
    buffer_free(&spki);
    buffer_free(&file);
}

static void expect_refusal(struct buffer file, enum status status, const char *words)
{
    struct problem problem = { 0 };
    struct imported_key got;

    cr_expect_eq(import_file(&got, buffer_bytes(&file), &problem), status, "%s: %s", words,
                 problem.detail);
    cr_expect(strstr(problem.detail, words), "no \"%s\" in \"%s\"", words, problem.detail);
    cr_expect(got.der.private_key == NULL && got.der.public_key.data == NULL);
    buffer_free(&file);
}

static struct buffer text_file(const char *text)
{
    struct buffer file = { 0 };

    buffer_append_string(&file, text);
    return file;
}

static struct buffer joined(struct buffer first, struct buffer second)
{
    buffer_append(&first, second.data, second.len);
    buffer_free(&second);
    return first;
}

static struct buffer replaced(struct buffer file, uint8_t from, const char *to)
{
    struct buffer out = { 0 };

    for (size_t i = 0; i < file.len; i++)
        if (file.data[i] == from)
            buffer_append_string(&out, to);
        else
            buffer_append(&out, file.data + i, 1);
    buffer_free(&file);
    return out;
}

Test(import, every_container_gives_the_same_der)
{
    EVP_PKEY *rsa = EVP_RSA_gen(2048), *ed25519 = new_ed25519();

    for (int pem = 0; pem < 2; pem++) {
        const char *format = pem ? "PEM" : "DER";

        expect_key(openssl_pkcs8(rsa, format), rsa, true, "PKCS#8");
        expect_key(openssl_file(rsa, EVP_PKEY_KEYPAIR, format, "pkcs1", NULL), rsa, true, "PKCS#1");
        expect_key(openssl_spki(rsa, format), rsa, false, "SPKI");
        expect_key(openssl_file(rsa, EVP_PKEY_PUBLIC_KEY, format, "pkcs1", NULL), rsa, false,
                   "PKCS#1 public");
        expect_key(openssl_pkcs8(ed25519, format), ed25519, true, "Ed25519");
        expect_key(openssl_spki(ed25519, format), ed25519, false, "Ed25519 public");
        expect_key(joined(openssl_pkcs8(ed25519, format), text_file("\r\n")), ed25519, true,
                   "CRLF");
    }
    expect_key(replaced(replaced(openssl_pkcs8(rsa, "PEM"), '+', "\\u002B"), '/', "\\/"), rsa, true,
               "JSON escapes");
    expect_key(joined(openssl_spki(rsa, "PEM"), openssl_pkcs8(rsa, "PEM")), rsa, true, "a pair");
    EVP_PKEY_free(rsa);
    EVP_PKEY_free(ed25519);
}

static struct buffer as_utf16(struct buffer file, bool big_endian, bool marked)
{
    struct buffer out = text_file(!marked ? "" : big_endian ? "\xfe\xff" : "\xff\xfe");

    for (size_t i = 0; i < file.len; i++)
        buffer_append(&out, (uint8_t[]){ 0, file.data[i], 0 } + !big_endian, 2);
    buffer_free(&file);
    return out;
}

Test(import, pem_as_people_save_and_paste_it)
{
    static const struct {
        const char *before, *line_end, *after;
    } forms[] = {
        { "", "\r\n", "" },
        { "", "\r", "" },
        { "\xef\xbb\xbf", "\n", "" },
        { "key: |\n    ", "\n    ", "" },
        { "", " \t\n\xc2\xa0", "" },
        { "", "", "" },
        { "", " ", "" },
        { "KEY='", "\\n", "'" },
        { "{\"private_key\": \"", "\\r\\n", "\"}" },
        { "\"", "\\\\n", "\"" },
        { "\"", "\\n\"\n\"", "\"" },
        { "0 Bag Attributes\n--------\nfrom C:\\u\n", "\n", "Regards\n-- \n" },
        { CERTIFICATE, "\n", CERTIFICATE },
        { "-----BEGIN CERTIFICATE-----MAcwADAAAwEA-----END CERTIFICATE-----", "", "" },
    };
    EVP_PKEY *key = new_ed25519();
    struct buffer pem = openssl_pkcs8(key, "PEM"), bare = { 0 };

    for (size_t i = 0; i < COUNT_OF(forms); i++) {
        for (int wide = 0; wide <= 4; wide++) {
            struct buffer file = replaced(openssl_pkcs8(key, "PEM"), '\n', forms[i].line_end);
            char what[32];

            file = joined(joined(text_file(forms[i].before), file), text_file(forms[i].after));
            snprintf(what, sizeof what, "form %zu, encoding %d", i, wide);
            expect_key(wide ? as_utf16(file, wide & 1, wide & 2) : file, key, true, what);
        }
    }
    buffer_append(&bare, strchr(buffer_string(&pem), '\n'), 66);
    expect_key(bare, key, true, "bare base64");
    buffer_free(&pem);
    EVP_PKEY_free(key);
}

Test(import, refusals_name_their_cause)
{
    EVP_PKEY *ec = EVP_PKEY_Q_keygen(NULL, NULL, "EC", "P-224"), *small = EVP_RSA_gen(1024);
    EVP_PKEY *x25519 = EVP_PKEY_Q_keygen(NULL, NULL, "X25519"), *ed25519 = new_ed25519();
    struct buffer cut = openssl_pkcs8(small, "PEM"), cut_der = openssl_pkcs8(small, "DER");
    struct buffer huge = { 0 };

    cut.len /= 2;
    cut_der.len /= 2;
    memset(buffer_reserve(&huge, KEY_FILE_MAX + 1), '-', KEY_FILE_MAX + 1);
    huge.len = KEY_FILE_MAX + 1;
    expect_refusal(huge, ST_TOO_LARGE, "1048576");
    expect_refusal(cut, ST_MALFORMED, "cut short");
    expect_refusal(cut_der, ST_MALFORMED, "--data-binary");
    expect_refusal(text_file(""), ST_MALFORMED, "empty");
    expect_refusal(text_file("key.pem"), ST_MALFORMED, "not a key");
    expect_refusal(replaced(openssl_pkcs8(ed25519, "PEM"), 'M', "*"), ST_MALFORMED, "base64");
    expect_refusal(openssl_pkcs8(small, "PEM"), ST_KEY_SIZE, "1024 bits");
    expect_refusal(rsa_public_file(1023, 3), ST_KEY_SIZE, "at least 1024");
    expect_refusal(rsa_public_file(8193, 3), ST_KEY_SIZE, "8193 bits, and the limit is 8192");
    for (uint32_t e = 0; e < 3; e++)
        expect_refusal(rsa_public_file(2048, e), ST_BAD_KEY, "at least 3");
    expect_refusal(openssl_pkcs8(ec, "PEM"), ST_UNSUPPORTED, "P-224");
    expect_refusal(openssl_file(ec, EVP_PKEY_KEYPAIR, "PEM", "type-specific", NULL), ST_UNSUPPORTED,
                   "P-224");
    expect_refusal(openssl_pkcs8(x25519, "DER"), ST_UNSUPPORTED, "X25519");
    expect_refusal(openssl_file(small, EVP_PKEY_KEYPAIR, "PEM", "pkcs1", "AES-128-CBC"),
                   ST_PASSWORD_NEEDED, "encrypted");
    expect_refusal(
        joined(openssl_spki(small, "PEM"),
               openssl_file(small, EVP_PKEY_KEYPAIR, "PEM", "PrivateKeyInfo", "AES-128-CBC")),
        ST_PASSWORD_NEEDED, "encrypted");
    expect_refusal(joined(openssl_pkcs8(small, "PEM"), openssl_pkcs8(ed25519, "PEM")),
                   ST_BAD_REQUEST, "2 private keys");
    expect_refusal(text_file(CERTIFICATE), ST_MALFORMED, "certificate");
    expect_refusal(text_file("-----BEGIN X509 CRL-----\nAA==\n-----END X509 CRL-----"),
                   ST_UNSUPPORTED, "X509 CRL");
    expect_refusal(text_file(" {\"kty\":\"RSA\"}"), ST_MALFORMED, "JWK");
    expect_refusal(text_file("ssh-ed25519 AAAA"), ST_MALFORMED, "SSH");
    expect_refusal(text_file("PuTTY-User-Key-File-3: ssh-rsa"), ST_UNSUPPORTED, "PuTTY");
    EVP_PKEY_free(ec);
    EVP_PKEY_free(small);
    EVP_PKEY_free(x25519);
    EVP_PKEY_free(ed25519);
}

static struct buffer pkcs8_v2(EVP_PKEY *private_key, EVP_PKEY *public_key)
{
    struct buffer file = openssl_pkcs8(private_key, "DER");
    uint8_t tail[35] = { DER_CONTEXT(1), 33, 0 };

    cr_assert(EVP_PKEY_get_raw_public_key(public_key, tail + 3, &(size_t){ 32 }));
    buffer_append(&file, tail, sizeof tail);
    file.data[1] += sizeof tail;
    file.data[4] = 1;
    return file;
}

Test(import, a_stated_public_key_must_be_the_right_one)
{
    EVP_PKEY *key = new_ed25519(), *other = new_ed25519();
    struct buffer small_order = openssl_spki(key, "DER");

    expect_key(pkcs8_v2(key, key), key, true, "PKCS#8 version 2");
    expect_refusal(pkcs8_v2(key, other), ST_BAD_KEY, "seed");
    memset(small_order.data + small_order.len - 32, 0, 32);
    expect_refusal(small_order, ST_BAD_KEY, "point");
    EVP_PKEY_free(key);
    EVP_PKEY_free(other);
}

/* Imports damaged copies of a file, which this frees. Counts those that give another key. */
static size_t count_changed_keys(struct buffer file, int rounds)
{
    struct workspace *workspace = workspace_new(&backend_gmp, 7);
    struct imported_key original, got;
    struct problem problem;
    size_t changed = 0;

    cr_assert_eq(import_file(&original, buffer_bytes(&file), &problem), ST_OK);
    for (int round = 0; round < rounds; round++) {
        size_t len = round % 8 ? file.len : 1 + random_below(&workspace->rng, file.len);
        size_t at = random_below(&workspace->rng, round % 2 || len < 40 ? len : 40);
        uint8_t *copy = memcpy(malloc(len), file.data, len);
        enum status st;

        copy[at] ^= 1 + random_below(&workspace->rng, 255);
        problem = (struct problem){ 0 };
        st = key_import(&got, bytes_of(copy, len), bytes_of(NULL, 0), workspace, &problem);
        cr_assert(st == ST_OK || (st >= ST_MALFORMED && st <= ST_UNSUPPORTED &&
                                  problem.status == st && problem.detail[0] != '\0'),
                  "byte %zu: %s", at, status_code(st));
        changed += st == ST_OK && !bytes_equal(secret_bytes(got.der.private_key),
                                               secret_bytes(original.der.private_key));
        key_der_free(&got.der);
        free(copy);
    }
    key_der_free(&original.der);
    buffer_free(&file);
    workspace_free(workspace);
    return changed;
}

Test(import, damaged_files_are_refused_as_the_callers_fault)
{
    EVP_PKEY *rsa = EVP_RSA_gen(2048), *ed25519 = new_ed25519();

    cr_expect_eq(count_changed_keys(openssl_pkcs8(rsa, "DER"), 200), 0);
    cr_expect_eq(count_changed_keys(openssl_pkcs8(rsa, "PEM"), 200), 0);
    cr_expect_eq(count_changed_keys(openssl_spki(rsa, "DER"), 200), 0);
    cr_expect_eq(count_changed_keys(pkcs8_v2(ed25519, ed25519), 1000), 0);
    /* The control: a seed with no public key beside it has nothing to disagree with. */
    cr_expect_gt(count_changed_keys(openssl_pkcs8(ed25519, "PEM"), 1000), 0);
    EVP_PKEY_free(rsa);
    EVP_PKEY_free(ed25519);
}

Test(export, writes_what_openssl_writes)
{
    EVP_PKEY *keys[] = { EVP_RSA_gen(1024), new_ed25519() };
    struct problem problem;

    for (size_t i = 0; i < COUNT_OF(keys); i++) {
        struct key_material *key = load_file(openssl_spki(keys[i], "DER"));

        for (int pem = 0; pem < 2; pem++) {
            const struct export_format *format = export_format_find(pem ? "pem" : "der", &problem);
            struct buffer ours = { 0 }, theirs = openssl_spki(keys[i], pem ? "PEM" : "DER");

            cr_expect_eq(format->write(&ours, key, "name", &problem), ST_OK);
            cr_expect(bytes_equal(buffer_bytes(&ours), buffer_bytes(&theirs)));
            buffer_free(&ours);
            buffer_free(&theirs);
        }
        key_material_free(key);
        EVP_PKEY_free(keys[i]);
    }
    cr_expect_null(export_format_find("xml", &problem));
    cr_expect(strstr(problem.detail, "pem, der"));
}
