#include "daemon/audit/verdict.h"

#include <inttypes.h>
#include <stdlib.h>

#define FAULT(survey, chain, seq, ...)                                                             \
    (survey_claim_fault(survey, chain, seq) ? problem_describe(&(survey)->fault, __VA_ARGS__)      \
                                            : (void)0)
#define AT "%s:%" PRIu64 ": "
#define RECORD "record %" PRIu64 " of chain %s "

/* The spans of one chain, in its order. */
struct chain {
    const struct span *first, *last;
};

static int compare_numbers(uint64_t a, uint64_t b)
{
    return (a > b) - (a < b);
}

static int compare_spans(const void *left, const void *right)
{
    const struct span *a = left;
    const struct span *b = right;
    int order = strcmp(a->last.id, b->last.id);

    if (order == 0)
        order = compare_numbers(a->first.head.seq, b->first.head.seq);
    return order != 0 ? order : compare_numbers(a->place.line, b->place.line);
}

static int compare_chains(const void *left, const void *right)
{
    return strcmp(((const struct chain *)left)->first->time,
                  ((const struct chain *)right)->first->time);
}

static void report_gap(struct survey *survey, const struct span *before, uint64_t resumes)
{
    const struct chain_head *last = &before->last;

    FAULT(survey, last->id, last->seq + 1,
          AT RECORD "is missing after this line (%" PRIu64 " in all)", before->place.file,
          before->last_line, last->seq + 1, last->id, resumes - last->seq - 1);
}

static void check_joint(struct survey *survey, const struct span *before, const struct span *span)
{
    const struct place *at = &span->place;
    const char *id = span->last.id;
    uint64_t seq = span->first.head.seq;

    if (seq > before->last.seq + 1)
        report_gap(survey, before, seq);
    else if (seq <= before->last.seq)
        FAULT(survey, id, seq, AT RECORD "is repeated", at->file, at->line, seq, id);
    else if (strcmp(span->first.prev, before->last.link) != 0)
        FAULT(survey, id, seq, AT RECORD "follows another record %" PRIu64 " than this log has",
              at->file, at->line, seq, id, seq - 1);
    else if (at->source == before->place.source && at->line < before->last_line)
        FAULT(survey, id, before->first.head.seq,
              AT RECORD "is out of order: record %" PRIu64 " comes before it, at line %" PRIu64,
              at->file, before->place.line, before->first.head.seq, id, seq, at->line);
}

/* False if the logs have nothing of that chain. */
static bool check_reach(struct survey *survey, const struct chain *chains, size_t count,
                        const struct chain_head *known)
{
    for (size_t i = 0; i < count; i++) {
        const struct span *last = chains[i].last;

        if (strcmp(last->last.id, known->id) != 0)
            continue;
        if (last->last.seq < known->seq)
            report_gap(survey, last, known->seq + 1);
        else if (last->last.seq == known->seq && known->link[0] != '\0' &&
                 strcmp(last->last.link, known->link) != 0)
            FAULT(survey, known->id, known->seq, AT RECORD "is not the one that the anchor names",
                  last->place.file, last->last_line, known->seq, known->id);
        return true;
    }
    return false;
}

/* Old files are thrown away, but only whole, and only from the oldest end. */
static void check_start(struct survey *survey, const struct chain *chains, size_t count,
                        size_t index, bool is_excerpt)
{
    const struct span *span = chains[index].first;
    const struct place *at = &span->place;
    uint64_t seq = span->first.head.seq;

    if (span->follows.seq != 0 && !check_reach(survey, chains, count, &span->follows) &&
        index > 0 && !is_excerpt)
        FAULT(survey, span->follows.id, 1, AT "chain %s, which this record follows, is missing",
              at->file, at->line, span->follows.id);
    if (seq > 1 && (index > 0 || !span->opens_file) && !is_excerpt)
        FAULT(survey, span->last.id, seq - 1, AT RECORD "is missing before this line", at->file,
              at->line, seq - 1, span->last.id);
}

static size_t group(struct chain *chains, const struct span *spans, size_t span_count)
{
    size_t count = 0;

    for (size_t i = 0; i < span_count; i++) {
        if (i == 0 || strcmp(spans[i].last.id, spans[i - 1].last.id) != 0)
            chains[count++].first = &spans[i];
        chains[count - 1].last = &spans[i];
    }
    qsort(chains, count, sizeof *chains, compare_chains);
    return count;
}

static bool is_given(const struct chain *chains, size_t count, const char *id)
{
    for (size_t i = 0; i < count; i++) {
        if (strcmp(chains[i].last->last.id, id) == 0)
            return true;
    }
    return false;
}

static bool is_followed(const struct chain *chains, size_t count, const char *id)
{
    for (size_t i = 0; i < count; i++) {
        if (strcmp(chains[i].first->follows.id, id) == 0)
            return true;
    }
    return false;
}

static void describe(struct buffer *report, const struct chain *chains, size_t count, size_t index,
                     const struct anchor *anchor)
{
    const struct chain *chain = &chains[index];
    const struct chain_head *follows = &chain->first->follows;
    const struct chain_head *last = &chain->last->last;

    buffer_printf(report, "chain %s: records %" PRIu64 " to %" PRIu64 " are intact, from %s\n",
                  last->id, chain->first->first.head.seq, last->seq, chain->first->time);
    if (chain->first->first.head.seq > 1)
        buffer_append_string(report, "  its earlier records were not given\n");
    if (follows->seq != 0 && !is_given(chains, count, follows->id))
        buffer_printf(report, "  it follows chain %s, which was not given\n", follows->id);
    if (anchor == NULL)
        buffer_append_string(report, "  its end was not checked: a cut there would not show\n");
    else if (strcmp(anchor->head.id, last->id) == 0 && anchor->closed &&
             anchor->head.seq == last->seq)
        buffer_append_string(report, "  it ends where the anchor says that the log was closed\n");
    else if (strcmp(anchor->head.id, last->id) == 0)
        buffer_printf(report,
                      "  the anchor vouches for it up to record %" PRIu64
                      ": a cut after that would not show\n",
                      anchor->head.seq);
    else if (!is_followed(chains, count, last->id))
        buffer_append_string(report, "  nothing vouches for its end: a cut there would not show\n");
}

enum status audit_verdict(struct buffer *report, struct survey *survey, const struct anchor *anchor,
                          struct problem *problem)
{
    size_t span_count;
    struct span *spans = survey_spans(survey, &span_count);

    if (span_count == 0)
        return FAIL(problem, ST_INVALID_SIGNATURE, "%s",
                    survey->faulty ? survey->fault.detail : "there are no records in these logs");
    struct chain *chains = calloc(span_count, sizeof *chains);
    if (chains == NULL)
        return FAIL_NO_MEMORY(problem);
    qsort(spans, span_count, sizeof *spans, compare_spans);
    size_t count = group(chains, spans, span_count);
    for (size_t i = 0; i < count; i++) {
        check_start(survey, chains, count, i, anchor == NULL);
        for (const struct span *span = chains[i].first; span < chains[i].last; span++)
            check_joint(survey, span, span + 1);
        describe(report, chains, count, i, anchor);
    }
    if (anchor != NULL && !check_reach(survey, chains, count, &anchor->head))
        FAULT(survey, anchor->head.id, 1,
              "the current chain, %s, is missing from these logs (%" PRIu64 " records or more)",
              anchor->head.id, anchor->head.seq);
    free(chains);
    buffer_append(report, survey->notes.data, survey->notes.len);
    report->failed |= survey->notes.failed;
    if (survey->cut_lines > SURVEY_CUT_NOTES_MAX)
        buffer_printf(report, "note: %" PRIu64 " lines in all are cut short\n", survey->cut_lines);
    return survey->faulty ? FAIL(problem, ST_INVALID_SIGNATURE, "%s", survey->fault.detail) : ST_OK;
}
