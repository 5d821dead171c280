/* Key files of every format, without and with a password. */
#include "keys/formats/container.h"
#include "keys/formats/export.h"
#include "keys/formats/import.h"
#include "keys/formats/password/kdf.h"
#include "tests/fuzz/fuzz.h"

#define PASSWORD "test-password"
#define KDF_STEPS_LEFT 70000 /* enough for one round of bcrypt */

/* Spends most of a file's allowance of password hashing before it is read. */
__typeof__(container_read) __real_container_read, __wrap_container_read;
enum status __wrap_container_read(struct key_reading *reading, struct bytes content)
{
    if (reading->steps_spent == 0)
        reading->steps_spent = KDF_STEPS_MAX - KDF_STEPS_LEFT;
    return __real_container_read(reading, content);
}

static void require_same_key(const struct key_der *der, struct bytes file)
{
    struct imported_key again;

    REQUIRE(key_import(&again, file, bytes_of(NULL, 0), &workspace, &problem) == ST_OK);
    REQUIRE(bytes_equal(buffer_bytes(&again.der.public_key), buffer_bytes(&der->public_key)));
    REQUIRE(again.der.private_key == NULL);
    key_der_free(&again.der);
}

static void require_signs(const struct key_material *key)
{
    static const uint8_t digest[HASH_SIZE_MAX] = { 1 };
    struct sig_choices choices = { 0 };
    struct buffer signature = { 0 };

    REQUIRE(key_material_settle(key, PURPOSE_SIGN, &choices, &problem) == ST_OK);
    struct sig_job job = {
        .public_key = key->public_key,
        .private_key = key->private_key,
        .options = choices.options,
        .input = bytes_of(digest, choices.form == INPUT_DIGEST ? choices.options.hash->size : 1),
        .signature = buffer_reserve(&signature, key->signature_max),
    };
    struct sig_job *jobs[] = { &job };

    key->type.family->sign(&workspace, jobs, 1);
    REQUIRE(job.status == ST_OK);
    key->type.family->verify(&workspace, jobs, 1);
    REQUIRE(job.status == ST_OK);
    buffer_free(&signature);
}

/* A key that is accepted loads, signs, and comes back the same from its export. */
static void import(struct bytes file, struct bytes password)
{
    struct imported_key imported;
    struct key_material *key = NULL;
    struct buffer exported = { 0 };
    const struct key_der *der = &imported.der;

    if (!accepted(key_import(&imported, file, password, &workspace, &problem))) {
        REQUIRE(der->private_key == NULL && der->public_key.len == 0);
        return;
    }
    REQUIRE(is_der(buffer_bytes(&der->public_key)) && is_der(secret_bytes(der->private_key)));
    REQUIRE(key_material_load(&key, buffer_bytes(&der->public_key), secret_bytes(der->private_key),
                              &workspace, &problem) == ST_OK);
    if (der->private_key != NULL)
        require_signs(key);
    export_pem(&exported, key);
    require_same_key(der, buffer_bytes(&exported));
    buffer_free(&exported);
    key_material_free(key);
    key_der_free(&imported.der);
}

static void without_password(struct bytes file)
{
    import(file, bytes_of(NULL, 0));
}

static void with_password(struct bytes file)
{
    import(file, bytes_of_string(PASSWORD));
}

parser *const parsers[] = { without_password, with_password };
const size_t parser_count = COUNT_OF(parsers);
