#include "client/pkcs11/module.h"

#include <pthread.h>

#include "client/pkcs11/object.h"
#include "client/pkcs11/remote.h"
#include "client/pkcs11/session.h"

struct module module;

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t changed = PTHREAD_COND_INITIALIZER;

/* What a child inherited. Kept in view, for leak checkers. */
static volatile struct module inherited;

void module_lock(void)
{
    pthread_mutex_lock(&lock);
}

void module_unlock(void)
{
    pthread_mutex_unlock(&lock);
}

void module_wait(void)
{
    pthread_cond_wait(&changed, &lock);
}

void module_wake(void)
{
    pthread_cond_broadcast(&changed);
}

CK_RV module_enter(void)
{
    module_lock();
    if (module.initialised && !module.finalising)
        return CKR_OK;
    module_unlock();
    return CKR_CRYPTOKI_NOT_INITIALIZED;
}

CK_RV module_enter_slot(CK_SLOT_ID slot)
{
    CK_RV rv = module_enter();

    if (rv != CKR_OK || slot == SLOT_ID)
        return rv;
    module_unlock();
    return CKR_SLOT_ID_INVALID;
}

/*
 * A child starts again with C_Initialize. Its parent's state is left, not freed: closing a TLS
 * connection would write to the socket that they share, and other threads were using the sessions.
 */
static void start_child(void)
{
    explicit_bzero(&module.settings, sizeof module.settings);
    explicit_bzero(module.environment_token, sizeof module.environment_token);
    if (module.initialised)
        inherited = module;
    module = (struct module){ .last_session = module.last_session,
                              .objects_forgotten = module.objects_forgotten + module.object_count };
    pthread_cond_init(&changed, NULL);
    module_unlock();
}

static bool watches_forks;

/* On loading, so that no fork can come while a first call holds the lock. */
__attribute__((constructor)) static void watch_forks(void)
{
    watches_forks = pthread_atfork(module_lock, module_unlock, start_child) == 0;
}

static CK_RV check_arguments(const CK_C_INITIALIZE_ARGS *arguments)
{
    int functions = (arguments->CreateMutex != NULL) + (arguments->DestroyMutex != NULL) +
                    (arguments->LockMutex != NULL) + (arguments->UnlockMutex != NULL);

    if (arguments->pReserved != NULL || (functions != 0 && functions != 4))
        return CKR_ARGUMENTS_BAD;
    if (functions == 4 && (arguments->flags & CKF_OS_LOCKING_OK) == 0)
        return CKR_CANT_LOCK;
    /* libcurl looks up a host's name on a thread. */
    if ((arguments->flags & CKF_LIBRARY_CANT_CREATE_OS_THREADS) != 0)
        return CKR_NEED_TO_CREATE_THREADS;
    return CKR_OK;
}

CK_RV C_Initialize(CK_VOID_PTR init_args)
{
    CK_RV rv = init_args == NULL ? CKR_OK : check_arguments(init_args);
    struct problem problem;

    if (rv != CKR_OK)
        return rv;
    module_lock();
    while (module.finalising)
        module_wait();
    if (module.initialised) {
        rv = CKR_CRYPTOKI_ALREADY_INITIALIZED;
    } else if (!watches_forks) {
        rv = CKR_HOST_MEMORY;
    } else if (connections_init(&problem) != ST_OK ||
               settings_read(&module.settings, (struct settings_given){ 0 }, &problem) != ST_OK) {
        log_problem(&problem);
        rv = CKR_FUNCTION_FAILED;
    } else {
        memcpy(module.environment_token, module.settings.token, sizeof module.environment_token);
        module.initialised = true;
    }
    module_unlock();
    return rv;
}

CK_RV C_Finalize(CK_VOID_PTR reserved)
{
    CK_RV rv = reserved != NULL ? CKR_ARGUMENTS_BAD : module_enter();

    if (rv != CKR_OK)
        return rv;
    module.finalising = true;
    sessions_close_all(); /* every request runs in a session, so none is left */
    objects_forget();
    while (module.idle_count > 0)
        connection_free(module.idle[--module.idle_count]);
    explicit_bzero(&module.settings, sizeof module.settings);
    explicit_bzero(module.environment_token, sizeof module.environment_token);
    module.initialised = module.finalising = false;
    module_wake();
    module_unlock();
    return CKR_OK;
}
