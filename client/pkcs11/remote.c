#include "client/pkcs11/remote.h"

#include <sodium.h>
#include <stdio.h>
#include <unistd.h>

#include "client/lib/sigpipe.h"
#include "client/pkcs11/module.h"

void log_problem(const struct problem *problem)
{
    char line[PROBLEM_DETAIL_MAX] = { 0 };

    if (environment_value("SEALWAX_DEBUG") == NULL)
        return;
    for (size_t i = 0; problem->detail[i] != '\0'; i++)
        line[i] = problem->detail[i] >= ' ' && problem->detail[i] <= '~' ? problem->detail[i] : '?';
    struct sigpipe_guard guard = sigpipe_hold();
    dprintf(STDERR_FILENO, "sealwax-pkcs11: %s\n", line);
    sigpipe_release(&guard);
}

CK_RV remote_begin(struct remote *remote)
{
    module_lock();
    /* Under our lock, so that a fork cannot come while libcurl holds its own. */
    remote->connection =
        module.idle_count > 0 ? module.idle[--module.idle_count] : connection_new(NULL);
    if (remote->connection != NULL)
        remote->settings = module.settings;
    module_unlock();
    return remote->connection == NULL ? CKR_HOST_MEMORY : CKR_OK;
}

static CK_RV translate(enum status st)
{
    switch (st) {
    case ST_OK:
        return CKR_OK;
    case ST_INVALID_SIGNATURE:
        return CKR_SIGNATURE_INVALID;
    case ST_UNAUTHENTICATED:
        return CKR_USER_NOT_LOGGED_IN;
    case ST_FORBIDDEN:
    case ST_POLICY:
    case ST_NOT_FOUND:
    case ST_BAD_REQUEST:
    case ST_RATE_LIMITED:
        return CKR_FUNCTION_FAILED;
    case ST_TOO_LARGE:
        return CKR_DATA_LEN_RANGE;
    case ST_NO_MEMORY:
        return CKR_HOST_MEMORY;
    default:
        return CKR_DEVICE_ERROR;
    }
}

CK_RV remote_end(struct remote *remote, enum status st)
{
    module_lock();
    if ((st == ST_OK || st == ST_UNAUTHENTICATED) &&
        sodium_memcmp(remote->settings.token, module.settings.token,
                      sizeof module.settings.token) == 0)
        module.token_refused = st != ST_OK;
    explicit_bzero(remote->settings.token, sizeof remote->settings.token);
    if (module.idle_count < COUNT_OF(module.idle)) {
        module.idle[module.idle_count++] = remote->connection;
        remote->connection = NULL;
    }
    module_unlock();
    connection_free(remote->connection);
    if (st != ST_OK && st != ST_INVALID_SIGNATURE)
        log_problem(&remote->problem);
    return translate(st);
}
