#include "daemon/service/token_set.h"

#include <sodium.h>

#include "daemon/process/sync.h"

#define TEXT_PREFIX "swx_"
#define SECRET_SIZE 32

struct token_set {
    struct store *store;
    pthread_mutex_t mutex; /* held while `tokens` changes, and by readers outside store_enter */
    struct token **tokens; /* in the order of their hashes; changes only inside store_enter */
    size_t count, capacity;
};

/* Timing may reveal something of a token's hash, which is of no use in finding the token. */
static size_t position_of(const struct token_set *set, const uint8_t hash[static TOKEN_HASH_SIZE])
{
    size_t low = 0;
    size_t high = set->count;

    while (low < high) {
        size_t middle = low + (high - low) / 2;

        if (memcmp(set->tokens[middle]->hash, hash, TOKEN_HASH_SIZE) < 0)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static size_t position_of_name(const struct token_set *set, const char *name)
{
    size_t at = 0;

    while (at < set->count && strcmp(set->tokens[at]->name, name) != 0)
        at++;
    return at;
}

static enum status make_room(struct token_set *set, struct problem *problem)
{
    if (set->count < set->capacity)
        return ST_OK;
    size_t capacity = 2 * set->capacity + 16;
    lock(&set->mutex);
    struct token **tokens = realloc(set->tokens, capacity * sizeof(struct token *));
    if (tokens != NULL) {
        set->tokens = tokens;
        set->capacity = capacity;
    }
    unlock(&set->mutex);
    return tokens == NULL ? FAIL_NO_MEMORY(problem) : ST_OK;
}

static void insert(struct token_set *set, struct token *token)
{
    lock(&set->mutex);
    size_t at = position_of(set, token->hash);
    memmove(set->tokens + at + 1, set->tokens + at, (set->count++ - at) * sizeof(struct token *));
    set->tokens[at] = token;
    unlock(&set->mutex);
}

static void remove_at(struct token_set *set, size_t at)
{
    struct token *token = set->tokens[at];

    lock(&set->mutex);
    memmove(set->tokens + at, set->tokens + at + 1, (--set->count - at) * sizeof(struct token *));
    unlock(&set->mutex);
    atomic_store(&token->revoked, true);
    token_release(token);
}

static enum status load_token(void *context, const struct record *record, struct problem *problem)
{
    struct token *token = NULL;
    enum status st = ST_OK;

    if ((st = make_room(context, problem)) != ST_OK ||
        (st = token_decode(&token, record->name, record->body, problem)) != ST_OK)
        return st;
    token->revision = record->revision;
    insert(context, token);
    return ST_OK;
}

/* A stored token never changes, so a record for a name that is known is another token. */
static enum status take_news(void *context, const char *name, const struct record *record,
                             struct problem *problem)
{
    struct token_set *set = context;
    size_t at = position_of_name(set, name);

    if (at < set->count)
        remove_at(set, at);
    return record == NULL ? ST_OK : load_token(set, record, problem);
}

enum status token_set_open(struct token_set **out, struct store *store, struct problem *problem)
{
    struct token_set *set = malloc(sizeof *set);

    if (set == NULL)
        return FAIL_NO_MEMORY(problem);
    *set = (struct token_set){ .store = store, .mutex = PTHREAD_MUTEX_INITIALIZER };
    enum status st = store_each(store, RECORD_TOKEN, load_token, set, problem);
    if (st != ST_OK) {
        token_set_close(set);
        return st;
    }
    store_listen(store, RECORD_TOKEN, take_news, set);
    *out = set;
    return ST_OK;
}

void token_set_close(struct token_set *set)
{
    if (set == NULL)
        return;
    store_listen(set->store, RECORD_TOKEN, NULL, NULL);
    for (size_t i = 0; i < set->count; i++)
        token_release(set->tokens[i]);
    free(set->tokens);
    free(set);
}

size_t token_set_count(struct token_set *set)
{
    lock(&set->mutex);
    size_t count = set->count;
    unlock(&set->mutex);
    return count;
}

struct token *token_set_find(struct token_set *set, struct bytes text)
{
    uint8_t hash[TOKEN_HASH_SIZE];
    struct token *token = NULL;

    hash_bytes(&hash_sha256, hash, text);
    lock(&set->mutex);
    size_t at = position_of(set, hash);
    if (at < set->count && memcmp(set->tokens[at]->hash, hash, sizeof hash) == 0)
        token = token_retain(set->tokens[at]);
    unlock(&set->mutex);
    return token;
}

static int compare_names(const void *a, const void *b)
{
    return strcmp((*(struct token *const *)a)->name, (*(struct token *const *)b)->name);
}

enum status token_set_each(struct token_set *set,
                           void (*visit)(void *context, const struct token *token), void *context,
                           struct problem *problem)
{
    lock(&set->mutex);
    size_t count = set->count;
    struct token **sorted = calloc(count + 1, sizeof(struct token *));
    for (size_t i = 0; sorted != NULL && i < count; i++)
        sorted[i] = token_retain(set->tokens[i]);
    unlock(&set->mutex);
    if (sorted == NULL)
        return FAIL_NO_MEMORY(problem);
    qsort(sorted, count, sizeof(struct token *), compare_names);
    for (size_t i = 0; i < count; i++) {
        visit(context, sorted[i]);
        token_release(sorted[i]);
    }
    free(sorted);
    return ST_OK;
}

enum status token_mint(struct token *token, uint32_t ttl, char text[static TOKEN_TEXT_SIZE],
                       struct problem *problem)
{
    const size_t prefix_len = strlen(TEXT_PREFIX);
    uint8_t secret[SECRET_SIZE];
    enum status st = rng_fill(&rng_system, secret, sizeof secret);

    if (st != ST_OK)
        return FAIL(problem, st, "the system gave no random bytes");
    memcpy(text, TEXT_PREFIX, sizeof TEXT_PREFIX);
    (void)sodium_bin2base64(text + prefix_len, TOKEN_TEXT_SIZE - prefix_len, secret, sizeof secret,
                            sodium_base64_VARIANT_URLSAFE_NO_PADDING); /* returns its argument */
    sodium_memzero(secret, sizeof secret);
    hash_bytes(&hash_sha256, token->hash, bytes_of(text, TOKEN_TEXT_SIZE - 1));
    token->created = time(NULL);
    token->expires = ttl == 0 ? 0 : token->created + ttl;
    return ST_OK;
}

static enum status add(struct token_set *set, struct token *token, struct bytes record,
                       struct problem *problem)
{
    enum status st = ST_OK;

    if (position_of_name(set, token->name) < set->count)
        return FAIL(problem, ST_NAME_TAKEN,
                    "a token named \"%s\" exists; revoke it or choose another name", token->name);
    if (set->count >= TOKENS_MAX)
        return FAIL(problem, ST_FORBIDDEN,
                    "there are %d tokens, the most allowed; revoke expired ones first", TOKENS_MAX);
    if ((st = make_room(set, problem)) != ST_OK ||
        (st = store_put(set->store, RECORD_TOKEN, token->name, record, &token->revision,
                        problem)) != ST_OK)
        return st;
    insert(set, token_retain(token));
    return ST_OK;
}

enum status token_set_add(struct token_set *set, struct token *token, struct problem *problem)
{
    struct buffer record = { 0 };

    token_encode(&record, token);
    enum status st = record.failed ? FAIL_NO_MEMORY(problem) : store_enter(set->store, problem);
    if (st == ST_OK) {
        st = add(set, token, buffer_bytes(&record), problem);
        store_leave(set->store);
    }
    buffer_free(&record);
    return st;
}

static bool is_live_admin(const struct token *token, time_t now)
{
    return (token->allow & ALLOW_ADMIN) != 0 && !token_expired(token, now);
}

static enum status revoke_named(struct token_set *set, const char *name, struct problem *problem)
{
    size_t at = position_of_name(set, name);
    time_t now = time(NULL);
    size_t admins = 0;

    if (at == set->count)
        return FAIL(problem, ST_NOT_FOUND, "there is no token named \"%s\"", name);
    for (size_t i = 0; i < set->count; i++)
        admins += is_live_admin(set->tokens[i], now);
    if (admins == 1 && is_live_admin(set->tokens[at], now))
        return FAIL(problem, ST_FORBIDDEN,
                    "\"%s\" is the last admin token; make another before revoking it", name);
    enum status st =
        store_delete(set->store, RECORD_TOKEN, name, set->tokens[at]->revision, problem);
    if (st == ST_OK)
        remove_at(set, at);
    return st;
}

enum status token_set_revoke(struct token_set *set, const char *name, struct problem *problem)
{
    enum status st = store_enter(set->store, problem);

    if (st != ST_OK)
        return st;
    st = revoke_named(set, name, problem);
    store_leave(set->store);
    return st;
}
