#include "daemon/audit/survey.h"

#include <inttypes.h>
#include <jansson.h>

#include "daemon/audit/input.h"

#define RECORD_START "{\"format\":" /* never inside a record, whose quotes are escaped */
#define RECORD_START_LEN (sizeof RECORD_START - 1)
#define LOG_EVENT "\"event\":\"log."
#define CLOSE_EVENT LOG_EVENT "close\""
#define BOM "\xef\xbb\xbf"
#define CHUNK_SIZE (4 * CHAIN_LINE_MAX)
#define SPANS_MAX 500000

struct reading {
    struct survey *survey;
    struct place place;
    struct span span;          /* the one in progress; last.seq is 0 before the first */
    uint64_t cut_line;         /* of a cut record since the last authentic one, or 0 */
    struct chain_entry newest; /* the record with the highest format */
};

bool survey_claim_fault(struct survey *survey, const char *chain, uint64_t seq)
{
    if (survey->faulty && (strcmp(survey->fault_at.id, chain) != 0 || survey->fault_at.seq <= seq))
        return false;
    survey->faulty = true;
    survey->fault_at.seq = seq;
    (void)snprintf(survey->fault_at.id, sizeof survey->fault_at.id, "%s", chain);
    return true;
}

static void report_change(struct reading *reading, uint64_t line, const char *chain, uint64_t seq)
{
    if (survey_claim_fault(reading->survey, chain, seq))
        problem_describe(&reading->survey->fault,
                         "%s:%" PRIu64 ": record %" PRIu64
                         " of chain %s has been changed, or a line "
                         "has been put before it",
                         reading->place.file, line, seq, chain);
}

static bool starts_with(struct bytes text, const char *start)
{
    return text.len >= strlen(start) && memcmp(text.data, start, strlen(start)) == 0;
}

static bool contains(struct bytes text, const char *part)
{
    return memmem(text.data, text.len, part, strlen(part)) != NULL;
}

static void copy_member(char *out, size_t size, const json_t *record, const char *name)
{
    const char *text = json_string_value(json_object_get(record, name));

    (void)snprintf(out, size, "%s", text == NULL ? "" : text);
}

static void note(struct reading *reading, const char *text)
{
    buffer_printf(&reading->survey->notes, "note: %s:%" PRIu64 ": %s\n", reading->place.file,
                  reading->place.line, text);
}

static void note_restart(struct reading *reading, struct bytes line)
{
    if (contains(line, "\"after\":\"crash\""))
        note(reading, "a start after a crash; a cut in the last second of records before the crash "
                      "would not show");
    if (contains(line, "\"after\":\"lost_anchor\""))
        note(reading, "a start without an anchor; a cut in the records just before it would not "
                      "show");
}

static void end_span(struct reading *reading)
{
    if (reading->span.last.seq != 0)
        buffer_append(&reading->survey->spans, &reading->span, sizeof reading->span);
}

static void begin_span(struct reading *reading, const struct chain_entry *entry, struct bytes line,
                       bool opens_file)
{
    json_t *record = json_loadb((const char *)line.data, line.len, JSON_ALLOW_NUL, NULL);
    struct span *span = &reading->span;

    end_span(reading);
    *span = (struct span){ .first = *entry, .place = reading->place, .opens_file = opens_file };
    copy_member(span->time, sizeof span->time, record, "time");
    copy_member(span->follows.id, sizeof span->follows.id, record, "follows");
    span->follows.seq = (uint64_t)json_integer_value(json_object_get(record, "follows_seq"));
    reading->survey->spans.failed |= record == NULL;
    json_decref(record);
}

static void take_record(struct reading *reading, const struct chain_entry *entry, struct bytes line)
{
    const struct chain_head *last = &reading->span.last;
    bool is_log_event = contains(line, LOG_EVENT);
    bool same_chain = strcmp(last->id, entry->head.id) == 0;

    /* A record that was really cut short gave up its number. */
    if (reading->cut_line != 0 && same_chain && entry->head.seq > last->seq + 1 && !is_log_event)
        report_change(reading, reading->cut_line, last->id, last->seq + 1);
    reading->cut_line = 0;
    if (!same_chain || entry->head.seq != last->seq + 1 || strcmp(entry->prev, last->link) != 0)
        begin_span(reading, entry, line, is_log_event && !contains(line, CLOSE_EVENT));
    reading->span.last = entry->head;
    reading->span.last_line = reading->place.line;
    if (is_log_event)
        note_restart(reading, line);
}

/* The start of a record, which no JSON reader could take for a whole one. */
static bool is_cut_record(struct bytes text)
{
    size_t start_len = text.len < RECORD_START_LEN ? text.len : RECORD_START_LEN;
    bool quoted = false;

    for (size_t i = 0; i < text.len; i++) {
        if (text.data[i] == '}' && !quoted)
            return false;
        quoted ^= text.data[i] == '"';
        i += quoted && text.data[i] == '\\';
    }
    return memcmp(text.data, RECORD_START, start_len) == 0;
}

static void take_forgery(struct reading *reading)
{
    const struct chain_head *last = &reading->span.last;

    if (last->seq != 0)
        report_change(reading, reading->place.line, last->id, last->seq + 1);
    else if (survey_claim_fault(reading->survey, "", 0))
        problem_describe(&reading->survey->fault,
                         "%s:%" PRIu64 ": the first record has been changed, or this is not an "
                         "audit log of this store",
                         reading->place.file, reading->place.line);
}

static void take_piece(struct reading *reading, struct bytes piece)
{
    struct chain_entry entry;

    if (starts_with(piece, RECORD_START) && chain_read(&entry, reading->survey->key, piece)) {
        if (entry.format > reading->newest.format)
            reading->newest = entry;
        take_record(reading, &entry, piece);
    } else if (is_cut_record(piece)) {
        if (++reading->survey->cut_lines <= SURVEY_CUT_NOTES_MAX)
            note(reading, "not a record: cut short, as by a crash or a full disk");
        reading->cut_line = reading->place.line;
    } else {
        take_forgery(reading);
    }
}

/* A line holds several pieces if a writer could not see that the last had been cut short. */
static void take_line(struct reading *reading, struct bytes line)
{
    if (reading->place.line == 1 && starts_with(line, BOM))
        line = bytes_of(line.data + strlen(BOM), line.len - strlen(BOM));
    while (line.len > 0 && (line.data[line.len - 1] == '\r' || line.data[line.len - 1] == '\0'))
        line.len--; /* a loss of power can leave zeros */
    while (line.len > 0) {
        const uint8_t *next = memmem(line.data + 1, line.len - 1, RECORD_START, RECORD_START_LEN);
        size_t len = next == NULL ? line.len : (size_t)(next - line.data);

        take_piece(reading, bytes_of(line.data, len));
        line = bytes_of(line.data + len, line.len - len);
    }
}

/* Returns how much of the text it took. Text too long for a record counts as a line. */
static size_t take_lines(struct reading *reading, struct bytes text, bool at_end)
{
    size_t at = 0;

    while (at < text.len) {
        const uint8_t *newline = memchr(text.data + at, '\n', text.len - at);
        size_t len = newline == NULL ? text.len - at : (size_t)(newline - text.data) - at;

        if (newline == NULL && !at_end && len <= CHAIN_LINE_MAX)
            break;
        take_line(reading, bytes_of(text.data + at, len));
        reading->place.line += newline != NULL;
        at += len + (newline != NULL);
    }
    return at;
}

static enum status read_lines(struct reading *reading, struct log_input *input,
                              uint8_t chunk[static CHUNK_SIZE], struct problem *problem)
{
    const char *name = reading->place.file;
    size_t len = 0;

    for (bool at_end = false; !at_end;) {
        size_t got = 0;
        enum status st =
            log_input_read(input, chunk + len, (uint32_t)(CHUNK_SIZE - len), &got, problem);

        if (st != ST_OK)
            return st;
        len += got;
        at_end = len < CHUNK_SIZE;
        size_t taken = take_lines(reading, bytes_of(chunk, len), at_end);
        memmove(chunk, chunk + taken, len - taken);
        len -= taken;
        if ((st = chain_check_format(&reading->newest, name, problem)) != ST_OK)
            return st;
        if (reading->survey->spans.len > SPANS_MAX * sizeof(struct span))
            return FAIL(problem, ST_TOO_LARGE,
                        "%s breaks its order over %d times; give each node's log on its own", name,
                        SPANS_MAX);
    }
    end_span(reading);
    return reading->survey->spans.failed ? FAIL_NO_MEMORY(problem) : ST_OK;
}

enum status survey_read(struct survey *survey, FILE *log, const char *name, struct problem *problem)
{
    struct reading reading = { .survey = survey, .place = { name, survey->sources++, 1 } };
    struct buffer chunk = { 0 };
    struct log_input *input = NULL;
    uint8_t *room = buffer_reserve(&chunk, CHUNK_SIZE);
    enum status st =
        room == NULL ? FAIL_NO_MEMORY(problem) : log_input_open(&input, log, name, problem);

    if (st == ST_OK)
        st = read_lines(&reading, input, room, problem);
    log_input_close(input);
    buffer_free(&chunk);
    return st;
}

void survey_free(struct survey *survey)
{
    buffer_free(&survey->spans);
    buffer_free(&survey->notes);
}
