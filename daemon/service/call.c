#include "daemon/service/call.h"

#include "daemon/process/clock.h"
#include "daemon/process/log.h"

/*
 * The budget for bodies, jobs and replies. Small requests are bounded by the number of connections
 * instead, and large ones stop short of the budget, so that neither can shut out smaller ones.
 */
#define SMALL_REQUEST_MAX ((size_t)4 << 10)
#define MEDIUM_REQUEST_MAX ((size_t)2 << 20)
#define MEMORY_FOR_LARGE ((size_t)64 << 20)
#define MEMORY_FOR_ALL ((size_t)80 << 20)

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
    return check_token(call);
}

enum status call_authorise(struct call *call, unsigned permissions, const char *key_name)
{
    enum status st = check_token(call);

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
    if (*out == NULL)
        return FAIL(&call->problem, ST_NOT_FOUND, "there is no key named \"%s\"", name);
    return ST_OK;
}

enum status call_find_version(struct call *call, const struct key_version **out,
                              const struct key *key, uint32_t number)
{
    *out = number == 0 ? key_signing_version(key, time(NULL)) : key_find_version(key, number);
    if (*out == NULL)
        return FAIL(&call->problem, ST_NOT_FOUND, "the key \"%s\" has no version %u", key->name,
                    number);
    return ST_OK;
}

static size_t counted(size_t reserved)
{
    return reserved <= SMALL_REQUEST_MAX ? 0 : reserved;
}

enum status call_reserve(struct call *call, size_t size)
{
    atomic_size_t *total = &call->service->memory_reserved;
    size_t reserved = call->reserved + size;
    size_t more = counted(reserved) - counted(call->reserved);
    size_t limit = reserved <= MEDIUM_REQUEST_MAX ? MEMORY_FOR_ALL : MEMORY_FOR_LARGE;

    if (reserved > MEMORY_FOR_LARGE)
        return FAIL(&call->problem, ST_TOO_LARGE,
                    "the request and its reply need over %zu MiB of memory; ask for less at a time",
                    MEMORY_FOR_LARGE >> 20);
    if (more > 0 && atomic_fetch_add(total, more) + more > limit) {
        atomic_fetch_sub(total, more);
        return FAIL(&call->problem, ST_OVERLOADED,
                    "other large requests fill the daemon's memory budget; try again shortly");
    }
    call->reserved = reserved;
    return ST_OK;
}

void call_record(struct call *call, struct audit_record record)
{
    if (call->service->audit == NULL)
        return;
    record.event = call->event == NULL ? "request" : call->event;
    record.token = call->token == NULL ? NULL : call->token->name;
    record.client = call->client;
    record.key = call->key_name;
    record.target = call->token_name;
    audit_format(&call->audit_lines, &record);
}

void call_record_refusal(struct call *call)
{
    struct service *service = call->service;
    struct audit_record record = { .outcome = call->problem.status };

    if (call->problem_recorded)
        return;
    if (record.outcome >= ST_STORE_DAMAGED || record.outcome == ST_STORE_UNAVAILABLE ||
        record.outcome == ST_NO_LOCKED_MEMORY)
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
    if (counted(call->reserved) > 0)
        atomic_fetch_sub(&call->service->memory_reserved, call->reserved);
    call->reserved = 0;
    token_release(call->token);
    call->token = NULL;
    buffer_free(&call->audit_lines);
}
