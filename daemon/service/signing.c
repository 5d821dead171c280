#include "daemon/service/signing.h"

#include "daemon/process/clock.h"
#include "daemon/process/log.h"

#define GATHER 16

/* Roughly what an item adds to the reply and the audit lines, beside its signature. */
#define ITEM_TEXT_SIZE 768

static enum status fail_queue_full(struct call *call)
{
    return FAIL(&call->problem, ST_OVERLOADED, "the signing queue is full; try again shortly");
}

/* The same for every version: they are all of one type. */
static size_t signature_max(const struct key *key)
{
    return key->versions[0]->material->signature_max;
}

enum status signing_begin(struct signing **out, struct call *call, const char *key_name,
                          enum purpose purpose, unsigned permissions, size_t count)
{
    const struct key *key = NULL;
    enum status st = call_find_key(call, &key, permissions, key_name);

    if (st != ST_OK)
        return st;

    /* One block: the items, the list of jobs, then each item's signature and recovered bytes. */
    size_t slot_size = signature_max(key) * (purpose == PURPOSE_VERIFY ? 2 : 1);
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
        inquest_free(signing->items[i].inquest);
    }
    key_release(signing->key);
    free(signing);
}

static void use_version(struct item *item, const struct key_version *version)
{
    item->version = version;
    item->job.public_key = version->material->public_key;
    item->job.private_key = version->material->private_key;
}

static bool is_retired(const struct signing *signing, const struct key_version *version)
{
    return version->number < signing->key->policy.min_verify_version;
}

static enum status choose_version(struct signing *signing, struct item *item, uint32_t number)
{
    const struct key *key = signing->key;
    const struct key_version *version = signing->current;
    struct problem *problem = &signing->call->problem;
    enum status st = ST_OK;

    if (number != 0 && (st = call_find_version(signing->call, &version, key, number)) != ST_OK)
        return st;
    if (signing->purpose == PURPOSE_VERIFY && number == 0) {
        item->older_versions = key->version_count - 1;
        version = key->versions[item->older_versions];
    }
    use_version(item, version);
    if (signing->purpose == PURPOSE_SIGN && is_retired(signing, version))
        return FAIL(problem, ST_POLICY, "version %u is below the key's min_verify_version, %u",
                    version->number, key->policy.min_verify_version);
    if (signing->purpose == PURPOSE_SIGN && version->number < key->policy.min_sign_version)
        return FAIL(problem, ST_POLICY, "version %u is below the key's min_sign_version, %u",
                    version->number, key->policy.min_sign_version);
    if (signing->purpose == PURPOSE_SIGN && version->number > signing->current->number)
        return FAIL(problem, ST_POLICY, "version %u is published but does not sign yet", number);
    return ST_OK;
}

enum status signing_choose(struct signing *signing, struct item *item, struct sig_choices choices,
                           uint32_t version)
{
    enum status st = ST_OK;

    if ((st = choose_version(signing, item, version)) != ST_OK ||
        (st = policy_settle(&signing->key->policy, item->version->material, signing->purpose,
                            &choices, &signing->call->problem)) != ST_OK)
        return st;
    item->job.options = choices.options;
    item->options_set = choices.set;
    item->form = choices.form;
    item->pending = !is_retired(signing, item->version);
    if (!item->pending)
        item->job.status = ST_INVALID_SIGNATURE;
    return ST_OK;
}

enum status signing_explain(struct signing *signing, struct item *item, struct sig_choices choices,
                            uint32_t version)
{
    const struct failed_check check = {
        .key = signing->key,
        .version = version,
        .given = choices.set,
        .applied = { item->options_set, item->job.options, item->form },
        .digest =
            bytes_of(item->digest, item->form == INPUT_DIGEST ? item->job.options.hash->size : 0),
    };

    return inquest_new(&item->inquest, signing->call, &check);
}

enum status signing_count_input(struct signing *signing, size_t len)
{
    signing->input_total += len;
    if (signing->input_total > INPUT_TOTAL_MAX)
        return FAIL(&signing->call->problem, ST_TOO_LARGE,
                    "with the defaults repeated in each item, the batch is over %zu MiB; send "
                    "fewer items, or digests",
                    INPUT_TOTAL_MAX >> 20);
    return ST_OK;
}

enum status signing_set_message(struct signing *signing, struct item *item, struct bytes message)
{
    struct call *call = signing->call;
    bool has_hash = (item->options_set & OPTION_BIT(OPTION_HASH)) != 0;

    if (item->form != INPUT_DIGEST) {
        /* Recovery sends most of the message back, in base64. */
        enum status st =
            call_reserve(call, message.len * (item->form == INPUT_RECOVERABLE ? 2 : 1));

        if (st != ST_OK)
            return st;
        if ((item->message = malloc(message.len + 1)) == NULL)
            return FAIL_NO_MEMORY(&call->problem);
        if (message.len > 0)
            memcpy(item->message, message.data, message.len);
    }
    item->digest_hash = has_hash ? item->job.options.hash : &hash_sha256;
    hash_bytes(item->digest_hash, item->digest, message);
    item->job.input = item->form == INPUT_DIGEST ? bytes_of(item->digest, item->digest_hash->size)
                                                 : bytes_of(item->message, message.len);
    return item->inquest == NULL ? ST_OK : inquest_keep_message(item->inquest, call, message);
}

/* It may be longer than any hash, so the audit log gets its SHA-256. */
static enum status set_unnamed_digest(struct signing *signing, struct item *item,
                                      struct bytes digest)
{
    size_t most = signature_max(signing->key);

    if (digest.len == 0 || digest.len > most)
        return FAIL(&signing->call->problem, ST_BAD_REQUEST,
                    "input of %zu bytes does not fit this key as a digest", digest.len);
    if ((item->message = malloc(digest.len)) == NULL)
        return FAIL_NO_MEMORY(&signing->call->problem);
    item->job.input = bytes_of(memcpy(item->message, digest.data, digest.len), digest.len);
    item->digest_hash = &hash_sha256;
    hash_bytes(item->digest_hash, item->digest, digest);
    return ST_OK;
}

enum status signing_set_digest(struct signing *signing, struct item *item, struct bytes digest)
{
    struct problem *problem = &signing->call->problem;
    const struct hash *hash = item->job.options.hash;

    if (item->form != INPUT_DIGEST)
        return FAIL(problem, ST_BAD_REQUEST, "%s needs the message itself, not a \"digest\"",
                    item->form == INPUT_RECOVERABLE ? "message recovery"
                                                    : signing->key->type.family->name);
    if (hash == &hash_none)
        return set_unnamed_digest(signing, item, digest);
    if (digest.len != hash->size)
        return FAIL(problem, ST_BAD_REQUEST,
                    "\"digest\" has %zu bytes but %s gives %zu; set \"hash\" to the one you used",
                    digest.len, hash->name, hash->size);
    memcpy(item->digest, digest.data, digest.len);
    item->digest_hash = hash;
    item->job.input = bytes_of(item->digest, digest.len);
    return ST_OK;
}

enum status signing_set_signature(struct signing *signing, struct item *item,
                                  struct bytes signature)
{
    if (signature.len == 0 || signature.len > signature_max(signing->key)) {
        item->job.status = ST_INVALID_SIGNATURE;
        item->pending = false;
    } else {
        memcpy(item->job.signature, signature.data, signature.len);
        item->job.signature_len = signature.len;
    }
    return item->inquest == NULL ? ST_OK
                                 : inquest_keep_signature(item->inquest, signing->call, signature);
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
                        });
    }
    for (size_t i = 0; i < OUTCOME_COUNT; i++) {
        if (outcomes[i] > 0)
            counter_add(&metrics->items[signing->purpose][i], outcomes[i]);
    }
}

/* Lists the pending items' jobs as the work, and returns their count. */
static size_t collect_pending(struct signing *signing)
{
    signing->work.count = 0;
    for (size_t i = 0; i < signing->count; i++) {
        struct item *item = &signing->items[i];

        if (item->pending && item->digest_hash != NULL)
            signing->work.jobs[signing->work.count++] = &item->job;
    }
    return signing->work.count;
}

static bool try_older_version(struct signing *signing, struct item *item)
{
    if (item->job.status != ST_INVALID_SIGNATURE || item->older_versions == 0 ||
        is_retired(signing, signing->key->versions[item->older_versions - 1]))
        return false;
    use_version(item, signing->key->versions[--item->older_versions]);
    return true;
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
    work->run = inquests_run;
    work->gather = 1;
    work->done.open = after_inquests;
    return work->count > 0 && pool_add(signing->call->service->pool, work);
}

/* Each older version is one more round through the queue, so a long history takes its turn. */
static void after_work(struct letter *letter)
{
    struct signing *signing = CONTAINER_OF(letter, struct signing, work.done);

    for (size_t i = 0; i < signing->count; i++) {
        struct item *item = &signing->items[i];

        item->pending = item->pending && try_older_version(signing, item);
    }
    if (collect_pending(signing) > 0) {
        if (pool_add(signing->call->service->pool, &signing->work))
            return;
        for (size_t i = 0; i < signing->work.count; i++)
            signing->work.jobs[i]->status = ST_OVERLOADED;
    }
    if (signing_outcome(signing) == ST_OK) {
        record_items(signing);
        if (start_inquests(signing))
            return;
    }
    signing->done->open(signing->done);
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
        if (signing->items[i].older_versions > 0 || signing->items[i].inquest != NULL)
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
    work->variant = type->variant;
    work->gather = type->family->gather != 0 ? type->family->gather : GATHER;
    work->flow = &call->token->flow;
    work->reply_to = mailbox;
    work->done.open = after_work;
    if (jobs == 0) {
        mailbox_put(mailbox, &work->done);
        mailbox_ring(mailbox);
    } else if (desk != NULL && takes_one_round(signing) && desk_add(desk, work)) {
        signing->at_desk = true;
    } else if (!pool_add(call->service->pool, work)) {
        rate_refund(&call->token->rate, signatures);
        return fail_queue_full(call);
    }
    return ST_OK;
}
