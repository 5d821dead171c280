/* bcrypt_pbkdf, the password hash of OpenSSH's key files, on Nettle's Blowfish. */
#include <gmp.h>
#include <nettle/blowfish.h>
#include <nettle/macros.h>
#include <nettle/memxor.h>
#include <sodium.h>

#include "keys/formats/password/kdf.h"

#define OUTPUT_SIZE 32
#define REPEATS 64
#define STEPS_PER_HASH 30000
#define P_WORDS 18
#define STATE_WORDS (P_WORDS + 4 * 256)
#define PI_LIMBS (STATE_WORDS / 2 + 2) /* with the whole part, and a limb for rounding errors */

_Static_assert(GMP_NUMB_BITS == 64, "a limb holds two of Blowfish's words");

struct bcrypt {
    struct blowfish_ctx initial, cipher;
    struct hash_state hash;
    uint8_t password[SHA512_DIGEST_SIZE], salt[SHA512_DIGEST_SIZE];
    uint8_t output[OUTPUT_SIZE], sum[OUTPUT_SIZE];
};

static uint32_t *state_word(struct blowfish_ctx *cipher, size_t index)
{
    if (index < P_WORDS)
        return &cipher->p[index];
    return &cipher->s[(index - P_WORDS) / 256][(index - P_WORDS) % 256];
}

/* Adds or subtracts factor * arctan(1 / x), in fixed point, by its power series. */
static void add_arctangent(mp_limb_t sum[static PI_LIMBS], mp_limb_t factor, mp_limb_t x, bool add)
{
    mp_limb_t power[PI_LIMBS] = { [PI_LIMBS - 1] = factor * x };
    mp_limb_t term[PI_LIMBS];
    mp_size_t size = PI_LIMBS;

    for (mp_limb_t odd = 1; size > 0; odd += 2, add = !add) {
        mpn_divrem_1(power, 0, power, size, x * x);
        mpn_divrem_1(term, 0, power, size, odd);
        if (add)
            mpn_add(sum, sum, PI_LIMBS, term, size);
        else
            mpn_sub(sum, sum, PI_LIMBS, term, size);
        size -= power[size - 1] == 0;
    }
}

/* Blowfish starts from the fraction of pi, which Nettle keeps to itself. Machin's formula. */
static void derive_initial_state(struct blowfish_ctx *cipher)
{
    mp_limb_t pi[PI_LIMBS] = { 0 };

    add_arctangent(pi, 16, 5, true);
    add_arctangent(pi, 4, 239, false);
    for (size_t i = 0; i < STATE_WORDS; i++)
        *state_word(cipher, i) = (uint32_t)(pi[PI_LIMBS - 2 - i / 2] >> (i % 2 == 0 ? 32 : 0));
}

/* ExpandKey of Provos and Mazieres, for a key and an optional salt of 64 bytes each. */
static void expand_key(struct blowfish_ctx *cipher, const uint8_t *key, const uint8_t *salt)
{
    uint8_t block[BLOWFISH_BLOCK_SIZE] = { 0 };

    for (size_t i = 0; i < P_WORDS; i++)
        cipher->p[i] ^= READ_UINT32(key + 4 * i % SHA512_DIGEST_SIZE);
    for (size_t i = 0; i < STATE_WORDS; i += 2) {
        if (salt != NULL)
            memxor(block, salt + 4 * i % SHA512_DIGEST_SIZE, sizeof block);
        blowfish_encrypt(cipher, sizeof block, block, block);
        *state_word(cipher, i) = READ_UINT32(block);
        *state_word(cipher, i + 1) = READ_UINT32(block + 4);
    }
    sodium_memzero(block, sizeof block);
}

static void hash_once(struct bcrypt *state)
{
    static const char plaintext[] = "OxychromaticBlowfishSwatDynamite";

    state->cipher = state->initial;
    expand_key(&state->cipher, state->password, state->salt);
    for (int i = 0; i < REPEATS; i++) {
        expand_key(&state->cipher, state->salt, NULL);
        expand_key(&state->cipher, state->password, NULL);
    }
    memcpy(state->output, plaintext, OUTPUT_SIZE);
    for (int i = 0; i < REPEATS; i++)
        blowfish_encrypt(&state->cipher, OUTPUT_SIZE, state->output, state->output);
    for (size_t at = 0; at < OUTPUT_SIZE; at += 4) {
        uint32_t word = READ_UINT32(state->output + at);

        for (size_t i = 0; i < 4; i++) /* little-endian */
            state->output[at + i] = (uint8_t)(word >> 8 * i);
    }
}

static void derive_block(struct bcrypt *state, const struct kdf_input *input, uint8_t number)
{
    const uint8_t counter[] = { 0, 0, 0, number };

    hash_begin(&state->hash, &hash_sha512);
    hash_update(&state->hash, input->salt);
    hash_update(&state->hash, bytes_of(counter, sizeof counter));
    hash_end(&state->hash, state->salt);
    memset(state->sum, 0, OUTPUT_SIZE);
    for (uint32_t round = 0; round < input->rounds; round++) {
        hash_once(state);
        memxor(state->sum, state->output, OUTPUT_SIZE);
        hash_bytes(&hash_sha512, state->salt, bytes_of(state->output, OUTPUT_SIZE));
    }
}

enum status kdf_bcrypt(struct key_reading *reading, const struct kdf_input *input, uint8_t *out,
                       size_t len)
{
    size_t blocks = (len + OUTPUT_SIZE - 1) / OUTPUT_SIZE;
    struct bcrypt *state;
    enum status st = kdf_charge(reading, input, (uint32_t)blocks * STEPS_PER_HASH);

    if (st != ST_OK)
        return st;
    if ((state = locked_alloc(sizeof *state, reading->problem)) == NULL)
        return reading->problem->status;
    derive_initial_state(&state->initial);
    hash_bytes(&hash_sha512, state->password, input->password);
    for (size_t block = 0; block < blocks; block++) {
        derive_block(state, input, (uint8_t)(block + 1));
        for (size_t at = block; at < len; at += blocks) /* unlike PBKDF2's, the blocks interleave */
            out[at] = state->sum[at / blocks];
    }
    locked_free(state);
    return ST_OK;
}
