/* The store's database in one SQLite file. */
#pragma once

#include "keys/store/database.h"

/* Never makes a file. `path` is absolute, as SQLite reads some relative names as URIs. */
MUST_CHECK enum status sqlite_database_open(struct database **out, const char *path,
                                            struct problem *problem);

/* Makes a new file with mode 0600 and empty tables. */
MUST_CHECK enum status sqlite_database_create(struct database **out, const char *path,
                                              struct problem *problem);
