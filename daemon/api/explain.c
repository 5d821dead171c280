/* The route that walks through a signature. It never touches a stored key. */
#include "daemon/api/api.h"
#include "daemon/api/sign_members.h"
#include "daemon/explain/ecdsa.h"
#include "daemon/explain/rsa.h"
#include "daemon/json/emit.h"
#include "daemon/process/clock.h"

#define ANY_PERMISSION ((1U << PERMISSION_COUNT) - 1)

/* Any token may ask, and the lane is the one that makes real keys. */
#define WORK_PER_SECOND 50 /* a unit is about 10 ms, so walks get half of the lane */
#define WORK_BURST 600
#define WORK_LEAST 3 /* a walk on P-521, or the steps of SHA-1 for the longest message */

static enum status read_hex(mpz_t out, const struct members *body, const char *name, size_t bits)
{
    const char *text = NULL;
    enum status st = member_string(body, name, &text);

    if (st != ST_OK || text == NULL)
        return st;
    if (text[0] == '0' && (text[1] == 'x' || text[1] == 'X'))
        text += 2;

    /* mpz_set_str skips white space, as in a number that was pasted over several lines. */
    if (strlen(text) > bits || text[strspn(text, "0123456789abcdefABCDEF \t\r\n")] != '\0' ||
        mpz_set_str(out, text, 16) != 0 || mpz_sizeinbase(out, 2) > bits)
        return FAIL(body->problem, ST_BAD_REQUEST,
                    "\"%s\" must be a number in hex, of at most %zu bits", name, bits);
    return ST_OK;
}

static enum status read_message(struct walk *walk, const struct members *body, struct buffer *room)
{
    enum status st = ST_OK;

    if ((member_find(body, "text") == NULL) == (member_find(body, "message") == NULL))
        return FAIL(body->problem, ST_BAD_REQUEST, "give one of \"text\" and \"message\"");
    if ((st = member_signed_bytes(body, "message", room)) != ST_OK)
        return st;
    walk->message = buffer_bytes(room);
    if ((st = member_text(body, "text", &walk->message)) == ST_OK &&
        walk->message.len > WALK_MESSAGE_MAX)
        return FAIL(body->problem, ST_TOO_LARGE, "a message to explain is at most %d bytes",
                    WALK_MESSAGE_MAX);
    return st;
}

static enum status read_options(struct walk *walk, const struct members *body)
{
    const char *padding = json_string_value(member_find(body, "padding"));
    struct sign_members asked = { 0 };

    walk->textbook = padding != NULL && strcmp(padding, "textbook") == 0;
    if (walk->textbook &&
        (member_find(body, "salt_length") != NULL || member_find(body, "trailer") != NULL))
        return FAIL(body->problem, ST_BAD_REQUEST, "textbook RSA has no salt_length or trailer");

    /* As pkcs1, it gets the same defaults, and the same refusal for a key that is not RSA. */
    if (walk->textbook && json_object_set_new(body->object, "padding", json_string("pkcs1")) != 0)
        return FAIL_NO_MEMORY(body->problem);
    enum status st = sign_members_read(&asked, body);
    walk->choices = asked.choices;
    return st;
}

/* Finding and testing primes takes time that grows with the fourth power of their length. */
static enum status spend_work(struct call *call, size_t rsa_bits)
{
    static struct rate rate = { WORK_PER_SECOND, WORK_BURST, 0 };
    size_t scale = (rsa_bits + 1023) / 1024;

    if (rate_spend(&rate, (uint32_t)(WORK_LEAST + scale * scale * scale * scale / 2),
                   clock_now()) != 0)
        return FAIL(&call->problem, ST_OVERLOADED,
                    "too many explanations have been asked for; try again shortly");
    return ST_OK;
}

static enum status walk_given_primes(struct call *call, struct walk *walk,
                                     const struct members *body, struct rsa_example *key)
{
    enum status st = ST_OK;

    if ((st = member_required(body, "p")) != ST_OK || (st = member_required(body, "q")) != ST_OK ||
        (st = read_hex(key->p, body, "p", WALK_PRIME_BITS_MAX)) != ST_OK ||
        (st = read_hex(key->q, body, "q", WALK_PRIME_BITS_MAX)) != ST_OK ||
        (st = read_hex(key->e, body, "e", WALK_EXPONENT_BITS_MAX)) != ST_OK ||
        (st = spend_work(
             call, 2 * mpz_sizeinbase(mpz_cmp(key->p, key->q) > 0 ? key->p : key->q, 2))) != ST_OK)
        return st;
    return walk_rsa(walk, key);
}

static enum status walk_chosen_key(struct call *call, struct walk *walk, const struct members *body,
                                   struct rsa_example *key)
{
    bool given = member_find(body, "p") != NULL || member_find(body, "q") != NULL ||
                 member_find(body, "e") != NULL;
    const char *name = "rsa-2048";
    struct key_type type;
    enum status st = ST_OK;

    if (given && member_find(body, "type") != NULL)
        return FAIL(body->problem, ST_BAD_REQUEST, "give \"type\", or \"p\" and \"q\", not both");
    if (given)
        return walk_given_primes(call, walk, body, key);
    if ((st = member_string(body, "type", &name)) != ST_OK ||
        (st = key_type_find(&type, name, body->problem)) != ST_OK)
        return st;
    bool is_rsa = type.family == &key_family_rsa;
    if (!is_rsa && type.family != &key_family_ecdsa)
        return FAIL(body->problem, ST_UNSUPPORTED, "only RSA and ECDSA are explained, not %s",
                    name);
    if ((st = spend_work(call, is_rsa ? type.variant : 0)) != ST_OK)
        return st;
    key->bits = type.variant;
    return is_rsa ? walk_rsa(walk, key) : walk_ecdsa(walk, &type);
}

static enum status explain(struct exchange *exchange)
{
    static const char *const known[] = { "text",        "message", "hash", "padding",
                                         "salt_length", "trailer", "type", "p",
                                         "q",           "e",       NULL };
    const struct members body = exchange_members(exchange);
    struct call *call = &exchange->call;
    struct buffer *out = &exchange->reply.body;
    struct walk walk = { .workspace = call->workspace, .problem = &call->problem };
    struct buffer message = { 0 };
    struct rsa_example key;
    enum status st = ST_OK;

    walk_begin(&walk);
    rsa_example_init(&key);
    if ((st = call_authorise(call, ANY_PERMISSION, NULL)) == ST_OK &&
        (st = members_known(&body, known)) == ST_OK &&
        (st = read_message(&walk, &body, &message)) == ST_OK &&
        (st = read_options(&walk, &body)) == ST_OK &&
        (st = walk_chosen_key(call, &walk, &body, &key)) == ST_OK) {
        emit_open(out, NULL, '{');
        emit_string(out, "type", walk.public_key->type.name);
        emit_bool(out, "valid", walk.valid);
        walk_emit(out, &walk);
        emit_end(out);
        st = call_reserve(call, out->len);
    }
    rsa_example_clear(&key);
    buffer_free(&message);
    walk_free(&walk);
    return st;
}

const struct route explain_routes[] = {
    { "POST", "/v1/explain", "explain", ANY_PERMISSION, .lane = LANE_KEYS, .takes_members = true,
      .handle = explain },
    { 0 },
};
