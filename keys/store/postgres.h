/* The store's database in PostgreSQL, where several daemons may share it. */
#pragma once

#include "keys/store/database.h"

/* No problem from these quotes the URL, which may hold a password. */
MUST_CHECK enum status postgres_check_url(const char *url, struct problem *problem);

/* Connects at the first transaction, and again whenever the connection is lost. */
MUST_CHECK enum status postgres_database_open(struct database **out, const char *url,
                                              struct problem *problem);
