#include "daemon/service/call.h"

#include "daemon/process/clock.h"
#include "daemon/process/heap.h"
#include "daemon/process/log.h"

/*
 * The memory budget of docs/limits.md. Small requests are bounded by the number of connections
 * instead. The larger a request, the sooner it must stop, so that it cannot shut out smaller ones;
 * bodies stop sooner still, so that those which are let in have room to be parsed.
 */
#define MIB ((size_t)1 << 20)
#define SMALL_REQUEST_MAX ((size_t)4 << 10)
#define MEDIUM_REQUEST_MAX (2 * MIB)
#define MODEST_CALLER_MAX (4 * MIB)

#define MEMORY_FOR_ANONYMOUS (16 * MIB)
#define MEMORY_FOR_LARGE_BODIES (52 * MIB)
#define MEMORY_FOR_MEDIUM_BODIES (72 * MIB)
#define MEMORY_FOR_LARGE (96 * MIB)
#define MEMORY_FOR_MEDIUM (100 * MIB)
#define MEMORY_FOR_ALL (108 * MIB)

/* What callers without a token hold between them. */
static atomic_size_t anonymous_memory;

static enum status check_token(struct call *call)
{
    if (call->token == NULL || atomic_load(&call->token->revoked))
        return FAIL(&call->problem, ST_UNAUTHENTICATED,
                    "the token is not known: it is mistyped, revoked, or from another daemon");
    if (token_expired(call->token, time(NULL)))
        return FAIL(&call->problem, ST_UNAUTHENTICATED, "the token has expired; ask for a new one");
    return ST_OK;
}

enum status call_authenticate(struct call *call, struct bytes text)
{
    if (text.data == NULL)
        return FAIL(&call->problem, ST_UNAUTHENTICATED,
                    "send a token in the header \"Authorization: Bearer TOKEN\"; the first one is "
                    "in admin.token in the data folder");
    call->token = token_set_find(call->service->tokens, text);
    call->missed |= call->token == NULL;
    if (call->token == NULL && follower_check(call->service->follower, &call->problem) != ST_OK)
        return call->problem.status;
    return check_token(call);
}

enum status call_authorise(struct call *call, unsigned permissions, const char *key_name)
{
    enum status st = check_token(call);

    /* Metrics stay, to show what is wrong. */
    if (st == ST_OK && permissions != ALLOW_METRICS)
        st = follower_check(call->service->follower, &call->problem);
    if (st != ST_OK)
        return st;
    if (key_name != NULL) {
        if (!key_name_valid(key_name))
            return FAIL(&call->problem, ST_BAD_REQUEST,
                        "a key's name is 1 to %d of A-Za-z0-9_.- and starts with a letter or digit",
                        KEY_NAME_MAX);
        call->key_name = key_name;
    }
    if ((call->token->allow & (permissions | ALLOW_ADMIN)) == 0)
        return FAIL(&call->problem, ST_FORBIDDEN,
                    "the token \"%s\" does not have \"%s\" in its \"allow\"", call->token->name,
                    permission_names[__builtin_ctz(permissions | ALLOW_ADMIN)]);
    if (key_name != NULL && !token_covers(call->token, key_name))
        return FAIL(&call->problem, ST_FORBIDDEN,
                    "the token \"%s\" does not have \"%s\" among its \"keys\"", call->token->name,
                    key_name);
    return ST_OK;
}

enum status call_find_key(struct call *call, const struct key **out, unsigned permissions,
                          const char *name)
{
    enum status st = call_authorise(call, permissions, name);

    if (st != ST_OK)
        return st;
    *out = keyring_find(call->service->ring, name);
    call->missed |= *out == NULL;
    if (*out == NULL)
        return FAIL(&call->problem, ST_NOT_FOUND, "there is no key named \"%s\"", name);
    return ST_OK;
}

enum status call_find_version(struct call *call, const struct key_version **out,
                              const struct key *key, uint32_t number)
{
    *out = number == 0 ? key_signing_version(key, time(NULL)) : key_find_version(key, number);
    call->missed |= *out == NULL;
    if (*out == NULL)
        return FAIL(&call->problem, ST_NOT_FOUND, "the key \"%s\" has no version %u", key->name,
                    number);
    return ST_OK;
}

bool call_await_others(struct call *call, struct waiter *waiter)
{
    bool may_lag = call_may_lag(call);

    call->current = true;
    return may_lag && follower_await(call->service->follower, waiter);
}

static size_t counted(size_t reserved)
{
    return reserved <= SMALL_REQUEST_MAX ? 0 : reserved;
}

static atomic_size_t *callers_memory(const struct call *call)
{
    return call->token == NULL ? &anonymous_memory : &call->token->flow.memory;
}

/* How much all requests may hold, if this one holds `reserved` and its caller `held`. */
static size_t limit_for(const struct call *call, size_t reserved, size_t held, bool for_body)
{
    if (call->token == NULL && held > MEMORY_FOR_ANONYMOUS && held > reserved)
        return 0;
    if (reserved > MEDIUM_REQUEST_MAX)
        return for_body ? MEMORY_FOR_LARGE_BODIES : MEMORY_FOR_LARGE;
    if (held > MODEST_CALLER_MAX)
        return for_body ? MEMORY_FOR_MEDIUM_BODIES : MEMORY_FOR_MEDIUM;
    return MEMORY_FOR_ALL;
}

static enum status reserve(struct call *call, size_t size, bool for_body)
{
    atomic_size_t *total = &call->service->memory_reserved;
    size_t reserved = call->reserved + size;
    size_t more = counted(reserved) - counted(call->reserved);

    if (reserved > MEMORY_FOR_LARGE)
        return FAIL(&call->problem, ST_TOO_LARGE,
                    "the request and its reply need over %zu MiB of memory; ask for less at a time",
                    MEMORY_FOR_LARGE / MIB);
    if (more > 0) {
        size_t held = atomic_fetch_add(callers_memory(call), more) + more;
        size_t limit = limit_for(call, reserved, held, for_body);
        size_t before = atomic_load(total);

        /* A request that does not fit never shows in the total, where it could fail another. */
        while (before + more <= limit &&
               !atomic_compare_exchange_weak(total, &before, before + more))
            continue;
        if (before + more > limit) {
            atomic_fetch_sub(callers_memory(call), more);
            return FAIL(&call->problem, ST_OVERLOADED,
                        "other large requests fill the daemon's memory budget; try again shortly");
        }
    }
    call->reserved = reserved;
    return ST_OK;
}

static void release(struct call *call, size_t size)
{
    size_t less = counted(call->reserved) - counted(call->reserved - size);

    call->reserved -= size;
    if (less == 0)
        return;
    atomic_fetch_sub(callers_memory(call), less);
    size_t before = atomic_fetch_sub(&call->service->memory_reserved, less);
    heap_note_fall(before, before - less);
}

enum status call_reserve(struct call *call, size_t size)
{
    return reserve(call, size, false);
}

enum status call_reserve_input(struct call *call, size_t size, enum input_stage stage)
{
    enum status st = reserve(call, size, stage == INPUT_ARRIVING);

    if (st == ST_OK)
        call->reserved_for_input += size;
    return st;
}

void call_release_input(struct call *call, size_t size)
{
    if (size > call->reserved_for_input)
        size = call->reserved_for_input;
    call->reserved_for_input -= size;
    release(call, size);
}

void call_rewind(struct call *call, size_t reserved, size_t reserved_for_input)
{
    if (call->reserved >= reserved) {
        release(call, call->reserved - reserved);
        call->reserved_for_input = reserved_for_input;
    }
    buffer_free(&call->audit_lines);
    call->problem_recorded = false;
}

void call_record(struct call *call, struct audit_record record)
{
    if (call->service->audit == NULL)
        return;
    record.event = call->event == NULL ? "request" : call->event;
    record.token = call->token == NULL ? NULL : call->token->name;
    record.client = call->client;
    record.request_id = call->request_id;
    record.key = call->key_name;
    record.target = call->token_name;
    audit_format(&call->audit_lines, &record);
}

void call_record_refusal(struct call *call)
{
    struct service *service = call->service;
    struct audit_record record = { .outcome = call->problem.status };
    struct problem unused; /* a stale node refuses everything, and the follower says so once */

    if (call->problem_recorded)
        return;
    if (record.outcome >= ST_STORE_DAMAGED || record.outcome == ST_NO_LOCKED_MEMORY ||
        (record.outcome == ST_STORE_UNAVAILABLE &&
         follower_check(service->follower, &unused) == ST_OK))
        log_line("%s", call->problem.detail);
    if (call->client != NULL && (call->token == NULL || record.outcome == ST_UNAUTHENTICATED)) {
        if (rate_spend(&service->anonymous_refusals, 1, clock_now()) != 0) {
            atomic_fetch_add(&service->refusals_omitted, 1);
            return;
        }
        record.omitted = atomic_exchange(&service->refusals_omitted, 0);
    }
    call_record(call, record);
}

void call_end(struct call *call)
{
    release(call, call->reserved);
    call->reserved_for_input = 0;
    token_release(call->token);
    call->token = NULL;
    buffer_free(&call->audit_lines);
}
