/* Rotations as three turns about coordinate axes. Tangents and distances are those of `quaternion`.

   Turns by α, β and γ about the moving axes i, j and i make a quaternion whose entries, paired as complex
   numbers, are cos(β/2) e^(i(α+γ)/2) and sin(β/2) e^(i(α-γ)/2). The angles are read off their moduli and
   arguments. At gimbal lock one of the two vanishes, and the less of it there is,
   the less its argument matters, so the rotation stays right to rounding. A quarter turn about j takes three
   different axes to that case, and turns about fixed axes are those about moving ones in reverse order. */
#include "manifolds/euler.h"

#include "manifolds/registry.h"
#include "manifolds/support/angles.h"

/* In radians: an angle that was rounded to three decimals at the lock is not past it. */
static const double ROUNDED_LOCK = 1e-3;

/* In turns. A motion over the lock flips two angles by exactly half a turn, and rounding must not choose the
   side anew at each point. */
static const double TIE_BREAK = 1e-10;

/* The sequence as turns about moving axes. */
typedef struct {
    size_t i, j, k;     /* the entries of (w, x, y, z) for the first two axes, and for the one that is left */
    double parity;      /* i j = parity k */
    bool is_proper;     /* the last axis is i again, and not k */
    size_t first, last; /* where α and γ are in a value */
} axes;

typedef struct {
    tg_dual re, im;
} phasor;

static axes axes_of(const tg_manifold *manifold) {
    const char *letters = manifold->given.sequence;
    bool is_fixed = letters[0] >= 'x';
    size_t first = is_fixed ? 2 : 0, before_x = is_fixed ? 'x' - 1 : 'X' - 1;
    size_t i = (size_t)letters[first] - before_x, j = (size_t)letters[1] - before_x;
    return (axes){i, j, 6 - i - j, j == i % 3 + 1 ? 1 : -1, letters[0] == letters[2], first, 2 - first};
}

/* q times (c + s · the axis). */
static void multiply(double *q, size_t axis, double c, double s) {
    size_t next = axis % 3 + 1, other = next % 3 + 1;
    double w = q[0], along = q[axis], u = q[next], v = q[other];
    q[0] = c * w - s * along;
    q[axis] = c * along + s * w;
    q[next] = c * u + s * v;
    q[other] = c * v - s * u;
}

static void turn_about(const tg_manifold *manifold, tg_matrix q, size_t axis, tg_dual angle) {
    double rate = M_PI_2 / tg_half_turn(manifold);
    double half = rate * (manifold->given.form == TG_DEGREES ? remainder(angle.x, 720) : angle.x);
    double c = cos(half), s = sin(half);
    multiply(q.x, axis, c, s);
    if (q.dx) {
        double turning[4] = {q.x[0], q.x[1], q.x[2], q.x[3]};
        multiply(turning, axis, 0, 1);
        multiply(q.dx, axis, c, s);
        tg_combine(q.dx, 1, q.dx, rate * angle.dx, turning, 4);
    }
}

static void to_quaternion(const tg_manifold *manifold, tg_matrix value, tg_matrix q) {
    axes by = axes_of(manifold);
    tg_assign(q, tg_view((const double[]){1, 0, 0, 0}, 1, 4));
    turn_about(manifold, q, by.i, tg_dual_at(value, by.first));
    turn_about(manifold, q, by.j, tg_dual_at(value, 1));
    turn_about(manifold, q, by.is_proper ? by.i : by.k, tg_dual_at(value, by.last));
}

/* Entries are at most 2, and a modulus that underflows counts as 0 anyway. */
static tg_dual modulus(phasor z) {
    double length = sqrt(z.re.x * z.re.x + z.im.x * z.im.x);
    return (tg_dual){length, length > 0 ? (z.re.x * z.re.dx + z.im.x * z.im.dx) / length : 0};
}

/* A modulus of 0 grows by the part of the motion that has the given argument. The angles cannot follow the
   rest at a finite rate. */
static tg_dual from_zero(phasor z, double angle) {
    return (tg_dual){0, z.re.dx * cos(angle) + z.im.dx * sin(angle)};
}

/* α, β and γ in radians, with β from 0 to π. At the lock one of the outer two is free, and (α + γ)/2 + side
   (α - γ)/2 is held at the given angle: α for a side of 1, and γ for -1. */
static void find_angles(phasor sum, phasor difference, double side, tg_dual held, tg_dual *angles) {
    tg_dual cosine = modulus(sum), sine = modulus(difference);
    tg_dual plus = tg_dual_atan2(sum.im, sum.re), minus = tg_dual_atan2(difference.im, difference.re);
    if (sine.x <= TG_NO_DIRECTION) {
        minus = tg_dual_sum(-side, plus, side, held);
        sine = from_zero(difference, minus.x);
    } else if (cosine.x <= TG_NO_DIRECTION) {
        plus = tg_dual_sum(-side, minus, 1, held);
        cosine = from_zero(sum, plus.x);
    }
    angles[0] = tg_dual_sum(1, plus, 1, minus);
    angles[1] = tg_dual_shifted(0, 2, tg_dual_atan2(sine, cosine));
    angles[2] = tg_dual_sum(1, plus, -1, minus);
}

/* Adds whole turns to each angle, and returns the squared distance from `near` that is left. */
static double unwrap(double *angles, const double *near, double turn) {
    double square = 0;
    for (size_t i = 0; i < 3; i++) {
        angles[i] += turn * rint((near[i] - angles[i]) / turn + TIE_BREAK);
        square += (angles[i] - near[i]) * (angles[i] - near[i]);
    }
    return square;
}

/* The centre of the middle angle's principal range. */
static double level(const tg_manifold *manifold) {
    return manifold->given.sequence[0] == manifold->given.sequence[2] ? tg_half_turn(manifold) / 2 : 0;
}

bool tg_is_past_lock(const tg_manifold *manifold, const double *angles) {
    double half = tg_half_turn(manifold);
    return fabs(remainder(angles[1] - level(manifold), 2 * half)) > half * (0.5 + ROUNDED_LOCK / M_PI);
}

/* The same rotation from the other side of the lock. */
static void mirror(const tg_manifold *manifold, const double *angles, double *other) {
    double half = tg_half_turn(manifold), centre = level(manifold);
    other[0] = angles[0] - copysign(half, angles[0]);
    other[1] = 2 * centre + copysign(half, angles[1] - centre) - angles[1];
    other[2] = angles[2] - copysign(half, angles[2]);
}

/* Rewrites principal angles as the nearest to `near` that are allowed. True if those are past the lock. */
static bool take_nearest(const tg_manifold *manifold, const double *near, double *angles) {
    double other[3], turn = 2 * tg_half_turn(manifold);
    if (manifold->given.choice == TG_PRINCIPAL) {
        mirror(manifold, near, other);
        unwrap(angles, tg_is_past_lock(manifold, near) ? other : near, turn);
        return false;
    }
    mirror(manifold, angles, other);
    bool is_other = unwrap(other, near, turn) < unwrap(angles, near, turn);
    if (is_other)
        tg_copy(angles, other, 3);
    return is_other;
}

static void from_quaternion(const tg_manifold *manifold, tg_matrix q, const double *near, tg_matrix value) {
    axes by = axes_of(manifold);
    double unit = tg_half_turn(manifold) / M_PI, last_unit = by.is_proper ? unit : -by.parity * unit;
    double quarter = by.is_proper ? 0 : 1;
    tg_dual w = tg_dual_at(q, 0), i = tg_dual_at(q, by.i), j = tg_dual_at(q, by.j);
    tg_dual k = tg_dual_shifted(0, by.parity, tg_dual_at(q, by.k)), angles[3];
    /* The value's third angle is the one to hold, as SciPy holds it at 0. */
    find_angles((phasor){tg_dual_sum(1, w, -quarter, j), tg_dual_sum(1, i, -quarter, k)},
                (phasor){tg_dual_sum(1, j, quarter, w), tg_dual_sum(1, k, quarter, i)},
                by.first == 2 ? 1 : -1, (tg_dual){near[2] / (by.first == 2 ? unit : last_unit), 0}, angles);
    tg_dual_put(value, by.first, tg_dual_shifted(0, unit, angles[0]));
    tg_dual_put(value, 1, tg_dual_shifted(-quarter * tg_half_turn(manifold) / 2, unit, angles[1]));
    tg_dual_put(value, by.last, tg_dual_shifted(0, last_unit, angles[2]));
    if (take_nearest(manifold, near, value.x) && value.dx)
        value.dx[1] = -value.dx[1];
}

/* The range of the middle angle may put a target past the lock out of reach. Whole turns still bring the
   value nearest to it. */
static void align(const tg_manifold *manifold, tg_matrix value, tg_matrix target, tg_scratch scratch) {
    tg_align_angles(manifold, value, target, scratch);
    if (tg_all_finite(target.x, 3))
        unwrap(value.x, target.x, 2 * tg_half_turn(manifold));
}

static const tg_notation notation = {
    .read = to_quaternion, .write = from_quaternion, .repair = tg_admit_angles, .align = align, .ratio = 1};

static tg_status init(tg_manifold *manifold, tg_arena *arena, tg_error *error) {
    const char *letters = manifold->given.sequence;
    bool is_one_case = strspn(letters, "XYZ") == 3 || strspn(letters, "xyz") == 3;
    if (is_one_case && letters[0] != letters[1] && letters[1] != letters[2])
        return tg_init_angles(manifold, &notation, arena, error);
    tg_status status = *letters ? TG_INVALID : TG_MISSING_FIELD;
    return TG_FAIL_AT(
        error, status, "sequence",
        "`sequence` must be three axes, none twice in a row: upper case for turns about moving axes, "
        "as in ZYX for yaw, pitch and roll, or lower case for fixed axes, as in xyz for roll, "
        "pitch and yaw");
}

const tg_manifold_type tg_euler = {
    .name = "euler",
    .arbitrary = "If the angles are degrees, say so, as in `euler(ZYX,degrees)`.",
    .value_text =
        "[3] angles in the order of the sequence, whose upper case is intrinsic and lower case extrinsic",
    .metric_text = "rotation angle, in radians whatever the unit",
    .parameters = {TG_SEQUENCE, TG_UNIT},
    .forms = TG_ANGLE_UNITS,
    .examples = {"euler(ZYX)", "euler(xyz,degrees)", "euler(YXZ)", "euler(zxz)"},
    .init = init,
};
