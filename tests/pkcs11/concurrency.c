/* Threads and fork. */
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tests/pkcs11/driver.h"

#define THREADS 4
#define ROUNDS 20
#define FORKS 3

static pthread_barrier_t all_ready;
static atomic_bool stop;

/* Has the module pulled from under it: only these answers are fair then. */
static void sign_until_finalised(CK_SESSION_HANDLE session)
{
    CK_OBJECT_HANDLE key = find(session, CKO_PRIVATE_KEY, "ed");
    CK_MECHANISM mechanism = { CKM_EDDSA, NULL, 0 };
    CK_BYTE signature[64] = { 0 };
    CK_ULONG len = sizeof signature;
    CK_RV rv = CKR_OK;

    pthread_barrier_wait(&all_ready);
    while (rv == CKR_OK && (rv = p11->C_SignInit(session, &mechanism, key)) == CKR_OK)
        rv = p11->C_Sign(session, signature, 8, signature, &len);
    CHECK(rv == CKR_CRYPTOKI_NOT_INITIALIZED || rv == CKR_SESSION_HANDLE_INVALID);
}

static void *work(void *unused)
{
    char text[64];

    for (int round = 0; round < ROUNDS; round++) {
        CK_SESSION_HANDLE session = open_session();

        snprintf(text, sizeof text, "session %lu", session);
        sign_and_verify(session, text);
        OK(C_CloseSession(session));
    }
    sign_until_finalised(open_session());
    return unused;
}

void check_threads(void)
{
    CK_C_INITIALIZE_ARGS arguments = { .flags = CKF_OS_LOCKING_OK };
    pthread_t threads[THREADS];

    OK(C_Initialize(&arguments));
    CHECK(pthread_barrier_init(&all_ready, NULL, THREADS + 1) == 0);
    for (size_t i = 0; i < THREADS; i++)
        CHECK(pthread_create(&threads[i], NULL, work, NULL) == 0);
    pthread_barrier_wait(&all_ready);
    sign_and_verify(open_session(), "meanwhile");
    OK(C_Finalize(NULL));
    for (size_t i = 0; i < THREADS; i++)
        CHECK(pthread_join(threads[i], NULL) == 0);
}

static void *keep_busy(void *unused)
{
    CK_SESSION_HANDLE session = open_session();

    while (!stop)
        sign_and_verify(session, "in the parent");
    return unused;
}

static void be_child(CK_SESSION_HANDLE inherited)
{
    EXPECT(C_CloseSession(inherited), CKR_CRYPTOKI_NOT_INITIALIZED);
    OK(C_Initialize(NULL));
    CK_SESSION_HANDLE session = open_session();
    EXPECT(C_CloseSession(inherited), CKR_SESSION_HANDLE_INVALID);
    sign_and_verify(session, "in the child");
    OK(C_Finalize(NULL));
    _exit(0);
}

void check_forks(void)
{
    /* A sanitizer's own allocator may be locked at a fork, so there the parent has one thread. */
#ifdef SEALWAX_SANITIZED
    const bool with_thread = false;
#else
    const bool with_thread = true;
#endif
    struct sigaction action;
    sigset_t blocked;
    pthread_t thread = 0;

    OK(C_Initialize(NULL));
    CK_SESSION_HANDLE session = open_session();
    sign_and_verify(session, "before");
    CHECK(!with_thread || pthread_create(&thread, NULL, keep_busy, NULL) == 0);
    for (int i = 0; i < FORKS; i++) {
        pid_t child = fork();
        int status = -1;

        if (child == 0)
            be_child(session);
        sign_and_verify(session, "beside the child");
        CHECK(child > 0 && waitpid(child, &status, 0) == child && status == 0);
    }
    stop = true;
    CHECK(!with_thread || pthread_join(thread, NULL) == 0);
    OK(C_Finalize(NULL));
    CHECK(sigaction(SIGPIPE, NULL, &action) == 0 && action.sa_handler == SIG_DFL);
    CHECK(pthread_sigmask(SIG_BLOCK, NULL, &blocked) == 0 && !sigismember(&blocked, SIGPIPE));
}
