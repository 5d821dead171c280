#include "core/ec/group.h"

#include "core/ec/backend.h"

static struct ec_group groups[EC_CURVE_COUNT];

const struct ec_group *ec_group_prepare(const struct ec_curve *curve)
{
    struct ec_group *group = &groups[curve->variant - 1];

    if (group->curve != NULL)
        return group;
    group->curve = curve;
    field_init(&group->p, bytes_of(curve->p, curve->size));
    field_init(&group->n, bytes_of(curve->n, curve->size));
    (void)field_read(&group->p, &group->generator.x, bytes_of(curve->gx, curve->size));
    (void)field_read(&group->p, &group->generator.y, bytes_of(curve->gy, curve->size));
    (void)field_read(&group->p, &group->b, bytes_of(curve->b, curve->size));
    field_enter(&group->p, &group->b, &group->b);

    ec_backend_gmp.prepare(group); /* first, so that the others can build on it */
    for (const struct backend *const *backend = backends; *backend; backend++)
        if ((*backend)->usable() && (*backend)->ec != &ec_backend_gmp)
            (*backend)->ec->prepare(group);
    return group;
}

/* x^3 + a x + b, in Montgomery form, from a plain x. */
static void y_squared_at(const struct ec_group *group, struct ec_number *out,
                         const struct ec_number *plain_x)
{
    const struct ec_field *p = &group->p;
    struct ec_number x;

    field_enter(p, &x, plain_x);
    field_sqr(p, out, &x);
    for (int a = group->curve->a; a < 0; a++)
        field_sub(p, out, out, &p->one);
    field_mul(p, out, out, &x);
    field_add(p, out, out, &group->b);
}

mp_limb_t ec_is_on_curve(const struct ec_group *group, const struct ec_affine *point)
{
    struct ec_number left;
    struct ec_number right;

    field_enter(&group->p, &left, &point->y);
    field_sqr(&group->p, &left, &left);
    y_squared_at(group, &right, &point->x);
    return field_equal(&group->p, &left, &right);
}

static void decompress(const struct ec_group *group, struct ec_affine *point, mp_limb_t parity)
{
    y_squared_at(group, &point->y, &point->x);
    field_sqrt(&group->p, &point->y, &point->y);
    field_leave(&group->p, &point->y, &point->y);
    field_negate_if(&group->p, ct_mask_of_bit(point->y.limb[0] ^ parity), &point->y);
}

enum status ec_point_read(const struct ec_group *group, struct ec_affine *out, struct bytes encoded)
{
    size_t size = group->curve->size;
    unsigned form;

    *out = (struct ec_affine){ 0 };
    if (encoded.len <= size || !field_read(&group->p, &out->x, bytes_of(encoded.data + 1, size)))
        return ST_BAD_KEY;
    form = encoded.data[0];
    if (encoded.len == 1 + size && (form & ~1U) == EC_POINT_COMPRESSED)
        decompress(group, out, form & 1);
    else if (encoded.len != ec_point_size(group->curve) ||
             !field_read(&group->p, &out->y, bytes_of(encoded.data + 1 + size, size)) ||
             (form != EC_POINT_UNCOMPRESSED && form != (EC_POINT_HYBRID | (out->y.limb[0] & 1))))
        return ST_BAD_KEY;
    return ec_is_on_curve(group, out) ? ST_OK : ST_BAD_KEY;
}

void ec_point_write(const struct ec_group *group, uint8_t *out, const struct ec_affine *point)
{
    size_t size = group->curve->size;

    out[0] = EC_POINT_UNCOMPRESSED;
    limbs_to_bytes(out + 1, size, point->x.limb, group->p.size);
    limbs_to_bytes(out + 1 + size, size, point->y.limb, group->p.size);
}
