#include "daemon/service/signing.h"

#include "daemon/process/clock.h"
#include "daemon/process/log.h"
#include "daemon/service/signing_items.h"

#define GATHER 16

/* A key type's variant is below this. */
#define VARIANT_LIMIT (1U << 16)

/* Roughly what an item adds to the reply and the audit lines, beside its signature. */
#define ITEM_TEXT_SIZE 768

static enum status fail_queue_full(struct call *call)
{
    return FAIL(&call->problem, ST_OVERLOADED, "the signing queue is full; try again shortly");
}

enum status signing_begin(struct signing **out, struct call *call, const char *key_name,
                          enum purpose purpose, unsigned permissions, size_t count)
{
    const struct key *key = NULL;
    enum status st = call_find_key(call, &key, permissions, key_name);

    if (st != ST_OK)
        return st;

    /* One block: the items, the list of jobs, then each item's signature and recovered bytes. */
    size_t slot_size = key_signature_max(key) * (purpose == PURPOSE_VERIFY ? 2 : 1);
    size_t head_size =
        sizeof(struct signing) + count * (sizeof(struct item) + sizeof(struct sig_job *));
    size_t size = head_size + count * slot_size;
    struct signing *signing = NULL;

    if (count > BATCH_MAX)
        st = FAIL(&call->problem, ST_TOO_LARGE, "a batch has at most %d items, not %zu", BATCH_MAX,
                  count);
    else if (count > 1 && !pool_has_room(call->service->pool, &call->token->flow, count))
        st = fail_queue_full(call); /* before the items are read: shedding must be cheap */
    else if ((st = call_reserve(call, size + count * (ITEM_TEXT_SIZE + slot_size))) == ST_OK &&
             (signing = calloc(1, size)) == NULL)
        st = FAIL_NO_MEMORY(&call->problem);
    if (signing == NULL) {
        key_release(key);
        return st;
    }
    *signing = (struct signing){ .call = call,
                                 .key = key,
                                 .purpose = purpose,
                                 .current = key_signing_version(key, time(NULL)),
                                 .count = count };
    signing->work.jobs = (struct sig_job **)(void *)(signing->items + count);
    for (size_t i = 0; i < count; i++) {
        struct sig_job *job = &signing->items[i].job;

        job->status = ST_SYSTEM; /* an item that a dialect forgets must not pass for a success */
        job->signature = (uint8_t *)signing + head_size + i * slot_size;
        job->recovered = purpose == PURPOSE_VERIFY ? job->signature + slot_size / 2 : NULL;
    }
    *out = signing;
    return ST_OK;
}

void signing_free(struct signing *signing)
{
    if (signing == NULL)
        return;
    for (size_t i = 0; i < signing->count; i++) {
        free(signing->items[i].detail);
        free(signing->items[i].message);
        free(signing->items[i].context);
        inquest_free(signing->items[i].inquest);
    }
    free(signing->stream);
    key_release(signing->key);
    key_release(signing->former_key);
    free(signing);
}

void signing_fail(struct signing *signing, struct item *item)
{
    item->job.status = signing->call->problem.status;
    item->pending = false;
    free(item->detail);
    item->detail = strdup(signing->call->problem.detail); /* item_detail copes with NULL */
}

bool item_failed(const struct item *item)
{
    return item->job.status != ST_OK && item->job.status != ST_INVALID_SIGNATURE;
}

const char *item_detail(const struct item *item)
{
    if (item->detail != NULL)
        return item->detail;
    switch (item->job.status) {
    case ST_OVERLOADED:
        return "no worker was free in time; try again shortly";
    case ST_BAD_REQUEST:
        return "the input and options do not fit this key";
    case ST_FAULT:
        return "the signature failed its check and was withheld; suspect the machine's memory";
    default:
        return "the daemon could not carry out the operation";
    }
}

enum status signing_refuse_as(struct signing *signing, const struct item *item)
{
    signing->call->problem_recorded = true;
    return FAIL(&signing->call->problem, item->job.status, "%s", item_detail(item));
}

static void record_items(struct signing *signing)
{
    struct metrics *metrics = &signing->call->service->metrics;
    uint64_t outcomes[OUTCOME_COUNT] = { 0 };

    for (size_t i = 0; i < signing->count; i++) {
        const struct item *item = &signing->items[i];

        outcomes[item_failed(item)           ? OUTCOME_ERROR
                 : item->job.status == ST_OK ? OUTCOME_OK
                                             : OUTCOME_INVALID]++;
        if (item->job.status == ST_FAULT) {
            counter_add(&metrics->faults, 1);
            log_line("a signature by the key %s failed its check and was withheld",
                     signing->key->name);
        }
        if (signing->purpose == PURPOSE_SIGN || item_failed(item))
            call_record(signing->call,
                        (struct audit_record){
                            .outcome = item->job.status,
                            .version = item->version == NULL ? 0 : item->version->number,
                            .hash = item->digest_hash,
                            .digest = item->digest,
                            .context = item->job.options.context,
                        });
    }
    for (size_t i = 0; i < OUTCOME_COUNT; i++) {
        if (outcomes[i] > 0)
            counter_add(&metrics->items[signing->purpose][i], outcomes[i]);
    }
}

static bool has_job(const struct item *item)
{
    return item->pending && item->digest_hash != NULL;
}

/* Of the costliest job, since the versions of one key can differ. */
static unsigned pending_weight(const struct signing *signing)
{
    const struct key_family *family = signing->key->type.family;
    unsigned most = 1;

    for (size_t i = 0; family->weight != NULL && i < signing->count; i++) {
        const struct item *item = &signing->items[i];
        unsigned weight =
            has_job(item) ? family->weight(item->version->material, signing->purpose) : 0;

        most = weight > most ? weight : most;
    }
    return most;
}

/*
 * Costly jobs come fewer to a turn. They are also a kind of their own, so that they neither hold up
 * ordinary ones in a shared call nor count towards their pace.
 */
static void weigh_work(struct signing *signing)
{
    const struct key_type *type = &signing->key->type;
    unsigned usual = type->family->gather != 0 ? type->family->gather : GATHER;
    unsigned weight = pending_weight(signing);
    unsigned gather = weight < usual ? usual / weight : 1;

    signing->work.gather = gather;
    signing->work.variant = type->variant + VARIANT_LIMIT * (usual - gather);
}

/* Lists the pending items' jobs as the work, and returns their count. */
static size_t collect_pending(struct signing *signing)
{
    signing->work.count = 0;
    for (size_t i = 0; i < signing->count; i++) {
        if (has_job(&signing->items[i]))
            signing->work.jobs[signing->work.count++] = &signing->items[i].job;
    }
    weigh_work(signing);
    return signing->work.count;
}

static void after_inquests(struct letter *letter)
{
    struct signing *signing = CONTAINER_OF(letter, struct signing, work.done);

    signing->done->open(signing->done);
}

/* True if the workers now have failures to look into. */
static bool start_inquests(struct signing *signing)
{
    struct work *work = &signing->work;

    work->count = 0;
    for (size_t i = 0; i < signing->count && work->count < INQUESTS_MAX; i++) {
        struct item *item = &signing->items[i];

        if (item->inquest != NULL && item->job.status == ST_INVALID_SIGNATURE)
            work->jobs[work->count++] = &item->inquest->job;
    }
    if (work->count > 0 && !inquest_affordable(signing->key)) {
        for (size_t i = 0; i < signing->count; i++) {
            if (signing->items[i].inquest != NULL)
                inquest_decline(signing->items[i].inquest);
        }
        return false;
    }
    work->run = inquests_run;
    work->gather = 1;
    work->done.open = after_inquests;
    return work->count > 0 && pool_add(signing->call->service->pool, work);
}

static bool may_be_newer(const struct item *item)
{
    return item->any_version && item->job.status == ST_INVALID_SIGNATURE &&
           item->job.signature_len > 0 && item->digest_hash != NULL;
}

static void go_on(struct signing *signing);

static void after_waiting(struct letter *letter)
{
    struct signing *signing = CONTAINER_OF(letter, struct signing, waiter.done);
    const struct key *known = signing->key;
    const struct key *key = keyring_find(signing->call->service->ring, known->name);

    if (key == NULL || key_newest_version(key)->number <= key_newest_version(known)->number ||
        strcmp(key->type.name, known->type.name) != 0 || key->policy.disabled) {
        key_release(key);
    } else {
        signing->former_key = known;
        signing->key = key;
        for (size_t i = 0; i < signing->count; i++) {
            struct item *item = &signing->items[i];

            item->pending = may_be_newer(item);
            if (item->pending)
                item_start_over(signing, item);
        }
    }
    go_on(signing);
}

/* True if a signature that fits no known version now waits for one that another node has made. */
static bool await_newer_versions(struct signing *signing)
{
    for (size_t i = 0; call_may_lag(signing->call) && i < signing->count; i++) {
        if (may_be_newer(&signing->items[i])) {
            signing->waiter =
                (struct waiter){ .done.open = after_waiting, .reply_to = signing->work.reply_to };
            return call_await_others(signing->call, &signing->waiter);
        }
    }
    return false;
}

static void go_on(struct signing *signing)
{
    if (collect_pending(signing) > 0) {
        if (pool_add(signing->call->service->pool, &signing->work))
            return;
        for (size_t i = 0; i < signing->work.count; i++)
            signing->work.jobs[i]->status = ST_OVERLOADED;
    }
    if (signing_outcome(signing) == ST_OK) {
        if (await_newer_versions(signing))
            return;
        record_items(signing);
        if (start_inquests(signing))
            return;
    }
    signing->done->open(signing->done);
}

/* Each older version is one more round through the queue, so a long history takes its turn. */
static void after_work(struct letter *letter)
{
    struct signing *signing = CONTAINER_OF(letter, struct signing, work.done);

    for (size_t i = 0; i < signing->count; i++) {
        struct item *item = &signing->items[i];

        item->pending = item->pending && item_try_older_version(signing, item);
    }
    go_on(signing);
}

enum status signing_outcome(struct signing *signing)
{
    for (size_t i = 0; i < signing->count; i++) {
        const struct item *item = &signing->items[i];

        if (item->job.status == ST_OVERLOADED && item->detail == NULL)
            return FAIL(&signing->call->problem, ST_OVERLOADED, "%s", item_detail(item));
    }
    return ST_OK;
}

static enum status spend_rate(struct call *call, uint32_t count)
{
    struct rate *rate = &call->token->rate;
    int64_t wait = rate_spend(rate, count, clock_now());

    if (wait == 0)
        return ST_OK;
    call->retry_after = (unsigned)((wait + NANOS_PER_SECOND - 1) / NANOS_PER_SECOND);
    return FAIL(&call->problem, ST_RATE_LIMITED, "the token may make %u signatures a second; %s",
                rate->per_second,
                count > rate->burst ? "send batches no larger than that" : "slow down");
}

static bool takes_one_round(const struct signing *signing)
{
    for (size_t i = 0; i < signing->count; i++) {
        const struct item *item = &signing->items[i];

        if (item->older_versions > 0 || item->inquest != NULL ||
            (item->any_version && call_may_lag(signing->call)))
            return false;
    }
    return true;
}

enum status signing_start(struct signing *signing, struct desk *desk, struct mailbox *mailbox,
                          struct letter *done)
{
    struct call *call = signing->call;
    const struct key_type *type = &signing->key->type;
    struct work *work = &signing->work;
    size_t jobs = collect_pending(signing);
    uint32_t signatures = signing->purpose == PURPOSE_SIGN ? (uint32_t)jobs : 0;
    enum status st = ST_OK;

    if ((st = call_authorise(call, call->token->allow, NULL)) != ST_OK ||
        (signatures > 0 && (st = spend_rate(call, signatures)) != ST_OK))
        return st;
    signing->done = done;
    work->run = signing->purpose == PURPOSE_SIGN ? type->family->sign : type->family->verify;
    work->flow = &call->token->flow;
    work->reply_to = mailbox;
    work->done.open = after_work;
    if (jobs == 0) {
        mailbox_put(mailbox, &work->done);
        mailbox_ring(mailbox);
    } else if (desk != NULL && takes_one_round(signing) && pending_weight(signing) == 1 &&
               desk_add(desk, work)) {
        signing->at_desk = true;
    } else if (!pool_add(call->service->pool, work)) {
        rate_refund(&call->token->rate, signatures);
        return fail_queue_full(call);
    }
    return ST_OK;
}
