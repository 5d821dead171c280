/* sealwax key ... */
#include <unistd.h>

#include "client/cli/command.h"
#include "client/cli/files.h"
#include "client/cli/key_view.h"
#include "client/cli/output.h"
#include "client/cli/prompt.h"
#include "client/lib/keys.h"

#define TYPE_DEFAULT "ecdsa-p256"
#define KEY_FILE_MAX ((size_t)1 << 20)
#define PASSWORD_FILE_MAX 8192
#define PASSWORD_TRIES 3

static void show_created(const json_t *key)
{
    say(stdout, "Created the %s key %s.", text_of(key, "type"), text_of(key, "name"));
}

static enum status create(struct run *run)
{
    const struct request request = { "POST", "keys", .json = run->members, .is_change = true,
                                     .expects = "name" };
    enum status st =
        member_set(run->members, "name", json_file_name(run->operands[0]), &run->problem);

    if (st == ST_OK && json_object_get(run->members, "type") == NULL)
        st = member_set(run->members, "type", json_string(TYPE_DEFAULT), &run->problem);
    return st != ST_OK ? st : run_show(run, request, show_created);
}

static void show_imported(const json_t *key)
{
    say(stdout, "Imported the %s key %s.%s", text_of(key, "type"), text_of(key, "name"),
        flag_of(key, "can_sign") ? "" : " The file has no private key, so it only verifies.");
}

/* Points the request at the password that was given, if any. `text` keeps a file's first line. */
static enum status find_password(struct run *run, struct request *request, struct buffer *text)
{
    const char *path = run_option(run, "password-file");

    if (path == NULL) {
        request->password = environment_value("SEALWAX_KEY_PASSWORD");
        return ST_OK;
    }
    enum status st = file_read_text(text, path, PASSWORD_FILE_MAX, &run->problem);
    if (st == ST_OK) {
        text->data[strcspn((const char *)text->data, "\r\n")] = '\0';
        request->password = (const char *)text->data;
    }
    return st;
}

static enum status import_with_prompts(struct run *run, struct request request)
{
    char typed[PROMPT_MAX];
    enum status st = ST_WRONG_PASSWORD;

    request.password = typed;
    for (int tries = 0; st == ST_WRONG_PASSWORD && tries < PASSWORD_TRIES; tries++) {
        if (tries > 0)
            say(stderr, "That password does not open it.");
        st = prompt_secret(typed, "Password", input_name(run->operands[1]), &run->problem);
        if (st == ST_OK)
            st = run_show(run, request, show_imported);
    }
    explicit_bzero(typed, sizeof typed);
    return st;
}

static enum status import(struct run *run)
{
    struct request request = { "POST",       "keys",         run->operands[0],  "import",
                               run->members, .is_raw = true, .is_change = true, .expects = "name" };
    struct buffer file = { 0 };
    struct buffer password = { 0 };
    enum status st = ST_OK;

    if ((st = find_password(run, &request, &password)) == ST_OK &&
        (st = file_read(&file, run->operands[1], KEY_FILE_MAX, &run->problem)) == ST_OK) {
        request.body = buffer_bytes(&file);
        st = run_show(run, request, show_imported);
    }
    if (st == ST_PASSWORD_NEEDED && prompt_possible())
        st = import_with_prompts(run, request);
    else if (st == ST_PASSWORD_NEEDED)
        st = FAIL(&run->problem, st,
                  "%.300s is encrypted; set SEALWAX_KEY_PASSWORD or use --password-file",
                  input_name(run->operands[1]));
    buffer_wipe(&file);
    buffer_wipe(&password);
    return st;
}

static enum status list(struct run *run)
{
    json_t *keys = NULL;
    enum status st = run_need_token(run);

    if (st != ST_OK)
        return st;
    if ((st = keys_list(&keys, run->connection, &run->settings, &run->problem)) != ST_OK)
        run->hint = hint_for(st, "keys");
    else if (run->json)
        print_new_json(json_pack("{sO}", "keys", keys));
    else
        key_print_list(keys);
    json_decref(keys);
    return st;
}

static enum status show(struct run *run)
{
    const struct request request = { "GET", "keys", run->operands[0], .expects = "name" };

    return run_show(run, request, key_print);
}

static enum status print_public_json(struct run *run, const char *format, struct bytes file)
{
    const char *text = (const char *)file.data;
    json_t *value = strcmp(format, "der") == 0   ? json_base64(file)
                    : strcmp(format, "jwk") == 0 ? json_loadb(text, file.len, 0, NULL)
                                                 : json_stringn(text, file.len);

    if (value == NULL)
        return FAIL_STRANGE_REPLY(&run->problem);
    print_new_json(
        json_pack("{ssssso}", "key", run->operands[0], "format", format, "public_key", value));
    return ST_OK;
}

/* Another server's page must not take the place of a key file. */
static bool starts_as_public_key(struct bytes file)
{
    static const char *const starts[] = { "-----BEGIN PUBLIC KEY", "\x30", "{\"", "ssh-",
                                          "ecdsa-" };

    for (size_t i = 0; i < COUNT_OF(starts); i++) {
        if (file.len > strlen(starts[i]) && memcmp(file.data, starts[i], strlen(starts[i])) == 0)
            return true;
    }
    return false;
}

static enum status export_public(struct run *run)
{
    const struct request request = { "GET",    "keys",       run->operands[0],
                                     "public", run->members, .wants_file = true };
    const char *format = text_of(run->members, "format");
    const char *path = output_path(run_option(run, "output"));
    bool to_file = path != NULL && !is_standard_stream(path);
    struct reply reply;

    if (strcmp(format, "der") == 0 && !to_file && !run->json && isatty(STDOUT_FILENO))
        return FAIL_USAGE(run, "DER is binary; give --output FILE, or redirect it");
    enum status st = run_send(run, request, &reply);
    if (st == ST_OK && !starts_as_public_key(buffer_bytes(&reply.body)))
        st = FAIL_STRANGE_REPLY(&run->problem);
    if (st == ST_OK && (to_file || !run->json))
        st = file_write(path, buffer_bytes(&reply.body), &run->problem);
    if (st == ST_OK && run->json)
        st = print_public_json(run, format[0] == '\0' ? "pem" : format, buffer_bytes(&reply.body));
    reply_free(&reply);
    return st;
}

static void show_rotated(const json_t *key)
{
    const json_t *versions = json_object_get(key, "versions");
    const json_t *newest = json_array_get(versions, json_array_size(versions) - 1);
    uint32_t number = number_of(newest, "version");

    say(stdout, "Version %u of %s signs from %s.", number, text_of(key, "name"),
        number == number_of(key, "version") ? "now on" : text_of(newest, "active_from"));
}

static enum status rotate(struct run *run)
{
    const struct request request = { "POST",
                                     "keys",
                                     run->operands[0],
                                     "rotate",
                                     .json = run->members,
                                     .is_change = true,
                                     .expects = "name" };

    return run_show(run, request, show_rotated);
}

static enum status set(struct run *run)
{
    const struct request request = { "PATCH",           "keys",
                                     run->operands[0],  .json = run->members,
                                     .is_change = true, .expects = "name" };

    if (json_object_size(run->members) == 0)
        return FAIL_USAGE(run, "name something to change, such as --publish or --no-disabled");
    return run_show(run, request, key_print);
}

static enum status delete_key(struct run *run)
{
    const char *name = run->operands[0];
    struct reply reply;

    if (!flag_of(run->own, "yes") && tcgetpgrp(STDIN_FILENO) != -1 &&
        !prompt_confirm("This cannot be undone. Delete every version of", name))
        return FAIL(&run->problem, ST_BAD_REQUEST, "the key was not deleted");
    enum status st =
        run_send(run, (struct request){ "DELETE", "keys", name, .is_change = true }, &reply);
    if (st == ST_POLICY)
        run->hint = "To allow it: sealwax key set KEY --deletable";
    else if (st == ST_OK && run->json)
        print_new_json(json_pack("{sssb}", "name", name, "deleted", true));
    else if (st == ST_OK)
        say(stdout, "Deleted the key %s.", name);
    reply_free(&reply);
    return st;
}

static enum status request_certificate(struct run *run)
{
    const struct request request = { "POST", "keys", run->operands[0], "csr",
                                     .json = run->members };
    const char *path = output_path(run_option(run, "output"));
    struct reply reply;

    if (text_of(run->members, "subject")[0] == '\0' &&
        json_array_size(json_object_get(run->members, "dns_names")) == 0)
        return FAIL_USAGE(run, "say whom it is for, with --subject or --dns");
    if (text_of(run->members, "subject")[0] == '/')
        return FAIL_USAGE(run, "write the subject with commas and the most specific part first, as "
                               "in CN=example.org,O=Example,C=US");
    enum status st = run_send(run, request, &reply);
    const char *pem = text_of(reply.json, "csr");
    if (st == ST_OK && pem[0] == '\0')
        st = FAIL_STRANGE_REPLY(&run->problem);
    if (st == ST_OK && (!run->json || (path != NULL && !is_standard_stream(path))))
        st = file_write(path, bytes_of_string(pem), &run->problem);
    if (st == ST_OK && run->json)
        print_json(reply.json);
    reply_free(&reply);
    return st;
}

static const struct option policy_options[] = {
    { "paddings", "LIST", OPTION_LIST, "paddings", "RSA: those allowed, the default first",
      .choices = PADDING_CHOICES },
    { "hashes", "LIST", OPTION_LIST, "hashes", "those allowed, the default first, or '' for any",
      .choices = HASH_CHOICES },
    { "min-salt-length", "BYTES", OPTION_NUMBER, "min_salt_length",
      .help = "RSA: the shortest PSS salt" },
    { "allow-sha1", NULL, OPTION_FLAG, "allow_sha1", .help = "allow SHA-1, for old protocols" },
    { "allow-hash-none", NULL, OPTION_FLAG, "allow_hash_none",
      .help = "let the Transit routes sign input of no named hash" },
    { "min-verify-version", "N", OPTION_NUMBER, "min_verify_version",
      .help = "retire the versions below N" },
    { "min-sign-version", "N", OPTION_NUMBER, "min_sign_version",
      .help = "the versions below N only verify" },
    { "rotate-every", "TIME", OPTION_DURATION, "rotate_every",
      .help = "rotate on a schedule, such as 90d; 0 for never" },
    { "allow-rotation", NULL, OPTION_FLAG, "allow_rotation",
      .help = "on by default; --no-allow-rotation forbids new versions" },
    { "publish", NULL, OPTION_FLAG, "publish", .help = "list it in /.well-known/jwks.json" },
    { "disabled", NULL, OPTION_FLAG, "disabled", .help = "neither sign nor verify" },
    { "deletable", NULL, OPTION_FLAG, "deletable", .help = "allow 'key delete'" },
    { 0 },
};

static const struct option create_options[] = {
    { "type", "TYPE", OPTION_TEXT, "type", "default " TYPE_DEFAULT,
      CLASSIC_TYPES " ed25519 ml-dsa-44 ml-dsa-65 ml-dsa-87", 't' },
    { 0 },
};

static const struct option import_options[] = {
    { "password-file", "FILE", OPTION_PATH, .help = "its first line is the key file's password" },
    { 0 },
};

static const struct option export_options[] = {
    { "key-version", "N", OPTION_NUMBER, "version", .help = "default: the one that signs" },
    { "output", "FILE", OPTION_PATH, .help = "default: standard output", .letter = 'o' },
    { 0 },
};

static const struct option public_options[] = {
    { "format", "FORMAT", OPTION_TEXT, "format", "default pem", .choices = "pem der jwk ssh" },
    { 0 },
};

static const struct option rotate_options[] = {
    { "activate-in", "TIME", OPTION_DURATION, "activate_in",
      .help = "publish it now, but sign with it only after this long" },
    { 0 },
};

static const struct option delete_options[] = {
    { "yes", NULL, OPTION_FLAG, .help = "do not ask first", .letter = 'y' },
    { 0 },
};

static const struct option csr_options[] = {
    { "subject", "NAME", OPTION_TEXT, "subject",
      .help = "as in RFC 4514: the most specific part first" },
    { "dns", "LIST", OPTION_LIST, "dns_names", .help = "the names of hosts" },
    { "hash", "HASH", OPTION_TEXT, "hash", "default: the key's", .choices = HASH_CHOICES },
    { "padding", "PADDING", OPTION_TEXT, "padding", "RSA", .choices = "pkcs1 pss" },
    { 0 },
};

const struct command key_commands[] = {
    { "key",
      "create",
      "NAME",
      1,
      1,
      create,
      "Make a key inside the daemon",
      { create_options, policy_options },
      .examples = "sealwax key create releases\n"
                  "sealwax key create login --type rsa-3072 --publish --rotate-every 90d" },
    { "key",
      "import",
      "NAME FILE",
      2,
      2,
      import,
      "Hand a key file to the daemon",
      { import_options, policy_options },
      "FILE may be PEM, DER, PKCS#12, OpenSSH or JWK; - is standard input. A public key or a "
      "certificate makes a key that only verifies. A password comes from --password-file, "
      "SEALWAX_KEY_PASSWORD or a prompt.",
      "sealwax key import web server.key\n"
      "sealwax key import code signing.p12 --password-file password.txt" },
    { "key", "list", "", 0, 0, list, "List the keys that the token may read",
      .examples = "sealwax key list\nsealwax key list --json | jq -r '.keys[].name'" },
    { "key", "show", "KEY", 1, 1, show, "Show a key's policy and versions",
      .examples = "sealwax key show releases" },
    { "key",
      "public",
      "KEY",
      1,
      1,
      export_public,
      "Print a public key",
      { public_options, export_options },
      .examples = "sealwax key public releases -o releases.pub\n"
                  "sealwax key public deploy --format ssh >> ~/.ssh/authorized_keys" },
    { "key",
      "rotate",
      "KEY",
      1,
      1,
      rotate,
      "Make a new version of a key",
      { rotate_options },
      "Older versions go on verifying until 'key set --min-verify-version' retires them.",
      "sealwax key rotate releases\nsealwax key rotate login --activate-in 10m" },
    { "key",
      "set",
      "KEY",
      1,
      1,
      set,
      "Change a key's policy",
      { policy_options },
      "What is not named stays as it is. Turn a switch off with --no-, as in --no-publish.",
      "sealwax key set releases --min-verify-version 2\nsealwax key set login --no-publish" },
    { "key",
      "delete",
      "KEY",
      1,
      1,
      delete_key,
      "Delete a key and all its versions",
      { delete_options },
      "The key's policy must allow it. At a terminal, asks first.",
      "sealwax key set old --deletable && sealwax key delete old" },
    { "key",
      "csr",
      "KEY",
      1,
      1,
      request_certificate,
      "Make a certificate request",
      { csr_options, export_options },
      .examples = "sealwax key csr web --subject CN=example.org --dns example.org -o web.csr" },
    { 0 },
};
