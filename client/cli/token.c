/* sealwax token ... */
#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

#include "client/cli/command.h"
#include "client/cli/files.h"
#include "client/cli/output.h"
#include "client/cli/table.h"

/* Closes `fd`, if there is a file. */
static enum status hand_over(struct run *run, json_t *issued, const char *path, int fd)
{
    const char *name = text_of(issued, "name");
    struct buffer line = { 0 };
    enum status st = ST_OK;

    buffer_append_string(&line, text_of(issued, "token"));
    buffer_append_string(&line, "\n");
    if (fd >= 0) {
        if (!write_and_close(fd, buffer_bytes(&line)) || line.failed)
            st = FAIL(&run->problem, ST_SYSTEM,
                      "cannot write %.200s: %s; revoke the token %s and make it again", path,
                      strerror(errno), name);
        json_object_del(issued, "token");
    }
    if (fd < 0)
        run->if_output_is_lost = "The token was made but not shown; revoke it and make it again.";
    if (st == ST_OK && run->json) {
        print_json(issued);
    } else if (st == ST_OK && fd >= 0) {
        say(stdout, "Wrote the token %s to %s.", name, path);
    } else if (st == ST_OK) {
        if (isatty(STDOUT_FILENO))
            say(stderr, "Made the token %s. Copy it now: it cannot be shown again.", name);
        say(stdout, "%s", text_of(issued, "token"));
    }
    buffer_wipe(&line);
    return st;
}

/* The daemon asks for no keys if none of the permissions concerns one, or if one covers all. */
static bool needs_keys(const json_t *allow)
{
    bool needs = false;

    for (size_t i = 0; i < json_array_size(allow); i++) {
        const char *word = json_string_value(json_array_get(allow, i));

        if (strcmp(word, "admin") == 0)
            return false;
        needs |= strcmp(word, "metrics") != 0;
    }
    return needs;
}

static enum status create(struct run *run)
{
    const struct request request = { "POST", "tokens", .json = run->members, .is_change = true,
                                     .expects = "token" };
    const char *path = output_path(run_option(run, "output"));
    struct reply reply;
    enum status st = ST_OK;
    int fd = -1;

    if (json_object_get(run->members, "allow") == NULL)
        return FAIL_USAGE(run, "say what the token may do, as in --allow sign --keys releases");
    if (json_object_get(run->members, "keys") == NULL &&
        needs_keys(json_object_get(run->members, "allow")))
        return FAIL_USAGE(run, "say which keys it may use, as in --keys releases, or --keys '*'");
    /* To the daemon 0 means for ever, which a script whose sum ran down to it does not want. */
    if (json_object_get(run->members, "ttl") != NULL && number_of(run->members, "ttl") == 0)
        return FAIL_USAGE(run,
                          "--ttl must be at least 1s; for a token that never ends, leave it out");
    if ((st = member_set(run->members, "name", json_file_name(run->operands[0]), &run->problem)) !=
            ST_OK ||
        (st = run_need_token(run)) != ST_OK)
        return st;
    /* First, because a token that cannot be saved is lost. */
    if (path != NULL && !is_standard_stream(path) &&
        (fd = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600)) < 0)
        return FAIL(&run->problem, ST_SYSTEM, "cannot create %.300s: %s; choose another --output",
                    path, strerror(errno));
    if ((st = run_send(run, request, &reply)) == ST_OK && text_of(reply.json, "token")[0] == '\0')
        st = FAIL_STRANGE_REPLY(&run->problem);
    if (st == ST_OK)
        st = hand_over(run, reply.json, path, fd);
    else if (fd >= 0)
        close(fd);
    if (st != ST_OK && fd >= 0)
        unlink(path);
    reply_free(&reply);
    return st;
}

static void show_list(const json_t *reply)
{
    const json_t *tokens = json_object_get(reply, "tokens");
    struct table table = { .columns = 5 };

    table_add_headings(&table, "NAME ALLOW KEYS RATE EXPIRES");
    for (size_t i = 0; i < json_array_size(tokens); i++) {
        const json_t *token = json_array_get(tokens, i);
        const char *expires = text_of(token, "expires");
        struct buffer rate = { 0 };

        if (number_of(token, "rate") != 0)
            buffer_printf(&rate, "%u/s", number_of(token, "rate"));
        table_add(&table, text_of(token, "name"));
        table_add_value(&table, json_object_get(token, "allow"));
        table_add_value(&table, json_object_get(token, "keys"));
        table_add_buffer(&table, &rate);
        table_add(&table, expires[0] == '\0' ? "never" : expires);
    }
    table_print(&table);
}

static enum status list(struct run *run)
{
    return run_show(run, (struct request){ "GET", "tokens", .expects = "tokens" }, show_list);
}

static enum status revoke_token(struct run *run)
{
    const char *name = run->operands[0];
    struct reply reply;
    enum status st =
        run_send(run, (struct request){ "DELETE", "tokens", name, .is_change = true }, &reply);

    if (st == ST_OK && run->json)
        print_new_json(json_pack("{sssb}", "name", name, "revoked", true));
    else if (st == ST_OK)
        say(stdout, "Revoked the token %s.", name);
    reply_free(&reply);
    return st;
}

static const struct option create_options[] = {
    { "allow", "LIST", OPTION_LIST, "allow", "what it may do",
      .choices = "read verify sign jwt manage metrics admin" },
    { "keys", "LIST", OPTION_LIST, "keys",
      .help = "with which keys; a final * matches any rest of a name" },
    { "ttl", "TIME", OPTION_DURATION, "ttl",
      .help = "how long it lasts, such as 30d (default: for ever)" },
    { "rate", "N", OPTION_NUMBER, "rate",
      .help = "the most signatures a second (default: no limit)" },
    { "output", "FILE", OPTION_PATH, .help = "write it to a new file that only you can read",
      .letter = 'o' },
    { 0 },
};

const struct command token_commands[] = {
    { "token",
      "create",
      "NAME",
      1,
      1,
      create,
      "Make a token, and print it this once",
      { create_options },
      .examples = "sealwax token create ci --allow sign --keys 'release*' --ttl 30d\n"
                  "sealwax token create git --allow read,sign --keys commits -o git.token" },
    { "token", "list", "", 0, 0, list, "List the tokens", .examples = "sealwax token list" },
    { "token", "revoke", "NAME", 1, 1, revoke_token, "End a token at once",
      .examples = "sealwax token revoke ci" },
    { 0 },
};
