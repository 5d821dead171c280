/* The block comes from the core's own paddings; the labels are found by reading it back. */
#include "daemon/explain/rsa.h"

#include "core/hash/mgf1.h"
#include "core/rsa/padding.h"
#include "core/rsa/rsa.h"
#include "daemon/explain/hashing.h"

#define BLOCK_MAX (2 * WALK_PRIME_BITS_MAX / 8)
#define BLOCK_ABOUT "The padded block: the number that is signed. "

struct padded {
    uint8_t room[BLOCK_MAX];
    struct bytes block;
    size_t carried; /* bytes of the message that it holds */
};

static size_t trailer_size(const struct sig_options *options)
{
    return padding_recovers(options->padding) && options->trailer == TRAILER_EXPLICIT ? 2 : 1;
}

static void show_pkcs1(struct walk *walk, struct bytes block)
{
    size_t hash_size = walk->choices.options.hash->size;
    size_t filler = 0;

    while (block.data[2 + filler] == 0xff)
        filler++;
    const struct field fields[] = {
        { "start", 2, "00 keeps the block below n, and 01 marks it as a signature" },
        { "padding", filler, "FF bytes, to the length of n" },
        { "separator", 1, "00 ends the padding" },
        { "digest_info", block.len - 3 - filler - hash_size, "Names the hash function, in DER" },
        { "hash", hash_size, "The message's hash" },
    };
    step_bytes(walk, "m", block, BLOCK_ABOUT "PKCS#1 v1.5 gives the same one every time.");
    step_fields(walk, fields, COUNT_OF(fields));
}

static void show_masked(struct walk *walk, const struct padded *padded, size_t modulus_bits)
{
    const struct sig_options *options = &walk->choices.options;
    size_t hash_size = options->hash->size;
    size_t salt = (size_t)options->salt_length;
    size_t start = padded->block.len - (modulus_bits + 6) / 8;
    size_t len = padded->block.len - start - hash_size - trailer_size(options);
    struct bytes h = bytes_of(padded->block.data + start + len, hash_size);
    uint8_t mask[BLOCK_MAX] = { 0 };
    uint8_t data[BLOCK_MAX];

    /* The bits above those of n - 1 are cleared, in the mask as in the block. */
    mgf1_xor(options->hash, mask, len, h);
    mask[0] &= (uint8_t)(0xff >> (8 - (modulus_bits - 1) % 8) % 8);
    for (size_t i = 0; i < len; i++)
        data[i] = padded->block.data[start + i] ^ mask[i];

    const struct field data_fields[] = {
        { "padding", len - 1 - padded->carried - salt, "Zeros, which the verifier checks" },
        { "separator", 1, "01 ends the padding" },
        { "message", padded->carried, "As much of the message as fits" },
        { "salt", salt, "Random bytes, so that each signature differs" },
    };
    const struct field block_fields[] = {
        { "start", start, "00 keeps the block below n" },
        { "masked_data", len, "The data block XOR the mask" },
        { "h", hash_size, "H, from which the verifier makes the mask again" },
        { "trailer", trailer_size(options), "BC, or the hash function's number and CC" },
    };
    step_bytes(walk, "data_block", bytes_of(data, len), "What the block hides under a mask.");
    step_fields(walk, data_fields, COUNT_OF(data_fields));
    step_bytes(walk, "h", h, "H: the hash of %s.",
               options->padding == PADDING_PSS
                   ? "eight zero bytes, the message's hash and the salt"
                   : "the carried part's length, that part, the remainder's hash and the salt");
    step_bytes(walk, "mask", bytes_of(mask, len), "MGF1 stretches H by hashing it with a counter.");
    step_bytes(walk, "m", padded->block, BLOCK_ABOUT "All but its trailer looks random.");
    step_fields(walk, block_fields, COUNT_OF(block_fields));
}

static void show_scheme_1(struct walk *walk, const struct padded *padded)
{
    const struct sig_options *options = &walk->choices.options;
    size_t tail = options->hash->size + trailer_size(options);
    const struct field fields[] = {
        { "header", padded->block.len - padded->carried - tail,
          "Says whether there is a remainder, then pads with B up to a border" },
        { "message", padded->carried, "As much of the message as fits" },
        { "hash", options->hash->size, "The whole message's hash: the redundancy" },
        { "trailer", trailer_size(options), "BC, or the hash function's number and CC" },
    };

    step_bytes(walk, "m", padded->block, BLOCK_ABOUT "It carries the message in the clear.");
    step_fields(walk, fields, COUNT_OF(fields));
    walk_warn(walk, "ISO/IEC 9796-2 scheme 1 can be forged by one who may choose the messages "
                    "that are signed; it is for old systems only.");
}

static enum status pad_as_textbook(struct walk *walk, struct padded *padded, const mpz_t n)
{
    const struct hash *hash = walk->choices.options.hash;
    mpz_t m;

    padded->block = bytes_of(walk->digest, hash->size);
    mpz_init(m);
    number_from_bytes(m, padded->block);
    bool fits = mpz_cmp(m, n) < 0;
    mpz_clear(m);
    if (!fits)
        return FAIL(walk->problem, ST_BAD_REQUEST,
                    "n has %zu bits, too few to hold the %s hash; give larger primes",
                    mpz_sizeinbase(n, 2), hash->name);
    step_bytes(walk, "m", padded->block, "Textbook RSA signs the hash itself, with no padding.");
    step_fields(walk, &(const struct field){ "hash", hash->size, "The message's hash" }, 1);
    walk_warn(walk, "Textbook RSA has no padding: the product of two signatures is the signature "
                    "of the product, which lets new ones be forged.");
    return ST_OK;
}

static enum status pad(struct walk *walk, struct padded *padded)
{
    const struct rsa_public_key *key = walk->public_key->public_key;
    const struct sig_options *options = &walk->choices.options;
    const struct rsa_padding *padding = rsa_paddings[options->padding];
    struct sig_job job = { .options = *options,
                           .input = padding->signs_digest
                                        ? bytes_of(walk->digest, options->hash->size)
                                        : walk->message };
    size_t salt_len = padding->salted ? (size_t)options->salt_length : 0;
    uint8_t salt[BLOCK_MAX];

    if (rsa_salt_max(key, options) < 0)
        return FAIL(walk->problem, ST_BAD_REQUEST,
                    "n has %zu bits, too few for %s with %s; give larger primes", key->bits,
                    padding_names[options->padding], options->hash->name);
    enum status st = rng_fill(&walk->workspace->rng, salt, sizeof salt);
    if (st != ST_OK)
        return FAIL(walk->problem, st, "the system gave no random bytes");
    padding->encode(key, &job, bytes_of(salt, salt_len), padded->room);
    padded->block = bytes_of(padded->room, key->size);
    padded->carried = job.recovered_len;
    if (options->padding == PADDING_PKCS1)
        show_pkcs1(walk, padded->block);
    else if (options->padding == PADDING_ISO9796_2_DS1)
        show_scheme_1(walk, padded);
    else
        show_masked(walk, padded, key->bits);
    return ST_OK;
}

static void judge(struct walk *walk, const struct padded *padded, uint8_t *signature, size_t len)
{
    uint8_t carried[BLOCK_MAX];
    struct sig_job job = { .input = bytes_of(walk->digest, walk->choices.options.hash->size),
                           .signature = signature,
                           .signature_len = len,
                           .recovered = carried };

    if (walk->choices.form == INPUT_RECOVERABLE)
        job.input =
            bytes_of(walk->message.data + padded->carried, walk->message.len - padded->carried);
    walk->valid = walk->valid && walk_verifies(walk, &job);
    if (walk->choices.form != INPUT_RECOVERABLE)
        return;
    step_bytes(walk, "recovered_message", bytes_of(carried, job.recovered_len),
               "The block's redundancy is right, so the verifier takes this much of the message "
               "out of the signature itself.");
    step_bytes(walk, "remainder", job.input, "What did not fit, and travels beside the signature.");
}

static void sign_and_verify(struct walk *walk, const struct rsa_example *key,
                            const struct padded *padded)
{
    size_t size = walk->public_key->signature_max;
    uint8_t signature[BLOCK_MAX];
    uint8_t opened[BLOCK_MAX];
    mpz_t m, s;

    mpz_inits(m, s, NULL);
    number_from_bytes(m, padded->block);
    mpz_powm(s, m, key->d, key->n);
    walk->stage = "sign";
    step_bytes(walk, "s", number_to_bytes(signature, size, s),
               "The signature: m^d mod n, by %zu squarings and %lu multiplications.",
               mpz_sizeinbase(key->d, 2) - 1, mpz_popcount(key->d) - 1);

    mpz_powm(s, s, key->e, key->n);
    walk->valid = mpz_cmp(s, m) == 0;
    walk->stage = "verify";
    step_bytes(walk, "recovered",
               number_to_bytes(opened, walk->valid ? padded->block.len : size, s),
               "Anyone with n and e computes s^e mod n and gets m back, then checks that it is a "
               "block for this message.");
    mpz_clears(m, s, NULL);
    if (!walk->textbook)
        judge(walk, padded, signature, size);
}

enum status walk_rsa(struct walk *walk, struct rsa_example *key)
{
    struct padded padded = { .carried = 0 };
    enum status st = ST_OK;

    if ((st = walk_rsa_key(walk, key)) != ST_OK || (st = walk_hashing(walk)) != ST_OK)
        return st;
    walk->stage = "padding";
    st = walk->textbook ? pad_as_textbook(walk, &padded, key->n) : pad(walk, &padded);
    if (st == ST_OK)
        sign_and_verify(walk, key, &padded);
    return st;
}
