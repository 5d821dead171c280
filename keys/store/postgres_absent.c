/* Takes the place of postgres/ in a build with POSTGRES=0. */
#include "keys/store/postgres.h"

enum status postgres_check_url(const char *url, struct problem *problem)
{
    (void)url;
    return FAIL(problem, ST_UNSUPPORTED,
                "--store needs PostgreSQL, and this sealwaxd was built without it (POSTGRES=0)");
}

enum status postgres_database_open(struct database **out, const char *url, struct problem *problem)
{
    (void)out;
    return postgres_check_url(url, problem);
}
