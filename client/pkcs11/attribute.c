#include "client/pkcs11/attribute.h"

#include "client/pkcs11/mechanism.h"
#include "client/pkcs11/module.h"
#include "client/pkcs11/session.h"
#include "core/der/writer.h"

/* `bytes` points at the object, or at the room beside it. */
struct value {
    struct bytes bytes;
    union {
        CK_BBOOL flag;
        CK_ULONG number;
        CK_MECHANISM_TYPE mechanisms[MECHANISMS_MAX];
        uint8_t der[160];
    } room;
};

static CK_RV give_bytes(struct value *out, struct bytes bytes)
{
    out->bytes = bytes;
    return CKR_OK;
}

static CK_RV give_flag(struct value *out, bool flag)
{
    out->room.flag = flag ? CK_TRUE : CK_FALSE;
    return give_bytes(out, bytes_of(&out->room, sizeof out->room.flag));
}

static CK_RV give_number(struct value *out, CK_ULONG number)
{
    out->room.number = number;
    return give_bytes(out, bytes_of(&out->room, sizeof out->room.number));
}

static CK_RV get_of_rsa(struct value *out, const struct object *object, bool is_private,
                        CK_ATTRIBUTE_TYPE type)
{
    switch (type) {
    case CKA_MODULUS:
        return give_bytes(out, object->modulus);
    case CKA_PUBLIC_EXPONENT:
        return give_bytes(out, object->exponent);
    case CKA_MODULUS_BITS:
        return give_number(out, object->facts.bits);
    case CKA_PRIVATE_EXPONENT:
    case CKA_PRIME_1:
    case CKA_PRIME_2:
    case CKA_EXPONENT_1:
    case CKA_EXPONENT_2:
    case CKA_COEFFICIENT:
        return is_private ? CKR_ATTRIBUTE_SENSITIVE : CKR_ATTRIBUTE_TYPE_INVALID;
    default:
        return CKR_ATTRIBUTE_TYPE_INVALID;
    }
}

static CK_RV get_of_curve(struct value *out, const struct object *object, bool is_private,
                          CK_ATTRIBUTE_TYPE type)
{
    struct der_writer der = der_writer_into(out->room.der, sizeof out->room.der);

    switch (type) {
    case CKA_EC_PARAMS:
        return give_bytes(out, object->curve);
    case CKA_EC_POINT:
        der_write(&der, DER_OCTET_STRING, object->point);
        return der.failed ? CKR_GENERAL_ERROR : give_bytes(out, bytes_of(der.data, der.len));
    case CKA_VALUE:
        return is_private ? CKR_ATTRIBUTE_SENSITIVE : CKR_ATTRIBUTE_TYPE_INVALID;
    default:
        return CKR_ATTRIBUTE_TYPE_INVALID;
    }
}

/* The daemon does not say whether a key was imported, so none claims to have always been inside. */
static CK_RV get_of_private(struct value *out, CK_ATTRIBUTE_TYPE type)
{
    switch (type) {
    case CKA_SIGN:
    case CKA_SENSITIVE:
        return give_flag(out, true);
    case CKA_DECRYPT:
    case CKA_SIGN_RECOVER:
    case CKA_UNWRAP:
    case CKA_EXTRACTABLE:
    case CKA_ALWAYS_SENSITIVE:
    case CKA_NEVER_EXTRACTABLE:
    case CKA_WRAP_WITH_TRUSTED:
    case CKA_ALWAYS_AUTHENTICATE:
        return give_flag(out, false);
    default:
        return CKR_ATTRIBUTE_TYPE_INVALID;
    }
}

static CK_RV get_of_public(struct value *out, CK_ATTRIBUTE_TYPE type)
{
    switch (type) {
    case CKA_VERIFY:
        return give_flag(out, true);
    case CKA_ENCRYPT:
    case CKA_VERIFY_RECOVER:
    case CKA_WRAP:
    case CKA_TRUSTED:
        return give_flag(out, false);
    default:
        return CKR_ATTRIBUTE_TYPE_INVALID;
    }
}

static CK_RV get(struct value *out, const struct object *object, bool is_private,
                 CK_ATTRIBUTE_TYPE type)
{
    const struct key_facts *facts = &object->facts;

    switch (type) {
    case CKA_CLASS:
        return give_number(out, is_private ? CKO_PRIVATE_KEY : CKO_PUBLIC_KEY);
    case CKA_KEY_TYPE:
        return give_number(out, facts->type);
    case CKA_LABEL:
        return give_bytes(out, bytes_of_string(facts->name));
    case CKA_ID:
        return give_bytes(out, bytes_of(facts->id, sizeof facts->id));
    case CKA_PUBLIC_KEY_INFO:
        return give_bytes(out, buffer_bytes(&object->public_der));
    case CKA_TOKEN:
        return give_flag(out, true);
    case CKA_PRIVATE:
        return give_flag(out, module_needs_login());
    case CKA_MODIFIABLE:
    case CKA_COPYABLE:
    case CKA_DESTROYABLE:
    case CKA_DERIVE:
    case CKA_LOCAL:
        return give_flag(out, false);
    case CKA_SUBJECT:
    case CKA_START_DATE:
    case CKA_END_DATE:
        return give_bytes(out, bytes_of("", 0));
    case CKA_KEY_GEN_MECHANISM:
        return give_number(out, CK_UNAVAILABLE_INFORMATION);
    case CKA_ALLOWED_MECHANISMS:
        return give_bytes(out, bytes_of(&out->room, mechanisms_list(out->room.mechanisms, facts) *
                                                        sizeof(CK_MECHANISM_TYPE)));
    default:
        break;
    }
    if ((is_private ? get_of_private(out, type) : get_of_public(out, type)) == CKR_OK)
        return CKR_OK;
    return (facts->type == CKK_RSA ? get_of_rsa : get_of_curve)(out, object, is_private, type);
}

bool attributes_match(const struct object *object, bool is_private, const CK_ATTRIBUTE *template,
                      CK_ULONG count)
{
    for (CK_ULONG i = 0; i < count; i++) {
        struct value value;

        if (get(&value, object, is_private, template[i].type) != CKR_OK ||
            !bytes_equal(value.bytes, bytes_of(template[i].pValue, template[i].ulValueLen)))
            return false;
    }
    return true;
}

static CK_RV fill(CK_ATTRIBUTE *attribute, const struct object *object, bool is_private)
{
    struct value value;
    CK_RV rv = get(&value, object, is_private, attribute->type);

    if (rv == CKR_OK && attribute->pValue != NULL && attribute->ulValueLen < value.bytes.len)
        rv = CKR_BUFFER_TOO_SMALL;
    if (rv == CKR_OK && attribute->pValue != NULL)
        memcpy(attribute->pValue, value.bytes.data, value.bytes.len);
    attribute->ulValueLen = rv == CKR_OK ? value.bytes.len : CK_UNAVAILABLE_INFORMATION;
    return rv;
}

/* 5.7: an attribute that fails does not stop the others. */
CK_RV C_GetAttributeValue(CK_SESSION_HANDLE session, CK_OBJECT_HANDLE object,
                          CK_ATTRIBUTE_PTR templ, CK_ULONG count)
{
    CK_RV rv = session_answer(session, templ == NULL && count > 0 ? CKR_ARGUMENTS_BAD : CKR_OK);
    bool is_private = false;

    if (rv != CKR_OK)
        return rv;
    module_lock();
    const struct object *found = objects_find(object, &is_private);
    for (CK_ULONG i = 0; found != NULL && templ != NULL && i < count; i++) {
        CK_RV one = fill(&templ[i], found, is_private);

        rv = rv == CKR_OK ? one : rv;
    }
    module_unlock();
    return found == NULL ? CKR_OBJECT_HANDLE_INVALID : rv;
}

CK_RV C_GetObjectSize(CK_SESSION_HANDLE session, CK_OBJECT_HANDLE object, CK_ULONG_PTR size)
{
    CK_RV rv = C_GetAttributeValue(session, object, NULL, 0);

    if (rv != CKR_OK || size == NULL)
        return rv != CKR_OK ? rv : CKR_ARGUMENTS_BAD;
    *size = CK_UNAVAILABLE_INFORMATION;
    return CKR_OK;
}
