#!/bin/sh
# A small simulation to feed the daemon: the attitude of a rigid body after one second of free tumbling.
# Usage: tumble.sh SPIN INERTIA. SPIN is its first angular velocity about x, and INERTIA its moment about y.
# Prints a quaternion, w first.
exec awk -v spin="$1" -v inertia="$2" '
# The state is the angular velocity s[1..3], by the equations of Euler, and the attitude s[4..7].
function slope(s, d) {
    d[1] = (inertia - 3) * s[2] * s[3]
    d[2] = 2 * s[3] * s[1] / inertia
    d[3] = (1 - inertia) * s[1] * s[2] / 3
    d[4] = (-s[5] * s[1] - s[6] * s[2] - s[7] * s[3]) / 2
    d[5] = (s[4] * s[1] + s[6] * s[3] - s[7] * s[2]) / 2
    d[6] = (s[4] * s[2] + s[7] * s[1] - s[5] * s[3]) / 2
    d[7] = (s[4] * s[3] + s[5] * s[2] - s[6] * s[1]) / 2
}

function slope_after(time, direction, d,    i, moved) {
    for (i = 1; i <= 7; i++)
        moved[i] = state[i] + time * direction[i]
    slope(moved, d)
}

BEGIN {
    steps = 200
    h = 1 / steps
    split("0 1 0.5 1 0 0 0", state, " ")
    state[1] = spin
    for (step = 0; step < steps; step++) {
        slope(state, a)
        slope_after(h / 2, a, b)
        slope_after(h / 2, b, c)
        slope_after(h, c, d)
        for (i = 1; i <= 7; i++)
            state[i] += h * (a[i] + 2 * b[i] + 2 * c[i] + d[i]) / 6
    }
    printf "%.17g %.17g %.17g %.17g\n", state[4], state[5], state[6], state[7]
}'
