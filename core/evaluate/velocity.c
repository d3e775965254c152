#include "core/evaluate/velocity.h"

static bool is_vector(const tg_manifold *manifold) {
    return manifold->type->is_vector_space;
}

/* Of an [R t]. */
static bool has_position(const tg_manifold *manifold) {
    return manifold->shape.rank == 2 && manifold->shape.dims[1] == manifold->turned + 1;
}

static size_t angular_size(size_t n) {
    return n == 2 ? 1 : n == 3 ? 3 : n * n;
}

static bool could_turn(const tg_manifold *rotation, const tg_manifold *vector) {
    return is_vector(vector) && rotation->turned == vector->shape.size && rotation->turned > 1 &&
           !has_position(rotation);
}

/* A product of a rotation and a position alone is a pose, in either order. */
static bool is_pose(const tg_manifold *product) {
    const tg_manifold *const *factors = product->given.factors;
    return product->given.factor_count == 2 &&
           (could_turn(factors[0], factors[1]) || could_turn(factors[1], factors[0]));
}

static tg_status check_unpaired(const tg_manifold *product, tg_error *error) {
    const tg_parameters *given = &product->given;
    for (size_t i = 0; i < given->factor_count; i++)
        for (size_t j = 0; is_vector(given->factors[i]) && j < given->factor_count; j++)
            if (could_turn(given->factors[j], given->factors[i]))
                return TG_FAIL(error, TG_INVALID,
                               "factor %zu of the product may or may not be a position that goes with the %s "
                               "of factor %zu; "
                               "make each pose a product of its own, or ask for the world velocity",
                               i, given->factors[j]->type->name, j);
    return TG_OK;
}

static tg_status add_size(const tg_manifold *manifold, tg_axes axes, size_t *size, bool *turns,
                          tg_error *error) {
    const tg_parameters *given = &manifold->given;
    if (manifold->factors) {
        for (size_t i = 0; i < given->factor_count; i++)
            TG_TRY(add_size(given->factors[i], axes, size, turns, error));
        return axes == TG_BODY && !is_pose(manifold) ? check_unpaired(manifold, error) : TG_OK;
    }
    if (is_vector(manifold)) {
        *size += manifold->shape.size;
        return TG_OK;
    }
    if (manifold->turned < 2)
        return TG_FAIL(error, TG_INVALID,
                       "only rotations and poses have a velocity, and this %s is neither; `jacobian` gives "
                       "its derivative",
                       manifold->type->name);
    *size += angular_size(manifold->turned) + (has_position(manifold) ? manifold->turned : 0);
    *turns = true;
    return TG_OK;
}

tg_status tg_velocity_size(const tg_manifold *manifold, tg_axes axes, size_t *size, tg_error *error) {
    bool turns = false;
    *size = 0;
    TG_TRY(add_size(manifold, axes, size, &turns, error));
    return turns ? TG_OK
                 : TG_FAIL(error, TG_INVALID,
                           "only rotations and poses have a velocity, and this %s holds no rotation; "
                           "`jacobian` gives its derivative",
                           manifold->type->name);
}

/* R or [R t], with its derivative. */
static tg_matrix matrix_of(tg_scratch *scratch, const tg_manifold *manifold, tg_matrix value) {
    if (!manifold->geometry->to_rotation)
        return tg_slice(value, 0, manifold->shape.dims[0], manifold->shape.dims[1]);
    tg_matrix rotation = tg_blank(scratch, manifold->turned, manifold->turned, true);
    manifold->geometry->to_rotation(manifold, value, rotation);
    return rotation;
}

static double *put(double *velocity, const double *part, size_t count) {
    tg_copy(velocity, part, count);
    return velocity + count;
}

static double *put_angular(double *velocity, tg_matrix skew) {
    if (skew.rows == 3)
        return put(velocity, (double[]){TG_AT(skew, 2, 1), TG_AT(skew, 0, 2), TG_AT(skew, 1, 0)}, 3);
    return put(velocity, skew.rows == 2 ? &TG_AT(skew, 1, 0) : skew.x, angular_size(skew.rows));
}

static double *put_motion(double *velocity, tg_axes axes, tg_matrix motion, tg_scratch scratch) {
    size_t n = motion.rows;
    tg_matrix both = tg_block(&scratch, motion, 0, 0, n, n), rotation = tg_view(both.x, n, n);
    tg_matrix turning = axes == TG_BODY ? tg_mul_tn(&scratch, rotation, tg_slope(both))
                                        : tg_mul_nt(&scratch, tg_slope(both), rotation);
    velocity = put_angular(velocity, tg_skew_part(&scratch, turning));
    if (motion.columns == n)
        return velocity;
    tg_matrix linear = tg_block(&scratch, tg_slope(motion), 0, n, n, 1);
    return put(velocity, axes == TG_BODY ? tg_mul_tn(&scratch, rotation, linear).x : linear.x, n);
}

static double *put_parts(double *velocity, const tg_manifold *manifold, tg_axes axes, tg_matrix value,
                         tg_scratch scratch) {
    if (is_vector(manifold))
        return put(velocity, value.dx, manifold->shape.size);
    if (!manifold->factors) {
        tg_matrix motion = matrix_of(&scratch, manifold, value);
        return put_motion(velocity, axes, motion, scratch);
    }
    const tg_manifold *const *factors = manifold->given.factors;
    double *end = velocity;
    for (size_t i = 0, at = 0; i < manifold->given.factor_count; at += factors[i++]->shape.size)
        end = put_parts(end, factors[i], axes,
                        (tg_matrix){value.x + at, value.dx + at, 1, factors[i]->shape.size}, scratch);
    if (axes == TG_BODY && is_pose(manifold)) {
        bool position_leads = is_vector(factors[0]);
        const tg_manifold *turning = factors[position_leads];
        size_t n = turning->turned;
        tg_matrix rotation =
            matrix_of(&scratch, turning, tg_slice(value, position_leads ? n : 0, 1, turning->shape.size));
        tg_matrix linear = tg_view(position_leads ? velocity : end - n, n, 1);
        tg_assign(linear, tg_mul_tn(&scratch, tg_view(rotation.x, n, n), linear));
    }
    return end;
}

void tg_velocity(const tg_manifold *manifold, tg_axes axes, tg_matrix value, double *velocity,
                 tg_scratch scratch) {
    put_parts(velocity, manifold, axes, value, scratch);
}

/* No rotation's matrix has more entries than its value, or than the 9 of a quaternion's. */
size_t tg_velocity_scratch(const tg_manifold *manifold) {
    return tg_room(8, tg_max(manifold->shape.size, 9));
}
