#include "daemon/service/key_parcel.h"

#include "keys/formats/wrapped.h"
#include "keys/ring/wrapping.h"

static enum status make_wrapping_key(struct call *call, const struct key **out)
{
    struct service *service = call->service;
    enum status st = service_health(service, &call->problem);

    if (st == ST_OK)
        st = wrapping_key_make(out, service->store, call->workspace, &call->problem);
    if (st == ST_CONFLICT) /* another node was first */
        return wrapping_key_load(out, service->store, call->workspace, &call->problem);
    if (st != ST_OK)
        return st;
    call->event = "wrapping_key.create";
    call->changed = true;
    call_record(call, (struct audit_record){ .outcome = ST_OK });
    audit_commit(service->audit, &call->audit_lines);
    return ST_OK;
}

enum status key_parcel_wrapping_key(struct call *call, const struct key **out)
{
    enum status st = call_authorise(call, ALLOW_MANAGE, NULL);

    if (st != ST_OK)
        return st;
    st = wrapping_key_load(out, call->service->store, call->workspace, &call->problem);
    return st == ST_NOT_FOUND ? make_wrapping_key(call, out) : st;
}

static enum status open_public(struct call *call, struct imported_key *out, struct bytes file)
{
    enum status st = key_import(out, file, bytes_of(NULL, 0), call->workspace, &call->problem);

    if (st != ST_OK || out->der.private_key == NULL)
        return st;
    key_der_free(&out->der);
    return FAIL(&call->problem, ST_BAD_REQUEST,
                "a private key was sent as a public one, and was not stored; wrap it instead");
}

enum status key_parcel_open(struct call *call, struct imported_key *out,
                            const struct key_parcel *parcel)
{
    const struct key *wrapping = NULL;

    if (parcel->hash == NULL)
        return open_public(call, out, parcel->contents);
    enum status st =
        wrapping_key_load(&wrapping, call->service->store, call->workspace, &call->problem);
    if (st == ST_NOT_FOUND)
        return FAIL(&call->problem, ST_BAD_REQUEST,
                    "there is no wrapping key yet; read it first, and wrap the key with it");
    if (st == ST_OK)
        st = key_import_wrapped(out, parcel->contents, wrapping->versions[0]->material,
                                parcel->hash, call->workspace, &call->problem);
    key_release(wrapping);
    return st;
}
