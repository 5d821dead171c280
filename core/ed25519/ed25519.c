#include "core/ed25519/ed25519.h"

#include <sodium.h>

#include "core/base/ct.h"

enum status ed25519_public_key_init(struct ed25519_public_key *key,
                                    const uint8_t point[static ED25519_PUBLIC_SIZE])
{
    if (crypto_core_ed25519_is_valid_point(point) != 1)
        return ST_BAD_KEY;
    memcpy(key->point, point, sizeof key->point);
    return ST_OK;
}

enum status ed25519_derive(struct ed25519_private_key *private_key,
                           struct ed25519_public_key *public_key,
                           const uint8_t seed[static ED25519_SEED_SIZE])
{
    if (crypto_sign_ed25519_seed_keypair(public_key->point, private_key->seed_and_point, seed) !=
        0) {
        sodium_memzero(private_key, sizeof *private_key);
        return ST_FAULT;
    }
    /* Both are copies of the public key. */
    CT_PUBLIC(public_key->point, ED25519_PUBLIC_SIZE);
    CT_PUBLIC(private_key->seed_and_point + ED25519_SEED_SIZE, ED25519_PUBLIC_SIZE);
    return ST_OK;
}

/* libsodium does not promise to take NULL for an empty message. */
static const uint8_t *message_of(const struct sig_job *job)
{
    return job->input.len == 0 ? (const uint8_t *)"" : job->input.data;
}

static enum status sign_one(const struct sig_job *job)
{
    const struct ed25519_public_key *public_key = job->public_key;
    const struct ed25519_private_key *private_key = job->private_key;
    const uint8_t *point = private_key->seed_and_point + ED25519_SEED_SIZE;

    /* One message signed under two points shares a nonce, so a damaged point must not sign. */
    if (memcmp(point, public_key->point, ED25519_PUBLIC_SIZE) != 0)
        return ST_FAULT;
    if (crypto_sign_ed25519_detached(job->signature, NULL, message_of(job), job->input.len,
                                     private_key->seed_and_point) != 0)
        return ST_FAULT;
    CT_PUBLIC(job->signature, ED25519_SIGNATURE_SIZE); /* the finished signature */
    return ST_OK;
}

void ed25519_sign(struct workspace *workspace, struct sig_job *const jobs[], size_t count)
{
    (void)workspace;
    for (size_t i = 0; i < count; i++) {
        struct sig_job *job = jobs[i];

        job->status = sign_one(job);
        job->signature_len = job->status == ST_OK ? ED25519_SIGNATURE_SIZE : 0;
        job->recovered_len = 0;
        if (job->status != ST_OK)
            sodium_memzero(job->signature, ED25519_SIGNATURE_SIZE);
    }
}

void ed25519_verify(struct workspace *workspace, struct sig_job *const jobs[], size_t count)
{
    (void)workspace;
    for (size_t i = 0; i < count; i++) {
        struct sig_job *job = jobs[i];
        const struct ed25519_public_key *key = job->public_key;
        bool valid = job->signature_len == ED25519_SIGNATURE_SIZE &&
                     crypto_sign_ed25519_verify_detached(job->signature, message_of(job),
                                                         job->input.len, key->point) == 0;

        job->status = valid ? ST_OK : ST_INVALID_SIGNATURE;
        job->recovered_len = 0;
    }
}
