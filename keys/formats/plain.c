/* The containers that hold one unencrypted key, in an encoding that its family already knows. */
#include "keys/formats/container.h"
#include "keys/types/key_info.h"

static bool is_pkcs8(struct bytes content)
{
    return container_has_shape(content, "iso*");
}

static enum status read_pkcs8(struct key_reading *reading, struct bytes content)
{
    return pkcs8_read(&reading->numbers, content, reading->problem);
}

static bool is_spki(struct bytes content)
{
    return container_has_shape(content, "sb");
}

static enum status read_spki(struct key_reading *reading, struct bytes content)
{
    return spki_read(&reading->numbers, content, reading->problem);
}

static bool is_pkcs1_private(struct bytes content)
{
    return container_has_shape(content, "iiiiiiiii*");
}

static enum status read_pkcs1_private(struct key_reading *reading, struct bytes content)
{
    reading->numbers.family = &key_family_rsa;
    return key_family_rsa.read_private(&reading->numbers, content, reading->problem);
}

static bool is_pkcs1_public(struct bytes content)
{
    return container_has_shape(content, "ii");
}

static enum status read_pkcs1_public(struct key_reading *reading, struct bytes content)
{
    reading->numbers.family = &key_family_rsa;
    return key_family_rsa.read_public(&reading->numbers, content, reading->problem);
}

const struct container container_pkcs8 = { is_pkcs8, read_pkcs8 };
const struct container container_spki = { is_spki, read_spki };
const struct container container_pkcs1_private = { is_pkcs1_private, read_pkcs1_private };
const struct container container_pkcs1_public = { is_pkcs1_public, read_pkcs1_public };
