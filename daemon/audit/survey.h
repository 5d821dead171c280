/* What audit logs were found to hold: unbroken runs of authentic records, and the first fault. */
#pragma once

#include <stdio.h>

#include "daemon/audit/anchor.h"

#define SURVEY_TIME_SIZE sizeof "2026-01-01T00:00:00.000Z"

/* Anyone can add cut lines, so only so many get a note of their own. */
#define SURVEY_CUT_NOTES_MAX 20

struct place {
    const char *file;
    size_t source; /* counts the files that were read, as one may be named twice */
    uint64_t line;
};

/* Records that follow one another, in their chain and in one file. */
struct span {
    struct chain_entry first;
    struct chain_head last;
    struct place place; /* of the first record */
    uint64_t last_line;
    char time[SURVEY_TIME_SIZE]; /* of the first record */
    bool opens_file;             /* the daemon began or resumed a file with the first record */
    struct chain_head follows;   /* of a chain that took over from another; else seq is 0 */
};

/* Start one as { .key = key }. */
struct survey {
    const struct chain_key *key;
    struct buffer spans; /* of struct span */
    size_t sources;
    struct buffer notes; /* lines for people */
    uint64_t cut_lines;

    bool faulty;
    struct chain_head fault_at;
    struct problem fault;
};

/*
 * Reads a log, plain or gzip, from a stream that has not been read yet. Faults in it are not
 * failures: they go into the survey. A record of a later format is a failure. `name` must last.
 */
MUST_CHECK enum status survey_read(struct survey *survey, FILE *log, const char *name,
                                   struct problem *problem);
void survey_free(struct survey *survey);

/* Whether a fault at this record comes before all known so far. If so, describe it in `fault`. */
MUST_CHECK bool survey_claim_fault(struct survey *survey, const char *chain, uint64_t seq);

static inline struct span *survey_spans(const struct survey *survey, size_t *count)
{
    *count = survey->spans.len / sizeof(struct span);
    return (struct span *)(void *)survey->spans.data;
}
