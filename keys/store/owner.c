#include "keys/store/owner.h"

#include <errno.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <sys/fsuid.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

static _Thread_local struct {
    uid_t user; /* 0: none is assumed */
    gid_t group;
} owner;

/* These calls report only the value from before. A change may make the process dumpable again. */
static bool become(uid_t user, gid_t group)
{
    (void)setfsgid(group);
    (void)setfsuid(user);
    return prctl(PR_SET_DUMPABLE, 0) == 0 && (gid_t)setfsgid(group) == group &&
           (uid_t)setfsuid(user) == user;
}

enum status owner_assume(const char *folder, struct problem *problem)
{
    struct stat about;

    if (geteuid() != 0 || stat(folder, &about) != 0 || about.st_uid == 0)
        return ST_OK;
    errno = EPERM;
    if (syscall(SYS_setgroups, 0, NULL) != 0 || !become(about.st_uid, about.st_gid))
        return FAIL(problem, ST_SYSTEM, "cannot act as the owner of %s: %s; run this as that user",
                    folder, strerror(errno));
    owner.user = about.st_uid;
    owner.group = about.st_gid;
    return ST_OK;
}

void owner_pause(void)
{
    if (owner.user != 0 && !become(0, getegid()))
        abort();
}

void owner_resume(void)
{
    if (owner.user != 0 && !become(owner.user, owner.group))
        abort();
}
