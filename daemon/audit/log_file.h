/* Where audit records go: a file, or standard output. One thread at a time. */
#pragma once

#include "daemon/audit/chain.h"

#define LOG_STANDARD_OUTPUT "-"

struct log_file {
    int fd;
    bool named;             /* it was a file in a folder when it was opened */
    bool line_cut;          /* it ends inside a line */
    struct chain_head last; /* its last record when it was opened; seq is 0 if none could be read */
};

/* ST_UNSUPPORTED if its last record is of a later format. */
MUST_CHECK enum status log_file_open(struct log_file *file, const char *path,
                                     const struct chain_key *key, struct problem *problem);

bool log_file_deleted(const struct log_file *file);

/* Writes lines, starting on a fresh one. Returns how many bytes went out; sets errno if not all. */
MUST_CHECK size_t log_file_append(struct log_file *file, struct bytes lines);

/* Puts it on disk, if it is of a kind that has one. Any thread may call this one. */
MUST_CHECK bool log_file_flush(int fd);

/* The last authentic record in some lines; false if there is none. */
MUST_CHECK bool log_last_record(struct chain_head *head, const struct chain_key *key,
                                struct bytes lines);
