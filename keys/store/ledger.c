#include "keys/store/ledger.h"

#include <endian.h>
#include <inttypes.h>
#include <sodium.h>
#include <stdio.h>

#define LEDGER_NAME "ledger"
#define LEDGER_WORDS (sizeof(struct ledger) / sizeof(uint64_t))

static void label_of(char label[static ROW_LABEL_SIZE], const struct row *row)
{
    memset(label, 0, ROW_LABEL_SIZE);
    (void)snprintf(label, ROW_LABEL_SIZE, "%s %s", row->kind, row->name);
}

/* A damaged label may hold anything. */
static const char *printable(char *label)
{
    for (char *c = label; *c != '\0'; c++)
        if (*c < ' ' || *c > '~')
            *c = '?';
    return label;
}

void row_tag(uint8_t tag[static ROW_TAG_SIZE], const struct row *row, const struct store_keys *keys)
{
    uint64_t revision = htobe64(row->revision);
    crypto_generichash_state state;

    crypto_generichash_init(&state, keys->tag, sizeof keys->tag, ROW_TAG_SIZE);
    crypto_generichash_update(&state, (const uint8_t *)row->kind, strlen(row->kind) + 1);
    crypto_generichash_update(&state, (const uint8_t *)row->name, strlen(row->name) + 1);
    crypto_generichash_update(&state, (const uint8_t *)&revision, sizeof revision);
    crypto_generichash_update(&state, row->body.data, row->body.len);
    crypto_generichash_final(&state, tag, ROW_TAG_SIZE);
    sodium_memzero(&state, sizeof state);
}

enum status row_verify(const struct row *row, const struct store_keys *keys,
                       struct problem *problem)
{
    uint8_t tag[ROW_TAG_SIZE];
    char label[ROW_LABEL_SIZE];

    row_tag(tag, row, keys);
    if (row->tag.len == sizeof tag && sodium_memcmp(tag, row->tag.data, sizeof tag) == 0)
        return ST_OK;
    label_of(label, row);
    return FAIL(problem, ST_STORE_DAMAGED,
                "the store is damaged: the record \"%s\" has been altered", printable(label));
}

static uint64_t label_hash(const char *label)
{
    uint64_t hash[4];

    crypto_generichash((uint8_t *)hash, sizeof hash, (const uint8_t *)label, strlen(label), NULL,
                       0);
    return be64toh(hash[0]);
}

/*
 * `sign` is 1 or -1, modulo 2^64. The terms are keyed and the sum is sealed: if either were known,
 * a set of old rows with the right sum could be solved for.
 */
static void ledger_enter(struct ledger *ledger, const struct row *row, uint64_t sign,
                         const struct store_keys *keys)
{
    uint64_t term[COUNT_OF(ledger->sum)];
    uint64_t weight = sign * row->revision;
    char label[ROW_LABEL_SIZE];

    crypto_generichash((uint8_t *)term, sizeof term, row->tag.data, row->tag.len, keys->sum,
                       sizeof keys->sum);
    for (size_t i = 0; i < COUNT_OF(term); i++)
        ledger->sum[i] += sign * be64toh(term[i]);
    ledger->count += sign;

    label_of(label, row);
    ledger->trace.weight += weight;
    ledger->trace.check += weight * label_hash(label);
    for (size_t i = 0; label[i] != '\0'; i++)
        ledger->trace.label[i] += weight * (uint8_t)label[i];
}

void ledger_add(struct ledger *ledger, const struct row *row, const struct store_keys *keys)
{
    ledger_enter(ledger, row, 1, keys);
}

void ledger_remove(struct ledger *ledger, const struct row *row, const struct store_keys *keys)
{
    ledger_enter(ledger, row, UINT64_MAX, keys);
}

void ledger_advance(struct ledger *ledger)
{
    ledger->trail[ledger->revision++ % LEDGER_TRAIL] = ledger->sum[0];
}

enum history ledger_compare_history(const struct ledger *ours, const struct ledger *other)
{
    bool later = other->revision > ours->revision;
    const struct ledger *newer = later ? other : ours;
    const struct ledger *older = later ? ours : other;

    if (ours->revision == other->revision)
        return sodium_memcmp(ours->sum, other->sum, sizeof ours->sum) == 0 ? HISTORY_SAME
                                                                           : HISTORY_FORKED;
    if (newer->revision - older->revision > LEDGER_TRAIL)
        return later ? HISTORY_FAR_AHEAD : HISTORY_FAR_BEHIND;
    if (newer->trail[older->revision % LEDGER_TRAIL] != older->sum[0])
        return HISTORY_FORKED;
    return later ? HISTORY_LATER : HISTORY_EARLIER;
}

/* If the traces differ in one label alone, their difference is that label times a weight. */
static bool recover_label(char label[static ROW_LABEL_SIZE], const struct ledger *heavier,
                          const struct ledger *lighter)
{
    uint64_t weight = heavier->trace.weight - lighter->trace.weight;

    if (weight == 0)
        return false;
    for (size_t i = 0; i < ROW_LABEL_SIZE - 1; i++)
        label[i] = (char)((heavier->trace.label[i] - lighter->trace.label[i]) / weight);
    label[ROW_LABEL_SIZE - 1] = '\0';
    return heavier->trace.check - lighter->trace.check == weight * label_hash(label);
}

static const char *name_the_fault(char label[static ROW_LABEL_SIZE], const struct ledger *stored,
                                  const struct ledger *found)
{
    bool same_count = stored->count == found->count;

    if (recover_label(label, stored, found))
        return same_count ? "has been replaced by an older copy" : "is missing";
    if (recover_label(label, found, stored))
        return same_count ? "is newer than the ledger" : "should not be there";
    return NULL;
}

enum status ledger_compare(const struct ledger *stored, const struct ledger *found,
                           struct problem *problem)
{
    char label[ROW_LABEL_SIZE];
    const char *fault;

    if (sodium_memcmp(stored->sum, found->sum, sizeof found->sum) == 0 &&
        stored->count == found->count)
        return ST_OK;
    if ((fault = name_the_fault(label, stored, found)) != NULL)
        return FAIL(problem, ST_STORE_DAMAGED, "the store is damaged: the record \"%s\" %s",
                    printable(label), fault);
    return FAIL(problem, ST_STORE_DAMAGED,
                "the store is damaged: records have been dropped, added or replaced by other "
                "copies (%" PRIu64 " found, %" PRIu64 " expected)",
                found->count, stored->count);
}

/* Copies between the host's byte order and big-endian, either way. */
static void copy_swapped(void *to, const void *from)
{
    for (size_t i = 0; i < LEDGER_WORDS; i++) {
        uint64_t word;

        memcpy(&word, (const uint8_t *)from + i * sizeof word, sizeof word);
        word = htobe64(word);
        memcpy((uint8_t *)to + i * sizeof word, &word, sizeof word);
    }
}

enum status ledger_load(struct ledger *ledger, struct database *db, const struct store_keys *keys,
                        struct problem *problem)
{
    uint8_t plain[sizeof *ledger];
    struct buffer sealed = { 0 };
    enum status st = db->driver->get_value(db, LEDGER_NAME, &sealed, problem);

    if (st == ST_OK && !unseal(plain, sizeof plain, buffer_bytes(&sealed),
                               bytes_of_string(LEDGER_NAME), keys->ledger))
        st = FAIL(problem, ST_STORE_DAMAGED, "the store is damaged: its ledger has been altered");
    if (st == ST_OK)
        copy_swapped(ledger, plain);
    buffer_free(&sealed);
    return st;
}

enum status ledger_save(const struct ledger *ledger, struct database *db,
                        const struct store_keys *keys, struct problem *problem)
{
    uint8_t plain[sizeof *ledger];
    uint8_t sealed[sizeof plain + SEAL_OVERHEAD];
    enum status st;

    copy_swapped(plain, ledger);
    st = seal(sealed, bytes_of(plain, sizeof plain), bytes_of_string(LEDGER_NAME), keys->ledger,
              problem);
    if (st != ST_OK)
        return st;
    return db->driver->put_value(db, LEDGER_NAME, bytes_of(sealed, sizeof sealed), problem);
}
