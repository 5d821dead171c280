/* Writing JSON straight into a buffer, for replies and audit records. Commas look after themselves.
 */
#pragma once

#include <jansson.h>
#include <time.h>

#include "core/base/buffer.h"

/* In each, `name` is the member's name, a literal that needs no escaping; NULL outside an object.
 */
void emit_open(struct buffer *out, const char *name, char bracket);
void emit_close(struct buffer *out, char bracket);
void emit_end(struct buffer *out); /* closes the outermost object, and the line */

/* Bytes that are not UTF-8 become U+FFFD. */
void emit_text(struct buffer *out, const char *name, struct bytes text);
void emit_string(struct buffer *out, const char *name, const char *text); /* NULL gives null */
void emit_number(struct buffer *out, const char *name, uint64_t number);
void emit_bool(struct buffer *out, const char *name, bool value);
void emit_base64(struct buffer *out, const char *name, struct bytes data);
void emit_hex(struct buffer *out, const char *name, struct bytes data);
void emit_time(struct buffer *out, const char *name, time_t time); /* RFC 3339 */
void emit_now(struct buffer *out, const char *name);               /* with milliseconds */

/* Text that is JSON already. */
void emit_raw(struct buffer *out, const char *name, struct bytes json);

/* NULL, as from a failed allocation, fails the buffer. */
void emit_value(struct buffer *out, const char *name, const json_t *value);
void emit_members_of(struct buffer *out, json_t *object);
