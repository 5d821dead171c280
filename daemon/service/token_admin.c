#include "daemon/service/token_admin.h"

#include <errno.h>
#include <sodium.h>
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

/* The file comes first: a crash in between leaves a store with no token, and this runs again. */
static enum status make_admin(struct call *call, const char *path)
{
    struct problem *problem = &call->problem;
    struct members grants = { .object = json_pack("{s:[s]}", "allow", "admin"),
                              .problem = problem };
    struct token *token = NULL;
    char text[TOKEN_TEXT_SIZE];
    enum status st = ST_OK;

    if (grants.object == NULL)
        return FAIL_NO_MEMORY(problem);
    if ((st = token_new(&token, call->token_name, &grants)) != ST_OK ||
        (st = token_mint(token, 0, text, problem)) != ST_OK)
        goto done;
    text[TOKEN_TEXT_SIZE - 1] = '\n';
    if (unlink(path) != 0 && errno != ENOENT)
        st = FAIL(problem, ST_SYSTEM, "cannot replace %s: %s", path, strerror(errno));
    else if ((st = secret_write_file(path, bytes_of(text, sizeof text), problem)) == ST_OK)
        st = record_change(call, token_set_add(call->service->tokens, token, problem));
done:
    sodium_memzero(text, sizeof text);
    token_release(token);
    json_decref(grants.object);
    return st;
}

enum status token_admin_first_start(struct service *service, const char *folder,
                                    struct problem *problem)
{
    struct call call = { .service = service, .event = "token.create", .token_name = "admin" };
    struct buffer path = { 0 };

    if (token_set_count(service->tokens) > 0)
        return ST_OK;
    buffer_printf(&path, "%s/admin.token", folder);
    const char *file = buffer_string(&path);
    enum status st = file == NULL ? FAIL_NO_MEMORY(&call.problem) : make_admin(&call, file);
    if (st == ST_OK && audit_write(service->audit, &call.audit_lines) != ST_OK)
        st = FAIL(&call.problem, ST_AUDIT_FAILED, "cannot write the audit log");
    if (st == ST_OK)
        log_line("wrote the admin token to %s", file);
    else
        *problem = call.problem;
    call_end(&call);
    buffer_free(&path);
    return st;
}
