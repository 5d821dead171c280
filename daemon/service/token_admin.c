#include "daemon/service/token_admin.h"

#include <errno.h>
#include <sodium.h>
#include <stdlib.h>
#include <unistd.h>

#include "daemon/process/log.h"

static enum status record_change(struct call *call, enum status st)
{
    if (st == ST_OK) {
        call->changed = true;
        call_record(call, (struct audit_record){ .outcome = ST_OK });
        audit_commit(call->service->audit, &call->audit_lines);
    }
    return st;
}

enum status token_admin_create(struct call *call, struct token **out,
                               char text[static TOKEN_TEXT_SIZE], const char *name,
                               const struct members *grants, uint32_t ttl)
{
    struct token *token = NULL;
    enum status st = ST_OK;

    if ((st = call_authorise(call, ALLOW_ADMIN, NULL)) != ST_OK ||
        (st = service_health(call->service, &call->problem)) != ST_OK ||
        (st = token_new(&token, name, grants)) != ST_OK)
        return st;
    call->token_name = name;
    if ((st = token_mint(token, ttl, text, &call->problem)) != ST_OK ||
        (st = token_set_add(call->service->tokens, token, &call->problem)) != ST_OK) {
        token_release(token);
        return st;
    }
    *out = token;
    return record_change(call, ST_OK);
}

enum status token_admin_list(struct call *call,
                             void (*visit)(void *context, const struct token *token), void *context)
{
    enum status st = call_authorise(call, ALLOW_ADMIN, NULL);

    return st != ST_OK ? st : token_set_each(call->service->tokens, visit, context, &call->problem);
}

/* Goes ahead even when the audit log is failing: a stolen token must be stoppable. */
enum status token_admin_revoke(struct call *call, const char *name)
{
    enum status st = call_authorise(call, ALLOW_ADMIN, NULL);

    if (st != ST_OK)
        return st;
    if (key_name_valid(name))
        call->token_name = name;
    return record_change(call, token_set_revoke(call->service->tokens, name, &call->problem));
}

/*
 * The file comes before the store: a crash in between leaves a file that opens nothing, and the
 * same step can be taken again. Release *token, whatever the outcome.
 */
static enum status mint_admin(struct token **token, const char *folder, struct problem *problem)
{
    struct members grants = { .object = json_pack("{s:[s]}", "allow", "admin"),
                              .problem = problem };
    char *path = path_join(folder, ADMIN_TOKEN_FILE);
    char text[TOKEN_TEXT_SIZE];
    enum status st = grants.object == NULL || path == NULL ? FAIL_NO_MEMORY(problem) : ST_OK;

    if (st != ST_OK || (st = token_new(token, ADMIN_TOKEN_NAME, &grants)) != ST_OK ||
        (st = token_mint(*token, 0, text, problem)) != ST_OK)
        goto done;
    text[TOKEN_TEXT_SIZE - 1] = '\n';
    if (unlink(path) != 0 && errno != ENOENT)
        st = FAIL(problem, ST_SYSTEM, "cannot replace %s: %s", path, strerror(errno));
    else
        st = secret_write_file(path, bytes_of(text, sizeof text), problem);
done:
    sodium_memzero(text, sizeof text);
    json_decref(grants.object);
    free(path);
    return st;
}

static enum status make_first(struct service *service, const char *folder, struct problem *problem)
{
    struct call call = { .service = service,
                         .event = "token.create",
                         .token_name = ADMIN_TOKEN_NAME };
    struct token *token = NULL;
    enum status st = mint_admin(&token, folder, problem);

    if (st == ST_OK)
        st = record_change(&call, token_set_add(service->tokens, token, problem));
    if (st == ST_OK && audit_write(service->audit, &call.audit_lines) != ST_OK)
        st = FAIL(problem, ST_AUDIT_FAILED, "cannot write the audit log");
    if (st == ST_OK)
        log_line("wrote the admin token to %s/" ADMIN_TOKEN_FILE, folder);
    token_release(token);
    call_end(&call);
    return st;
}

enum status token_admin_first_start(struct service *service, const char *folder,
                                    struct problem *problem)
{
    if (token_set_count(service->tokens) > 0)
        return ST_OK;
    enum status st = store_enter(service->store, problem);
    if (st != ST_OK)
        return st;
    if (token_set_count(service->tokens) == 0)
        st = make_first(service, folder, problem);
    else
        log_line("another node has made the admin token; it is in that node's " ADMIN_TOKEN_FILE);
    store_leave(service->store);
    return st;
}

static enum status find_admin(void *context, const struct record *record, struct problem *problem)
{
    uint64_t *revision = context;

    if (strcmp(record->name, ADMIN_TOKEN_NAME) == 0)
        *revision = record->revision;
    return token_check_format(record->name, record->body, problem);
}

enum status token_admin_replace(struct store *store, const char *folder, struct problem *problem)
{
    struct buffer record = { 0 };
    struct token *token = NULL;
    uint64_t revision = 0;
    enum status st;

    if ((st = store_each(store, RECORD_TOKEN, find_admin, &revision, problem)) == ST_OK &&
        (st = mint_admin(&token, folder, problem)) == ST_OK) {
        token_encode(&record, token);
        st = record.failed ? FAIL_NO_MEMORY(problem)
                           : store_put(store, RECORD_TOKEN, ADMIN_TOKEN_NAME, buffer_bytes(&record),
                                       &revision, problem);
    }
    buffer_free(&record);
    token_release(token);
    return st;
}
