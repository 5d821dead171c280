/* Signs with every type of key, and makes and imports keys, while a checker watches the secrets. */
#include <sodium.h>
#include <stdio.h>
#include <stdlib.h>

#include "core/base/ct.h"
#include "core/base/encoding.h"
#include "keys/formats/import.h"
#include "keys/formats/pem.h"
#include "keys/types/key_info.h"
#include "tests/ct/families.h"
#include "tests/ct/ifma/carries.h"
#include "tests/ct/key_files.h"
#include "tests/ct/unwrapping.h"
#include "tests/emulated/marks.h"

/* Larger RSA keys are made and imported by the same code, which takes minutes under valgrind. */
#define QUICK_RSA_BITS 2048
#define WRAPPING_BITS 4096

/*
 * A lone signature may have its own kernel. The last fills every lane, and leaves three over, so
 * that ECDSA shares out its lanes in each way that it can.
 */
static const size_t batches[] = { 1, 2, 19 };

static _Alignas(SCRATCH_ALIGNMENT) uint8_t scratch[SCRATCH_SIZE];
static struct workspace workspace;
static bool random_is_secret;
static unsigned failures;

static enum status fill_marked(void *state, uint8_t *out, size_t len)
{
    enum status st = seeded_fill(state, out, len);

    CT_SECRET(out, len);
    if (!random_is_secret)
        CT_PUBLIC(out, len); /* so that a control can tell the key's marks from these */
    return st;
}

static void verdict(bool passed, const struct key_type *type, const char *what)
{
    printf("%-6s %s %s: %s\n", passed ? "ok" : "FAILED", checker_backend, type->name, what);
    failures += !passed;
}

static struct key_material *load(const struct key_der *der)
{
    struct key_material *key = NULL;
    struct problem problem;

    if (key_material_load(&key, buffer_bytes(&der->public_key), secret_bytes(der->private_key),
                          &workspace, &problem) != ST_OK)
        die(problem.detail);
    return key;
}

static void sign(const struct key_material *key, const struct way *way, size_t count)
{
    static const uint8_t message[HASH_SIZE_MAX] = "a message, or its digest";
    struct sig_choices choices = way->choices;
    struct sig_job jobs[JOBS_MAX];
    struct sig_job *pointers[JOBS_MAX];
    struct problem problem;
    uint8_t *signatures = calloc(count, key->signature_max);

    if (signatures == NULL || key_material_settle(key, PURPOSE_SIGN, &choices, &problem) != ST_OK)
        die("cannot prepare the jobs");
    for (size_t i = 0; i < count; i++) {
        jobs[i] = (struct sig_job){
            .public_key = key->public_key,
            .private_key = key->private_key,
            .options = choices.options,
            .input = bytes_of(message, choices.form == INPUT_DIGEST ? choices.options.hash->size
                                                                    : sizeof message),
            .signature = signatures + i * key->signature_max,
        };
        pointers[i] = &jobs[i];
    }
    key->type.family->sign(&workspace, pointers, count);
    for (size_t i = 0; i < count; i++)
        if (jobs[i].status != ST_OK || sodium_is_zero(jobs[i].signature, jobs[i].signature_len))
            die("a job gave no signature");
    free(signatures);
}

static void check_way(const struct key_material *key, const struct family_row *row,
                      const struct way *way, size_t count)
{
    static const char *const path_names[] = { "neither GMP nor vectors", "GMP", "vectors",
                                              "GMP and vectors" };
    enum path expected = workspace.backend == &backend_gmp ? row->on_gmp : row->on_ifma;
    unsigned before = checker_reports();
    char what[160];

    checker_take_path();
    sign(key, way, count);

    enum path taken = checker_take_path();
    unsigned leaks = checker_reports() - before;
    snprintf(what, sizeof what, "%s, batch of %zu, %u leaks, on %s%s", way->name, count, leaks,
             path_names[taken], taken == expected ? "" : ", which is not the path in its row");
    verdict(leaks == 0 && taken == expected, &key->type, what);
}

static void check_control(const struct key_material *key, const struct family_row *row,
                          enum leak leak, const char *what)
{
    if (row->inside_library)
        return;
    checker_plant(leak, bytes_of(scratch, sizeof scratch));
    sign(key, &row->ways[0], 1);
    verdict(checker_found_planted(), &key->type, what);
}

static void check_signing(const struct key_der *der, const struct family_row *row)
{
    struct key_material *key = load(der);
    struct key_numbers numbers;
    struct problem problem;

    if (pkcs8_read(&numbers, secret_bytes(der->private_key), &problem) != ST_OK)
        die(problem.detail);
    random_is_secret = true;
    check_control(key, row, LEAK_ADDRESS, "a planted look-up by random bytes is caught");
    row->mark(key->private_key, &numbers);
    random_is_secret = false;
    check_control(key, row, LEAK_BRANCH, "a planted branch on the key is caught");
    if (row->family == &key_family_mldsa)
        check_control(key, row, LEAK_VERDICT, "the key's marks reach the rejections");

    random_is_secret = true;
    for (const struct way *way = row->ways; way < row->ways + WAYS_MAX && way->name; way++)
        for (size_t i = 0; i < COUNT_OF(batches); i++)
            if (i == 0 || (way == row->ways && (i == 1 || workspace.backend != &backend_gmp)))
                check_way(key, row, way, batches[i]);
    if (key->type.family == &key_family_rsa && key->type.variant == WRAPPING_BITS)
        verdict(unwrapping_is_silent(&workspace, key), &key->type,
                "opening wrapped keys with OAEP and AES-KWP");
    key_material_free(key);
}

static void generate(const struct key_der *like)
{
    struct problem problem;
    struct key_der der;

    if (key_der_generate(&der, &like->type, &workspace, &problem) != ST_OK)
        die(problem.detail);
    CT_PUBLIC(der.public_key.data, der.public_key.len); /* the public key */
    key_material_free(load(&der));
    key_der_free(&der);
}

static void import_and_free(struct buffer *file)
{
    struct imported_key imported;
    struct problem problem;

    CT_SECRET(file->data, file->len);
    if (key_import(&imported, buffer_bytes(file), bytes_of(NULL, 0), &workspace, &problem) != ST_OK)
        die(problem.detail);
    key_material_free(load(&imported.der));
    key_der_free(&imported.der);
    buffer_free(file);
}

static void import(const struct key_der *der)
{
    struct buffer file = { 0 };

    pem_append(&file, "PRIVATE KEY", secret_bytes(der->private_key));
    import_and_free(&file);
}

static void import_in_base64(const struct key_der *der)
{
    struct buffer pem = { 0 };
    struct buffer file = { 0 };

    pem_append(&pem, "PRIVATE KEY", secret_bytes(der->private_key));
    base64_append(&file, buffer_bytes(&pem), BASE64_STANDARD);
    buffer_free(&pem);
    import_and_free(&file);
}

static void check_step(void (*step)(const struct key_der *), const struct key_der *der,
                       const char *what)
{
    unsigned before = checker_reports();

    step(der);
    verdict(checker_reports() == before, &der->type, what);
}

static void check_type(const char *folder, const struct key_type *type)
{
    const struct family_row *row = family_row_of(type->family);
    struct key_der der = key_files_read(folder, type);

    if (row == NULL)
        verdict(false, type, "its family needs a row in tests/ct/families.c");
    else if (checker_sees_libraries || !row->inside_library)
        check_signing(&der, row);
    if (checker_sees_libraries &&
        (type->family != &key_family_rsa || type->variant <= QUICK_RSA_BITS)) {
        random_is_secret = true;
        check_step(generate, &der, "making and loading a key");
        check_step(import, &der, "importing and loading a PEM file");
    }
    if (checker_sees_libraries && type->family == &key_family_ed25519)
        check_step(import_in_base64, &der, "importing a PEM file that is in base64 as a whole");
    key_der_free(&der);
}

int main(int argc, char *argv[])
{
    static uint64_t rng_state;

    if (argc != 2)
        die("usage: ct-check KEY_FOLDER");
    if (sodium_init() < 0 || setvbuf(stdout, NULL, _IOLBF, 0) != 0)
        die("cannot start");
    workspace = (struct workspace){ backend_find(checker_backend),
                                    { fill_marked, &rng_state },
                                    { scratch, sizeof scratch, 0 } };
    if (workspace.backend == NULL || !workspace.backend->usable())
        die("the back end does not run on this processor");
    puts("Reports from planted_leak are the controls, and are expected.");
#if defined(SEALWAX_CT_MSAN)
    if (!carries_keep_marks())
        die("a planted branch on a carry between limbs was not caught");
#endif
#if defined(SEALWAX_EMULATED)
    if (!stand_ins_keep_marks())
        die("an emulated instruction drops a mark, or lets an operand steer it");
#endif
    for (const struct key_type *type = key_types; type->family != NULL; type++)
        check_type(argv[1], type);
    return failures == 0 ? 0 : 1;
}
