/* The members of sign and verify requests, and signatures, from their text down to the core. */
#include <stdlib.h>

#include "daemon/api/sign_members.h"
#include "daemon/json/parse.h"
#include "keys/diagnosis/diagnosis.h"
#include "keys/formats/import.h"
#include "tests/fuzz/fuzz.h"

#define TYPES_MAX 32
#define DIAGNOSE 0xf0 /* from this byte of options up, and no more often, because it is slow */
#define QUICK_RSA_BITS 2048

/* Made at first use from repeatable bytes, and kept. */
static const struct key_material *key_numbered(uint8_t number)
{
    static struct key_material *keys[TYPES_MAX];
    static size_t count;

    for (const struct key_type *type = count == 0 ? key_types : NULL; type && type->family;
         type++) {
        struct key_der der;

        if (type->family == &key_family_rsa && type->variant > QUICK_RSA_BITS)
            continue;
        REQUIRE(count < TYPES_MAX && key_der_generate(&der, type, &workspace, &problem) == ST_OK);
        REQUIRE(key_material_load(&keys[count++], buffer_bytes(&der.public_key),
                                  secret_bytes(der.private_key), &workspace, &problem) == ST_OK);
        key_der_free(&der);
    }
    REQUIRE(count > 0);
    return keys[number % count];
}

static enum status read_item(struct signing *signing, const struct members *members)
{
    struct sign_members asked = { 0 };
    struct item *item = &signing->items[0];
    struct buffer work = { 0 };
    enum status st;

    if ((st = sign_members_known(members, signing->purpose, IN_BODY)) != ST_OK ||
        (st = sign_members_read(&asked, members)) != ST_OK)
        return st;
    asked.explain = false; /* the signature parser reaches the diagnosis */
    if ((st = sign_members_choose(signing, item, &asked)) == ST_OK &&
        (st = sign_members_set_input(signing, item, &asked, &work)) == ST_OK)
        st = sign_members_set_signature(signing, item, &asked, &work);
    buffer_free(&work);
    return st;
}

/* What the request's reader lets through, the core must take; and its signature must verify. */
static void run(const struct key_family *family, struct sig_job *job, enum purpose purpose)
{
    struct sig_job *jobs[] = { job };

    if (purpose == PURPOSE_SIGN) {
        family->sign(&workspace, jobs, 1);
        REQUIRE(job->status == ST_OK && job->recovered_len <= job->input.len);
        job->input =
            bytes_of(job->input.data + job->recovered_len, job->input.len - job->recovered_len);
    }
    family->verify(&workspace, jobs, 1);
    REQUIRE(job->status == ST_OK ||
            (job->status == ST_INVALID_SIGNATURE && purpose == PURPOSE_VERIFY));
}

static void serve(const struct key_material *material, enum purpose purpose, struct bytes body)
{
    static struct service service;
    const struct key_version version = { .number = 1, .material = material };
    const struct key_version *versions[] = { &version };
    struct key key = { "key", material->type, policy_default(&material->type, NULL),
                       .version_count = 1, .versions = versions };
    struct call call = { .service = &service };
    struct members members = { .problem = &call.problem };
    struct signing *signing = calloc(1, sizeof *signing + sizeof(struct item));
    struct item *item = &signing->items[0];

    /* Wider than any real policy, so that one key reaches every padding. */
    key.policy.allow_sha1 = true;
    for (size_t i = 0; key.policy.padding_count > 0 && i < PADDING_COUNT; i++) {
        key.policy.paddings[i] = (enum padding)i;
        key.policy.padding_count = i + 1;
    }
    *signing = (struct signing){ &call, &key, purpose, &version, .count = 1 };
    item->job.signature = malloc(material->signature_max);
    item->job.recovered = malloc(material->signature_max);

    enum status st = json_parse_object(&members.object, body, "the body", &call.problem);
    if (st == ST_OK)
        st = read_item(signing, &members);
    problem = call.problem;
    if (accepted(st) && item->pending)
        run(key.type.family, &item->job, purpose);

    free(item->job.signature);
    free(item->job.recovered);
    free(item->message);
    free(item->context);
    free(signing);
    json_decref(members.object);
    call_end(&call);
}

static void sign_request(struct bytes input)
{
    const struct key_material *key = key_numbered(take_byte(&input));

    serve(key, PURPOSE_SIGN, input);
}

static void verify_request(struct bytes input)
{
    const struct key_material *key = key_numbered(take_byte(&input));

    serve(key, PURPOSE_VERIFY, input);
}

static void require_diagnosis(const struct key_material *material,
                              const struct sig_choices *choices, const struct sig_job *job)
{
    const struct key_version version = { .number = 1, .material = material };
    const struct key_version *versions[] = { &version };
    struct key key = { "key", material->type, policy_default(&material->type, NULL),
                       .version_count = 1, .versions = versions };
    const struct failed_check check = { .key = &key,
                                        .applied = *choices,
                                        .has_message = true,
                                        .message = job->input,
                                        .digest = job->input,
                                        .signature = bytes_of(job->signature, job->signature_len) };
    struct diagnosis diagnosis = { 0 };

    diagnose(&diagnosis, &check, &workspace);
    REQUIRE(diagnosis.detail[0] != '\0');
}

static void verify_bytes(const struct key_material *key, uint8_t variety, struct bytes signature)
{
    static const uint8_t zeros[SHA256_DIGEST_SIZE];
    struct sig_choices choices = {
        .set = key->type.family->options &
               (OPTION_BIT(OPTION_HASH) | OPTION_BIT(OPTION_PADDING) | OPTION_BIT(OPTION_ENCODING)),
        .options = { .hash = &hash_sha256,
                     .padding = (enum padding)(variety % PADDING_COUNT),
                     .encoding = variety % 2 ? ENCODING_RAW : ENCODING_DER },
    };

    if (signature.len == 0 || signature.len > key->signature_max ||
        !accepted(key_material_settle(key, PURPOSE_VERIFY, &choices, &problem)))
        return;
    struct sig_job job = {
        .public_key = key->public_key,
        .options = choices.options,
        .input = bytes_of(zeros, sizeof zeros),
        .signature = (uint8_t *)signature.data, /* only read */
        .signature_len = signature.len,
        .recovered = malloc(key->signature_max),
    };
    run(key->type.family, &job, PURPOSE_VERIFY);
    if (job.status == ST_OK && choices_have(&choices, OPTION_ENCODING) &&
        job.options.encoding == ENCODING_DER)
        REQUIRE(is_der(signature));
    if (job.status != ST_OK && variety >= DIAGNOSE)
        require_diagnosis(key, &choices, &job);
    free(job.recovered);
}

/* A byte for the options, a SubjectPublicKeyInfo, and then a signature of 32 zero bytes. */
static void signature(struct bytes input)
{
    uint8_t variety = take_byte(&input);
    struct bytes rest = input;
    struct bytes contents;
    struct imported_key imported;
    struct key_material *key = NULL;

    if (!der_read(&rest, DER_SEQUENCE, &contents) ||
        !accepted(key_import(&imported, bytes_of(input.data, input.len - rest.len),
                             bytes_of(NULL, 0), &workspace, &problem)))
        return;
    REQUIRE(key_material_load(&key, buffer_bytes(&imported.der.public_key), bytes_of(NULL, 0),
                              &workspace, &problem) == ST_OK);
    verify_bytes(key, variety, rest);
    key_material_free(key);
    key_der_free(&imported.der);
}

parser *const parsers[] = { sign_request, verify_request, signature };
const size_t parser_count = COUNT_OF(parsers);
