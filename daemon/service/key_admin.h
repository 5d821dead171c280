/* Making, changing and listing keys for a caller. Release each key that is handed out. */
#pragma once

#include "daemon/service/key_parcel.h"

/* These belong on LANE_KEYS. `policy` holds policy members, and may be NULL. */
MUST_CHECK enum status key_admin_create(struct call *call, const struct key **out, const char *name,
                                        const char *type_name, const json_t *policy);
MUST_CHECK enum status key_admin_import(struct call *call, const struct key **out, const char *name,
                                        struct bytes file, struct bytes password,
                                        const json_t *policy);
MUST_CHECK enum status key_admin_rotate(struct call *call, const struct key **out, const char *name,
                                        uint32_t activate_in);
MUST_CHECK enum status key_admin_import_parcel(struct call *call, const char *name,
                                               const struct key_type *type,
                                               const struct key_parcel *parcel,
                                               const json_t *policy);

/* On LANE_KEYS too. `number` is as for keyring_import_version. */
MUST_CHECK enum status key_admin_import_version(struct call *call, const char *name,
                                                uint32_t number, const struct key_parcel *parcel);

/* These belong on LANE_STORE. */
MUST_CHECK enum status key_admin_trim(struct call *call, const struct key **out, const char *name,
                                      uint32_t keep_from);
MUST_CHECK enum status key_admin_update(struct call *call, const struct key **out, const char *name,
                                        const json_t *policy);
MUST_CHECK enum status key_admin_delete(struct call *call, const char *name);

/* The first key after that name which the caller may read; *out is NULL at the end. */
MUST_CHECK enum status key_admin_next(struct call *call, const struct key **out, const char *after);
