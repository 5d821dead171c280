/* Commands are rows in tables, from which the parser, the help and the completion all work. */
#pragma once

#include "client/lib/connection.h"
#include "client/lib/members.h"

enum option_kind {
    OPTION_TEXT,
    OPTION_PATH,
    OPTION_NUMBER,
    OPTION_NUMBER_OR_WORD,
    OPTION_DURATION, /* in seconds */
    OPTION_LIST,     /* with commas, or by repeating the option */
    OPTION_FLAG,     /* also --no-NAME and --NAME=false */
};

struct option {
    const char *name;
    const char *value_name;
    enum option_kind kind;
    const char *member; /* of the request; NULL if the option is for the client itself */
    const char *help;
    const char *choices; /* words to complete; the daemon has the last word on them */
    char letter;
};

struct run;

struct command {
    const char *group; /* NULL for a command of one word */
    const char *name;
    const char *operands; /* as in the usage line. KEY is completed from the daemon */
    size_t least, most;
    enum status (*perform)(struct run *run);
    const char *summary;
    const struct option *options[2]; /* each ends with { 0 } */
    const char *details;
    const char *examples;
};

/* One run of the program. */
struct run {
    const struct command *command;
    const char *group;
    const char **operands;
    size_t operand_count;
    json_t *members; /* the options that go to the daemon, by member */
    json_t *own;     /* the others, by name */
    bool json;

    struct settings settings;
    struct connection *connection;

    struct problem problem;
    const char *hint;              /* a sentence to follow the problem */
    const char *if_output_is_lost; /* a sentence, for output that cannot be had again */
    bool reported;                 /* the command has printed its own failure */
};

/* Each ends with { 0 }. */
extern const struct command key_commands[], token_commands[], sign_commands[], verify_commands[],
    jwt_commands[], explain_commands[], status_commands[];
extern const struct option global_options[];

/* In the order of the help; NULL past the last. */
const struct command *command_at(size_t index);

/* The command's options, which may be NULL, and then the global ones; NULL past the last. */
const struct option *option_at(const struct command *command, size_t index);

/* An option of the client's own, or NULL. */
const char *run_option(const struct run *run, const char *name);

/* The operand, or else `preset`. */
const char *run_operand(const struct run *run, size_t index, const char *preset);

/* Asks for a token at the terminal if there is none yet. */
MUST_CHECK enum status run_need_token(struct run *run);

/* What to do next about a refusal that concerns "keys" or "tokens", or NULL. */
const char *hint_for(enum status st, const char *collection);

/* connection_send, with a token and with a hint for a refusal. Free the reply in every case. */
MUST_CHECK enum status run_send(struct run *run, struct request request, struct reply *reply);

/* Sends, and prints the reply: as JSON if that was asked for, and otherwise with `show`. */
MUST_CHECK enum status run_show(struct run *run, struct request request,
                                void (*show)(const json_t *reply));

#define FAIL_USAGE(run, ...) FAIL(&(run)->problem, ST_UNKNOWN_MEMBER, __VA_ARGS__)

#define HASH_CHOICES "sha256 sha384 sha512 sha224 sha3-224 sha3-256 sha3-384 sha3-512 sha1"
#define PADDING_CHOICES "pkcs1 pss iso9796-2 iso9796-2-ds1"
#define CLASSIC_TYPES "rsa-2048 rsa-3072 rsa-4096 ecdsa-p256 ecdsa-p384 ecdsa-p521 ecdsa-secp256k1"
