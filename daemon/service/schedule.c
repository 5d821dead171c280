#include "daemon/service/schedule.h"

#include "daemon/process/clock.h"
#include "daemon/process/log.h"
#include "daemon/process/sync.h"
#include "daemon/service/call.h"

#define RETRY_SECONDS 30

/* That of time(), by which versions are dated. A finer one runs ahead, and rotates a second early.
 */
#define DATE_CLOCK CLOCK_REALTIME_COARSE

/* The date may jump, as after a suspend, so a long wait is taken in steps. */
#define WAIT_SECONDS_MAX 600

struct schedule {
    struct service *service;
    struct mailbox *mailbox;
    pthread_mutex_t mutex;
    time_t due;      /* no key is due before this; 0: none has a schedule */
    bool alarm_sent; /* `alarm` is in the mailbox */
    struct letter alarm;

    struct task round; /* walks the ring, and yields the lane after each rotation */
    bool round_running;
    char walked_to[KEY_NAME_MAX + 1];
    atomic_bool stopping;
};

static void note_time(struct schedule *schedule, time_t due)
{
    lock(&schedule->mutex);
    bool sooner = due != 0 && (schedule->due == 0 || due < schedule->due);
    bool send = sooner && !schedule->alarm_sent;
    if (sooner)
        schedule->due = due;
    schedule->alarm_sent |= send;
    unlock(&schedule->mutex);
    if (send) {
        mailbox_put(schedule->mailbox, &schedule->alarm);
        mailbox_ring(schedule->mailbox);
    }
}

void schedule_note(struct schedule *schedule, const struct key *key)
{
    note_time(schedule, key_rotation_due(key));
}

void schedule_review(struct schedule *schedule)
{
    note_time(schedule, 1);
}

static void rotate(struct schedule *schedule, const struct key *key, struct workspace *workspace)
{
    struct service *service = schedule->service;
    struct call call = { .service = service, .event = "key.rotate", .key_name = key->name };
    const struct key *rotated = NULL;
    enum status st = service_health(service, &call.problem);

    if (st == ST_OK)
        st = keyring_rotate_scheduled(service->ring, &rotated, key, workspace, &call.problem);
    if (st == ST_OK) {
        uint32_t version = rotated->versions[rotated->version_count - 1]->number;

        call_record(&call, (struct audit_record){ .outcome = ST_OK, .version = version });
        schedule_note(schedule, rotated);
    } else if (st == ST_CONFLICT || st == ST_NOT_FOUND) {
        note_time(schedule, time(NULL) + 1);
    } else {
        log_line("cannot rotate the key %s on schedule: %s", key->name, call.problem.detail);
        call_record(&call, (struct audit_record){ .outcome = st });
        note_time(schedule, time(NULL) + RETRY_SECONDS);
    }
    audit_commit(service->audit, &call.audit_lines);
    if (audit_write(service->audit, &call.audit_lines) != ST_OK && st == ST_OK)
        log_line("the key %s was rotated on schedule with no audit record", key->name);
    key_release(rotated);
    call_end(&call);
}

static void walk(struct task *task, struct workspace *workspace)
{
    struct schedule *schedule = CONTAINER_OF(task, struct schedule, round);
    const struct key *key = NULL;

    while (!atomic_load(&schedule->stopping) &&
           (key = keyring_next(schedule->service->ring, schedule->walked_to)) != NULL) {
        time_t due = key_rotation_due(key);
        bool is_due = due != 0 && due <= clock_read(DATE_CLOCK) / NANOS_PER_SECOND;

        memcpy(schedule->walked_to, key->name, sizeof schedule->walked_to);
        if (is_due)
            rotate(schedule, key, workspace);
        else
            note_time(schedule, due);
        key_release(key);
        if (is_due)
            return;
    }
    schedule->walked_to[0] = '\0';
}

static void submit_round(struct schedule *schedule)
{
    struct problem problem;

    schedule->round_running =
        lane_submit(schedule->service->lanes[LANE_KEYS], &schedule->round, &problem) == ST_OK;
    if (!schedule->round_running) {
        schedule->walked_to[0] = '\0';
        note_time(schedule, time(NULL) + 2);
    }
}

static void after_walk(struct letter *letter)
{
    struct schedule *schedule = CONTAINER_OF(letter, struct schedule, round.done);

    schedule->round_running = false;
    if (schedule->walked_to[0] != '\0' && !atomic_load(&schedule->stopping))
        submit_round(schedule);
}

/* Waking the thread is the letter's whole purpose: it calls schedule_run next. */
static void after_alarm(struct letter *letter)
{
    struct schedule *schedule = CONTAINER_OF(letter, struct schedule, alarm);

    lock(&schedule->mutex);
    schedule->alarm_sent = false;
    unlock(&schedule->mutex);
}

int64_t schedule_run(struct schedule *schedule)
{
    int64_t date = clock_read(DATE_CLOCK);

    if (schedule->round_running)
        return NEVER;
    lock(&schedule->mutex);
    time_t due = schedule->due;
    int64_t seconds = due - date / NANOS_PER_SECOND;
    if (seconds <= 0)
        schedule->due = 0;
    unlock(&schedule->mutex);

    if (due == 0)
        return NEVER;
    if (seconds <= 0) {
        submit_round(schedule);
        return NEVER;
    }
    if (seconds > WAIT_SECONDS_MAX)
        seconds = WAIT_SECONDS_MAX;
    return clock_now() + seconds * NANOS_PER_SECOND - date % NANOS_PER_SECOND;
}

enum status schedule_open(struct schedule **out, struct service *service, struct mailbox *mailbox,
                          struct problem *problem)
{
    struct schedule *schedule = malloc(sizeof *schedule);

    if (schedule == NULL)
        return FAIL_NO_MEMORY(problem);
    *schedule = (struct schedule){
        .service = service,
        .mailbox = mailbox,
        .mutex = PTHREAD_MUTEX_INITIALIZER,
        .due = 1, /* the first round finds out what the stored keys want */
        .alarm = { .open = after_alarm },
        .round = { .run = walk, .reply_to = mailbox, .done = { .open = after_walk } },
    };
    *out = schedule;
    return ST_OK;
}

void schedule_stop(struct schedule *schedule)
{
    if (schedule != NULL)
        atomic_store(&schedule->stopping, true);
}

void schedule_close(struct schedule *schedule)
{
    free(schedule);
}
