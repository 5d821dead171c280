/*
 * Signatures with message recovery, ISO/IEC 9796-2, for messages of whole bytes. The message is
 * M1, which the block carries, then M2, the remainder.
 */
#include "core/rsa/masked.h"
#include "core/rsa/padding.h"

#define IMPLICIT_TRAILER 0xbc
#define EXPLICIT_TRAILER 0xcc /* follows the hash's identifier */

/* Scheme 1 starts with the bits 01, then one that says whether there is a remainder. */
#define HEADER_ONE_AT 1
#define HEADER_MORE_AT 2
#define HEADER_BITS 3
#define FILLER 0xbU

static size_t trailer_len(const struct sig_options *options)
{
    return options->trailer == TRAILER_EXPLICIT ? 2 : 1;
}

static bool trailer_exists(const struct sig_options *options)
{
    return options->trailer == TRAILER_IMPLICIT || options->hash->iso_id != 0;
}

static void write_trailer(const struct sig_options *options, uint8_t *at)
{
    if (options->trailer == TRAILER_EXPLICIT) {
        at[0] = options->hash->iso_id;
        at[1] = EXPLICIT_TRAILER;
    } else {
        at[0] = IMPLICIT_TRAILER;
    }
}

static uint8_t modulus_byte(const struct rsa_public_key *key, size_t index)
{
    size_t from_end = key->size - 1 - index;

    return (uint8_t)(key->n.value[from_end / sizeof(mp_limb_t)] >>
                     8 * (from_end % sizeof(mp_limb_t)));
}

void rsa_block_negate(const struct rsa_public_key *key, uint8_t *out, const uint8_t *in)
{
    int borrow = 0;

    for (size_t i = key->size; i-- > 0;) {
        int difference = modulus_byte(key, i) - in[i] - borrow;

        out[i] = (uint8_t)difference;
        borrow = difference < 0;
    }
}

/*
 * The standard lets a signer send min(s, n - s) in place of s. A block is even and n is odd, so
 * n - s opens to an odd number. False for the larger of the two, which is neither form.
 */
static bool undo_minimum(const struct rsa_public_key *key, const struct sig_job *job,
                         uint8_t *block, uint8_t *spare)
{
    if (block[key->size - 1] % 2 == 0)
        return true;
    rsa_block_negate(key, block, block);
    rsa_block_negate(key, spare, job->signature);
    return memcmp(job->signature, spare, key->size) < 0;
}

/* Brings the block to its plain form and checks its trailer. */
static bool open_block(const struct rsa_public_key *key, const struct sig_job *job, uint8_t *block,
                       uint8_t *spare)
{
    size_t len = trailer_len(&job->options);

    if (!undo_minimum(key, job, block, spare))
        return false;
    write_trailer(&job->options, spare);
    return memcmp(block + key->size - len, spare, len) == 0;
}

/* Copies as much of the message as fits to just before `end`, and returns that part. */
static struct bytes carry(struct sig_job *job, uint8_t *end, size_t capacity)
{
    size_t len = job->input.len < capacity ? job->input.len : capacity;

    if (len != 0)
        memcpy(end - len, job->input.data, len);
    job->recovered_len = len;
    return bytes_of(end - len, len);
}

static void release(struct sig_job *job, struct bytes m1)
{
    memcpy(job->recovered, m1.data, m1.len);
    job->recovered_len = m1.len;
}

/* Schemes 2 and 3: masked(00...00 01 M1 salt) H trailer. */

/* H covers the length of M1, which ties down where M1 ends and the salt and M2 begin. */
static void hash_parts(const struct hash *hash, uint8_t *h, struct bytes m1, struct bytes m2,
                       struct bytes salt)
{
    const uint8_t m1_bits[8] = { [6] = (uint8_t)(m1.len >> 5), [7] = (uint8_t)(m1.len << 3) };
    uint8_t m2_digest[HASH_SIZE_MAX];
    struct hash_state state;

    _Static_assert(RSA_BITS_MAX <= UINT16_MAX, "two bytes hold the length of M1");
    hash_bytes(hash, m2_digest, m2);
    hash_begin(&state, hash);
    hash_update(&state, bytes_of(m1_bits, sizeof m1_bits));
    hash_update(&state, m1);
    hash_update(&state, bytes_of(m2_digest, hash->size));
    hash_update(&state, salt);
    hash_end(&state, h);
}

static int ds2_salt_max(const struct rsa_public_key *key, const struct sig_options *options)
{
    return trailer_exists(options) ? masked_room(key, options->hash, trailer_len(options)) : -1;
}

static void ds2_encode(const struct rsa_public_key *key, struct sig_job *job, struct bytes salt,
                       uint8_t *block)
{
    const struct sig_options *options = &job->options;
    struct masked_block masked = masked_block_at(block, key, options->hash, trailer_len(options));
    struct bytes m1 =
        carry(job, masked.h - salt.len, (size_t)ds2_salt_max(key, options) - salt.len);
    struct bytes m2 = { 0 };

    if (m1.len < job->input.len)
        m2 = bytes_of(job->input.data + m1.len, job->input.len - m1.len);
    memcpy(masked.h - salt.len, salt.data, salt.len);
    hash_parts(options->hash, masked.h, m1, m2, salt);
    masked_close(&masked, m1.len + salt.len);
    write_trailer(options, masked.h + options->hash->size);
}

/* A signer may leave some of the capacity unused and still have a remainder. */
static bool ds2_matches(const struct rsa_public_key *key, struct sig_job *job, int salt_length,
                        uint8_t *block, uint8_t *spare)
{
    const struct hash *hash = job->options.hash;
    struct masked_block masked = masked_block_at(block, key, hash, trailer_len(&job->options));
    size_t salt_len = (size_t)salt_length;
    struct bytes payload;

    if (!open_block(key, job, block, spare) || !masked_open(&masked, &payload) ||
        payload.len < salt_len)
        return false;

    struct bytes m1 = bytes_of(payload.data, payload.len - salt_len);
    hash_parts(hash, spare, m1, job->input, bytes_of(m1.data + m1.len, salt_len));
    if (memcmp(spare, masked.h, hash->size) != 0)
        return false;
    release(job, m1);
    return true;
}

const struct rsa_padding rsa_padding_iso9796_2 = {
    .salted = true,
    .salt_max = ds2_salt_max,
    .encode = ds2_encode,
    .matches = ds2_matches,
};

/*
 * Scheme 1: 01 more 0...0 1 M1 hash(M1 M2) trailer, as many bits as n. Bits and nibbles are
 * counted from the top bit of n, so they need not line up with bytes.
 */

static unsigned bit_at(const struct rsa_public_key *key, const uint8_t *block, size_t at)
{
    at += 8 * key->size - key->bits;
    return (unsigned)block[at / 8] >> (7 - at % 8) & 1;
}

static void xor_bit(const struct rsa_public_key *key, uint8_t *block, size_t at, unsigned bit)
{
    at += 8 * key->size - key->bits;
    block[at / 8] ^= (uint8_t)(bit << (7 - at % 8));
}

/*
 * Unless the border bit is in the first nibble, XORs B into each later one, up to and including
 * the first that is not `padding`: 0 when encoding, B when decoding.
 */
static void toggle_filler(const struct rsa_public_key *key, uint8_t *block, unsigned padding)
{
    bool in_padding = bit_at(key, block, HEADER_BITS) == 0;

    for (size_t at = 4; in_padding && at + 4 <= key->bits; at += 4) {
        for (size_t i = 0; i < 4; i++) {
            in_padding &= bit_at(key, block, at + i) == (padding >> (3 - i) & 1);
            xor_bit(key, block, at + i, FILLER >> (3 - i) & 1);
        }
    }
}

static size_t ds1_tail_len(const struct sig_options *options)
{
    return options->hash->size + trailer_len(options);
}

static int ds1_capacity(const struct rsa_public_key *key, const struct sig_options *options)
{
    return ((int)key->bits - HEADER_BITS - 1) / 8 - (int)ds1_tail_len(options);
}

static int ds1_salt_max(const struct rsa_public_key *key, const struct sig_options *options)
{
    return trailer_exists(options) && ds1_capacity(key, options) >= 0 ? 0 : -1;
}

static void ds1_encode(const struct rsa_public_key *key, struct sig_job *job, struct bytes salt,
                       uint8_t *block)
{
    const struct sig_options *options = &job->options;
    uint8_t *h = block + key->size - ds1_tail_len(options);

    (void)salt;
    memset(block, 0, key->size);

    struct bytes m1 = carry(job, h, (size_t)ds1_capacity(key, options));
    xor_bit(key, block, HEADER_ONE_AT, 1);
    xor_bit(key, block, HEADER_MORE_AT, m1.len < job->input.len);
    xor_bit(key, block, key->bits - 8 * (m1.len + ds1_tail_len(options)) - 1, 1);
    hash_bytes(options->hash, h, job->input);
    write_trailer(options, h + options->hash->size);
    toggle_filler(key, block, 0);
}

/* The hash does not cover the split, so only the one that a signer would make is accepted. */
static bool ds1_matches(const struct rsa_public_key *key, struct sig_job *job, int salt_length,
                        uint8_t *block, uint8_t *spare)
{
    const struct sig_options *options = &job->options;
    const uint8_t *h = block + key->size - ds1_tail_len(options);
    size_t h_at = key->bits - 8 * ds1_tail_len(options);
    size_t border_at = HEADER_BITS;
    bool more = job->input.len != 0;
    struct hash_state state;

    (void)salt_length;
    if (!open_block(key, job, block, spare) || bit_at(key, block, 0) != 0 ||
        bit_at(key, block, HEADER_ONE_AT) != 1 || bit_at(key, block, HEADER_MORE_AT) != more)
        return false;
    toggle_filler(key, block, FILLER);
    while (border_at < h_at && bit_at(key, block, border_at) == 0)
        border_at++;
    if (border_at == h_at || (h_at - border_at - 1) % 8 != 0)
        return false;

    size_t m1_len = (h_at - border_at - 1) / 8;
    struct bytes m1 = bytes_of(h - m1_len, m1_len);
    if (more && (int)m1.len != ds1_capacity(key, options))
        return false;
    hash_begin(&state, options->hash);
    hash_update(&state, m1);
    hash_update(&state, job->input);
    hash_end(&state, spare);
    if (memcmp(spare, h, options->hash->size) != 0)
        return false;
    release(job, m1);
    return true;
}

const struct rsa_padding rsa_padding_iso9796_2_ds1 = {
    .salt_max = ds1_salt_max,
    .encode = ds1_encode,
    .matches = ds1_matches,
};
