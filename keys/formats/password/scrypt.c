/* scrypt (RFC 7914). libsodium's would leave its work area in dumps, and free it unwiped. */
#include <nettle/macros.h>
#include <nettle/memxor.h>
#include <nettle/pbkdf2.h>
#include <sodium.h>
#include <sys/mman.h>

#include "core/base/ct.h"
#include "keys/formats/password/kdf.h"

#define CELL 64 /* the bytes of a Salsa20 block */
#define TABLE_MIB_MAX 64
#define WIDTH_MAX 256 /* of r times p */
#define STEPS_PER_CELL_PAIR 4

/* Section 3. libsodium takes the sixteen words apart, as a constant, a key and an input. */
static void salsa20_8(uint8_t out[static CELL], const uint8_t in[static CELL])
{
    uint8_t constant[16];
    uint8_t key[32];

    for (size_t i = 0; i < 4; i++)
        memcpy(constant + 4 * i, in + 20 * i, 4);
    memcpy(key, in + 4, 16);
    memcpy(key + 16, in + 44, 16);
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wdeprecated-declarations"   /* as a cipher, which this is not */
    (void)crypto_core_salsa208(out, in + 24, key, constant); /* cannot fail */
#pragma GCC diagnostic pop
    sodium_memzero(constant, sizeof constant);
    sodium_memzero(key, sizeof key);
}

/* Section 4. */
static void mix_block(uint8_t *out, const uint8_t *in, size_t size)
{
    const uint8_t *previous = in + size - CELL;
    uint8_t sum[CELL];

    for (size_t i = 0; i < size / CELL; i++) {
        uint8_t *cell = out + i / 2 * CELL + i % 2 * (size / 2);

        memxor3(sum, previous, in + i * CELL, CELL);
        salsa20_8(cell, sum);
        previous = cell;
    }
    sodium_memzero(sum, sizeof sum);
}

/* Section 5. The table has room for n blocks and a spare one. */
static void mix_through_table(uint8_t *block, size_t size, uint8_t *table, size_t n)
{
    uint8_t *spare = table + n * size;

    for (size_t i = 0; i < n; i++)
        mix_block(block, memcpy(table + i * size, block, size), size);
    for (size_t i = 0; i < n; i++) {
        size_t row = LE_READ_UINT32(block + size - CELL) & (n - 1);

        CT_PUBLIC(&row, sizeof row); /* scrypt is defined so; docs/import.md states the exception */
        memxor3(spare, block, table + row * size, size);
        mix_block(block, spare, size);
    }
}

static uint8_t *map_undumpable(size_t size)
{
    void *area = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

    if (area == MAP_FAILED)
        return NULL;
    if (madvise(area, size, MADV_DONTDUMP) == 0)
        return area;
    (void)munmap(area, size);
    return NULL;
}

enum status kdf_scrypt(struct key_reading *reading, const struct kdf_input *input, uint32_t r,
                       uint32_t p, uint8_t *out, size_t len)
{
    const uint8_t *password = input->password.len > 0 ? input->password.data : (const uint8_t *)"";
    size_t n = input->rounds;
    size_t size = (size_t)r * 2 * CELL;
    uint8_t *blocks;
    uint8_t *table;
    enum status st;

    if (n < 2 || (n & (n - 1)) != 0 || r == 0 || p == 0)
        return FAIL_DAMAGED(reading->problem, "set of scrypt parameters");
    if ((uint64_t)r * p > WIDTH_MAX || n * size > (size_t)TABLE_MIB_MAX << 20)
        return FAIL(reading->problem, ST_UNSUPPORTED,
                    "the key file's scrypt asks for too much memory (the limits are %d MiB, and %d "
                    "for r times p); " KDF_LOWER_COST,
                    TABLE_MIB_MAX, WIDTH_MAX);
    if ((st = kdf_charge(reading, input, r * p * STEPS_PER_CELL_PAIR)) != ST_OK)
        return st;
    if ((blocks = locked_alloc(p * size, reading->problem)) == NULL)
        return reading->problem->status;
    if ((table = map_undumpable((n + 1) * size)) == NULL) {
        locked_free(blocks);
        return FAIL_NO_MEMORY(reading->problem);
    }
    pbkdf2_hmac_sha256(input->password.len, password, 1, input->salt.len, input->salt.data,
                       p * size, blocks);
    for (size_t i = 0; i < p; i++)
        mix_through_table(blocks + i * size, size, table, n);
    pbkdf2_hmac_sha256(input->password.len, password, 1, p * size, blocks, len, out);
    sodium_memzero(table, (n + 1) * size);
    (void)munmap(table, (n + 1) * size);
    locked_free(blocks);
    return ST_OK;
}
