/* The known answers of NIST, RFC 6979 and bitcoinjs, on every back end. */
#include <criterion/criterion.h>
#include <stdio.h>

#include "core/ec/ecdsa.h"
#include "core/ec/nonce.h"
#include "tests/unit/support/backends.h"
#include "tests/unit/support/vectors.h"
#include "tests/unit/support/workspace.h"

struct known {
    struct vectors *file;
    struct workspace *workspace;
    const struct ec_group *group;
    const struct hash *hash;
    struct ec_private_key private_key;
    struct ec_public_key public_key;
    uint8_t digest[HASH_SIZE_MAX];
    size_t passes; /* cases that the file says are valid */
};

/* Two fields side by side. False if one does not fit. */
static bool pack(struct known *known, uint8_t *out, const char *first, const char *second)
{
    size_t size = known->group->curve->size;

    for (int i = 0; i < 2; i++) {
        struct bytes field = vectors_hex(known->file, i ? second : first);
        struct ec_number number;

        cr_assert(limbs_from_bytes(number.limb, EC_LIMBS_MAX, field));
        if (number_public_bits(field) > 8 * size)
            return false;
        limbs_to_bytes(out + i * size, size, number.limb, EC_LIMBS_MAX);
    }
    return true;
}

static bool read_point(struct known *known, struct ec_public_key *key, const char *x, const char *y)
{
    uint8_t point[1 + 2 * EC_SIZE_MAX] = { EC_POINT_UNCOMPRESSED };

    return pack(known, point + 1, x, y) &&
           ec_public_key_init(key, known->group,
                              bytes_of(point, ec_point_size(known->group->curve))) == ST_OK;
}

static bool derives(struct known *known)
{
    return ec_derive(known->workspace, &known->private_key, &known->public_key, known->group,
                     vectors_hex(known->file, "d")) == ST_OK;
}

static bool is_field(struct known *known, const struct ec_number *number, const char *name)
{
    struct ec_number expected;

    return field_read(&known->group->p, &expected, vectors_hex(known->file, name)) &&
           field_equal(&known->group->p, number, &expected);
}

static struct sig_job job_of(struct known *known, uint8_t *signature)
{
    return (struct sig_job){
        .public_key = &known->public_key,
        .private_key = &known->private_key,
        .options = { .hash = known->hash, .encoding = ENCODING_RAW, .deterministic = true },
        .input = bytes_of(known->digest, known->hash->size),
        .signature = signature,
        .signature_len = 2 * known->group->curve->size,
    };
}

static bool verifies(struct known *known, const char *r, const char *s)
{
    uint8_t signature[2 * EC_SIZE_MAX];
    struct sig_job job = job_of(known, signature), *jobs[] = { &job };

    cr_assert(pack(known, signature, r, s));
    ecdsa_verify(known->workspace, jobs, 1);
    cr_assert(job.status == ST_OK || job.status == ST_INVALID_SIGNATURE);
    return job.status == ST_OK;
}

static bool signs(struct known *known, const char *s, bool low_s)
{
    uint8_t signature[160], expected[2 * EC_SIZE_MAX];
    struct sig_job job = job_of(known, signature), *jobs[] = { &job };

    job.options.low_s = low_s;
    ecdsa_sign(known->workspace, jobs, 1);
    return job.status == ST_OK && pack(known, expected, "r", s) &&
           bytes_equal(bytes_of(signature, job.signature_len),
                       bytes_of(expected, 2 * known->group->curve->size));
}

static bool should_pass(struct known *known)
{
    bool passes = vectors_text(known->file, "Result")[0] == 'P';

    known->passes += passes;
    return passes;
}

static bool key_pair_case(struct known *known)
{
    return derives(known) && is_field(known, &known->public_key.point.x, "Qx") &&
           is_field(known, &known->public_key.point.y, "Qy");
}

static bool validation_case(struct known *known)
{
    return read_point(known, &known->public_key, "Qx", "Qy") == should_pass(known);
}

static bool signing_case(struct known *known)
{
    struct ecdsa_op op = { .private_key = &known->private_key };

    hash_bytes(known->hash, known->digest, vectors_hex(known->file, "Msg"));
    ecdsa_leading_bits(known->group, &op.e, bytes_of(known->digest, known->hash->size));
    field_reduce(&known->group->n, &op.e);
    return key_pair_case(known) &&
           field_read(&known->group->n, &op.k, vectors_hex(known->file, "k")) &&
           ecdsa_sign_raw(known->workspace, known->group, &op, 1) == ST_OK && op.status == ST_OK &&
           is_field(known, &op.r, "R") && is_field(known, &op.s, "S") && verifies(known, "R", "S");
}

static bool verifying_case(struct known *known)
{
    hash_bytes(known->hash, known->digest, vectors_hex(known->file, "Msg"));
    return (read_point(known, &known->public_key, "Qx", "Qy") && verifies(known, "R", "S")) ==
           should_pass(known);
}

static bool rfc6979_case(struct known *known)
{
    const char *curve = vectors_text(known->file, "curve");

    known->group = ec_group_prepare(ec_curve_by_jwk_name(bytes_of_string(curve)));
    known->hash = hash_find(vectors_text(known->file, "hash"));
    hash_bytes(known->hash, known->digest, vectors_hex(known->file, "msg"));
    return derives(known) && signs(known, "s", false) && verifies(known, "r", "s");
}

static bool secp256k1_case(struct known *known)
{
    known->hash = &hash_sha256;
    memcpy(known->digest, vectors_hex(known->file, "digest").data, hash_sha256.size);
    return derives(known) && signs(known, "s", false) && signs(known, "s_low", true) &&
           verifies(known, "r", "s_low");
}

/* NIST's headings are [P-256], [P-256,SHA-1], or under a curve [B.4.2 ...]. */
static void read_heading(struct known *known, const char *line)
{
    char name[16], hash[16];
    int fields = sscanf(line, "[%15[^],],%15[^]]", name, hash);
    const struct ec_curve *curve;

    if (fields < 1 || name[1] != '-')
        return;
    curve = ec_curve_by_jwk_name(bytes_of_string(name));
    known->group = curve ? ec_group_prepare(curve) : NULL;
    known->hash = fields == 2 ? hash_find(hash) : NULL;
}

static void run_set(const char *path, const char *last_name, bool (*check)(struct known *),
                    size_t cases, size_t passes)
{
    FOR_EACH_BACKEND (backend) {
        struct known known = { .file = vectors_open(path) };
        char name[16], value[1024];
        size_t count = 0;

        known.workspace = workspace_new(backend, 1);
        known.group = ec_group_prepare(ec_curve_by_variant(EC_SECP256K1)); /* until told */
        for (const char *line; (line = vectors_line(known.file)) != NULL;) {
            read_heading(&known, line);
            if (known.group == NULL || sscanf(line, "%15s = %1023s", name, value) != 2)
                continue;
            vectors_set(known.file, name, value);
            if (strcmp(name, last_name) != 0)
                continue;
            cr_expect(check(&known), "%s on %s", vectors_where(known.file), backend->name);
            count++;
        }
        cr_expect_eq(count, cases);
        cr_expect_eq(known.passes, passes);
        workspace_free(known.workspace);
        vectors_close(known.file);
    }
}

Test(ecdsa_vectors, nist_key_pairs)
{
    run_set("ecdsa-nist/KeyPair.rsp", "Qy", key_pair_case, 30, 0);
}

Test(ecdsa_vectors, nist_public_key_validation)
{
    run_set("ecdsa-nist/PKV.rsp", "Result", validation_case, 36, 12);
}

Test(ecdsa_vectors, nist_signing)
{
    run_set("ecdsa-nist/SigGen.txt", "S", signing_case, 225, 0);
}

Test(ecdsa_vectors, nist_verifying)
{
    run_set("ecdsa-nist/SigVer.rsp", "Result", verifying_case, 225, 45);
}

Test(ecdsa_vectors, rfc6979)
{
    run_set("ecdsa-rfc6979/rfc6979.txt", "s", rfc6979_case, 30, 0);
}

Test(ecdsa_vectors, secp256k1)
{
    run_set("ecdsa-secp256k1/rfc6979-sha256.txt", "s_low", secp256k1_case, 250, 0);
}
