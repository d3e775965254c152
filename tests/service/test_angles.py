"""Rotations as Euler angles and as rotation vectors, judged by SciPy."""
import itertools
import re

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tests.service import maps
from tests.service.test_data import fit
from tests.service.test_fixtures import read

INTRINSIC = ["".join(axes) for axes in itertools.product("XYZ", repeat=3) if axes[0] != axes[1] != axes[2]]
SEQUENCES = INTRINSIC + [sequence.lower() for sequence in INTRINSIC]
LINE = [[-1, 1]]
TIMES = np.linspace(-1, 1, 401)[:, None]


def apart(a, b):
    return 2 * np.arcsin(np.linalg.norm((a.inv() * b).as_quat()[:, :3], axis=1))


def locks(sequence):
    return (0, 180) if sequence[0] == sequence[2] else (-90, 90)


@pytest.mark.parametrize("sequence", SEQUENCES)
def test_angles_in_the_usual_ranges_come_back(daemon, name, sequence):
    def f(x):
        return np.array([100 + 50 * x[0], np.mean(locks(sequence)) + 30 * x[0] ** 2 + 10, -40 + 35 * np.sin(x[0])])

    manifold = f"euler({sequence},degrees)"
    daemon.fit_grid(name, manifold, f, LINE, 24)
    assert np.abs(daemon.flat_values(name, TIMES) - [f(x) for x in TIMES]).max() < 1e-9
    slope = daemon.post("/evaluate", {"surrogate": name, "x": [0.5], "jacobian": True}).ok()["jacobian"][0]
    assert slope == pytest.approx([50, 30, 35 * np.cos(0.5)], abs=1e-8)
    a, b = [10, 200, -30], [-170, 45, 720.5]
    assert daemon.distance(manifold, a, b) == pytest.approx(maps.euler(sequence, True)(a, b), abs=1e-14)


@pytest.mark.parametrize("sequence", SEQUENCES)
def test_the_rotation_is_right_at_and_near_the_lock(daemon, name, sequence):
    """A geodesic that meets the lock at an angle to the middle axis, from a base point that is far from it."""
    near = np.concatenate([[0], 10.0 ** np.arange(-17, 0), -10.0 ** np.arange(-17, 0)])[:, None]
    for lock in np.radians(locks(sequence)):
        def path(t):
            return Rotation.from_euler(sequence, [0.4, lock, -1.1]) * Rotation.from_rotvec(t * [0.3, -0.5, 0.4])

        daemon.fit_grid(name, f"euler({sequence})", lambda x: path(x).as_euler(sequence), LINE, 2,
                        base_point=path(np.array([0.7])).as_euler(sequence))
        reply = daemon.evaluate(name, near, jacobian=True)
        assert np.isfinite(np.array(reply["jacobians"], float)).all()
        for values in reply["values"], daemon.flat_values(name, near):
            assert apart(Rotation.from_euler(sequence, values), path(near)).max() < 1e-14


def test_a_trajectory_through_the_lock_fits_as_in_quaternions(daemon, name):
    def angles(x):
        return [40 * x[0] + 10, 90 + 50 * np.sin(x[0]), 25 * x[0] ** 2]

    truth = Rotation.from_euler("ZYX", [angles(x) for x in TIMES], degrees=True)
    plain = daemon.fit_sampled(lambda x: Rotation.from_euler("ZYX", angles(x), degrees=True).as_quat(), name=name,
                               manifold="quaternion(xyzw)", domain=LINE, tolerance=1e-11)
    job = daemon.fit_sampled(angles, name=name, manifold="euler(ZYX,degrees)", domain=LINE, tolerance=1e-11)
    assert job["converged"] and job["patches"] == plain["patches"] and job["samples"] <= plain["samples"] + 2
    assert apart(Rotation.from_euler("ZYX", daemon.flat_values(name, TIMES), degrees=True), truth).max() <= job["bound"]


def test_yaw_runs_on_and_pitch_passes_the_vertical(daemon, name):
    daemon.fit_grid(name, "euler(ZYX,degrees)", lambda x: [(350 + 60 * x[0]) % 360 - 180, 10, 20], LINE, 5)
    assert np.abs(daemon.flat_values(name, TIMES) - ([170, 10, 20] + TIMES * [60, 0, 0])).max() < 1e-11
    daemon.fit_grid(name, "euler(ZYX,degrees)", lambda x: [30, 75 + 60 * x[0], 20], LINE, 5)
    assert np.abs(daemon.flat_values(name, TIMES) - ([30, 75, 20] + TIMES * [0, 60, 0])).max() < 1e-9
    at_lock = daemon.post("/evaluate", {"surrogate": name, "x": [0.25], "jacobian": True}).ok()
    assert at_lock["jacobian"][0] == pytest.approx([0, 60, 0], abs=1e-9)


@pytest.mark.parametrize("source", ["grid", "data", "sampled"])
def test_a_path_round_the_lock_keeps_to_the_range_of_its_samples(daemon, name, source):
    """Far from the middle, the angles from the other side of the lock are the nearer ones."""
    def f(x):
        return [[x[0]], [130 * x[0], 75, 125 * x[0]]]

    manifold = "product(euclidean(1),euler(ZYX,degrees),weights=[1,2])"
    spec = {"name": name, "manifold": manifold, "domain": LINE, "base_point": f([0])}
    if source == "grid":
        daemon.fit_grid(f=f, nodes=20, **spec)
    elif source == "data":
        daemon.fit(points=TIMES, values=[f(x) for x in TIMES], **spec)
    else:
        daemon.fit_sampled(f, tolerance=1e-8, **spec)
    daemon.put(name + "2", daemon.export(name))
    assert np.abs(daemon.flat_values(name + "2", TIMES) - [maps.flat(f(x)) for x in TIMES]).max() < 1e-3


@pytest.mark.parametrize("header, manifold, words", [
    ("roll,pitch,yaw", "euler(xyz)", None), ("Yaw (deg),Pitch (deg),Roll (deg)", "euler(ZYX,degrees)", None),
    ("yaw,pitch,roll", "euler(YXZ)", None), ("grade,radar,radius", "euler(ZYX,degrees)", None),
    ("roll,pitch,yaw", "euler(ZYX)", "`xyz`"), ("heading,pitch,roll", "euler(xyz)", "`ZYX`"),
    ("a_deg,b_deg,c_deg", "euler(ZXZ)", "`euler(ZXZ,degrees)`"),
    ("x [rad],y [rad],z [rad]", "rotation_vector(degrees)", "`rotation_vector(radians)`")])
def test_columns_named_in_another_order_or_unit(daemon, name, header, manifold, words):
    table = f"t,{header}\n" + "".join(f"{t},{t / 50},0.5,{t / 90}\n" for t in range(20))
    spec = {"name": name, "manifold": manifold, "columns": {"points": [0], "values": [1, 2, 3]}}
    named = [each for each in daemon.upload(spec, table=table.encode()).ok()["warnings"] if "named" in each]
    assert [words in each for each in named] == ([True] if words else [])


def test_degrees_that_are_read_as_radians(daemon, name):
    job = daemon.fit_grid(name, "euler(ZYX)", lambda x: [x[0], 20, 0], LINE, 3)
    assert any("`euler(ZYX,degrees)`" in each for each in job["warnings"])


@pytest.mark.parametrize("sequence", ["ZXZ", "zxz", "ZYX", "xyz", "XYZ"])
def test_a_motion_that_stays_in_the_lock_keeps_its_last_angle(daemon, name, sequence):
    for lock in np.radians(locks(sequence)):
        daemon.fit_grid(name, f"euler({sequence})", lambda x: [x[0], lock, 0.3], LINE, 3)
        assert np.abs(daemon.flat_values(name, TIMES) - (TIMES * [1, 0, 0] + [0, lock, 0.3])).max() < 1e-14


@pytest.mark.parametrize("unit, scale", [("radians", 1), ("degrees", 180 / np.pi)])
@pytest.mark.parametrize("middle", [0, 3, 2 * np.pi - 0.25])
def test_a_rotation_vector_grows_through_no_turn_half_a_turn_and_a_whole_one(daemon, name, unit, scale, middle):
    axis = np.array([2, -3, 6]) / 7

    def f(x):  # SciPy's own vectors flip at π.
        vector = (middle + x[0]) * axis
        return scale * (Rotation.from_rotvec(vector).as_rotvec() if middle < np.pi else vector)

    daemon.fit_grid(name, f"rotation_vector({unit})", f, LINE, 3)
    reply = daemon.evaluate(name, TIMES, jacobian=True)
    assert np.abs(np.divide(reply["values"], scale) - (middle + TIMES) * axis).max() < 1e-10
    assert np.abs(np.divide(reply["jacobians"], scale) - axis).max() < 1e-8


def test_a_rotation_vector_is_right_near_a_whole_turn(daemon, name):
    def path(t):
        return Rotation.from_rotvec(t * [0.3, -0.5, 0.4])

    near = np.concatenate([[0], 10.0 ** np.arange(-17, 0)])[:, None]
    daemon.fit_grid(name, "rotation_vector", lambda x: path(x).as_rotvec(), LINE, 12, base_point=[0, 0, 6.2])
    reply = daemon.evaluate(name, near, jacobian=True)
    assert np.isfinite(np.array(reply["jacobians"], float)).all()
    assert apart(Rotation.from_rotvec(reply["values"]), path(near)).max() < 1e-13
    assert np.abs(np.linalg.norm(reply["values"], axis=1) - 2 * np.pi).max() < 0.1


@pytest.mark.parametrize("written, sequence, unit", [
    ("euler(ZYX)", "ZYX", "radians"), ("Euler(zyx, Degrees)", "zyx", "degrees"),
    ("euler(unit=degrees,sequence=ZXZ)", "ZXZ", "degrees"), ("euler_angles(degrees,xyz)", "xyz", "degrees"),
    ({"type": "euler", "sequence": "XYZ", "unit": "degrees"}, "XYZ", "degrees")])
def test_spellings(daemon, name, written, sequence, unit):
    daemon.fit_grid(name, written, lambda x: [x[0], 1, 0], LINE, 3)
    assert daemon.get(f"/surrogates/{name}").ok()["manifold"] == {"type": "euler", "sequence": sequence, "unit": unit}
    file = daemon.export(name)
    assert read(file)[0]["format_version"] == "2"
    daemon.put(name + "2", file)
    assert (daemon.flat_values(name + "2", TIMES) == daemon.flat_values(name, TIMES)).all()


@pytest.mark.parametrize("written, field, words", [
    ("euler", "manifold", ["`sequence`", "ZYX"]), ("euler(degrees)", "manifold", ["`sequence`"]),
    ("euler(ZyX)", "manifold", ["upper case", "lower case"]), ("euler(ZZX)", "manifold", ["twice in a row"]),
    ("euler(ZY)", "manifold", ["three axes"]), ("euler(ZYXZ)", "manifold", ["three axes"]),
    ("euler(321)", "manifold", ["three axes"]), ("euler(ZYX,deg)", "manifold", ["radians, degrees"]),
    ("euler(ZYX,degrees,radians)", "manifold", ["twice"]), ("eular(ZYX)", "manifold", ["euler"]),
    ("rotation_vectors", "manifold", ["rotation_vector"]), ({"type": "euler"}, "manifold.sequence", ["three axes"]),
    ({"type": "rotvec", "unit": "turns"}, "manifold.unit", ["radians, degrees"])])
def test_misspellings(daemon, written, field, words):
    reply = daemon.post("/distance", {"manifold": written, "a": [0, 0, 0], "b": [0, 0, 0]})
    reply.error(400 if words == ["twice"] else 422, field, *words)


def named_jumps(job):
    places = [re.search(r"angles jump where input 0 is ([-\d.e, ]*\d)", each) for each in job["warnings"]]
    return [float(x) for found in places if found for x in found[1].split(",")]


def jumps_of(daemon, name, t, most):
    """The steps of a fine grid in which the numbers move by more than `most`, each divided until it is tiny."""
    found = []
    for i in np.flatnonzero(np.abs(np.diff(daemon.flat_values(name, t[:, None]), axis=0)).max(axis=1) > most):
        fine = t[i:i + 2]
        found += [fine[0]] if fine[1] - fine[0] < 1e-6 else jumps_of(daemon, name, np.linspace(*fine, 101), most)
    return found


def tumble(t):
    return Rotation.from_euler("zyx", np.c_[t, 0.6 * np.sin(0.9 * t), 0.4 * t])


@pytest.mark.parametrize("interpolate", [False, True])
@pytest.mark.parametrize("rows", [30, 60, 200])
@pytest.mark.parametrize("sequence, middle, sign", [("ZYX", 45, 1), ("ZYX", 80, 1), ("ZXZ", 20, -1), ("xyz", 60, 1)])
def test_angles_run_on_where_the_rotation_hardly_moves(daemon, name, sequence, middle, sign, rows, interpolate):
    def f(t):
        return np.c_[40 * t, middle + 0 * t, sign * 40 * t]

    t, fine = np.linspace(0, 12, rows), np.linspace(0, 12, 2001)
    job = fit(daemon, name, t, f(t), f"euler({sequence},degrees)", interpolate=interpolate)
    off = daemon.flat_values(name, fine[:, None]) - f(fine)
    assert np.abs(off - 360 * np.round(off[0] / 360)).max() < 1 and not named_jumps(job)


@pytest.mark.parametrize("interpolate", [False, True])
@pytest.mark.parametrize("rows", [15, 21, 30, 60])
def test_the_angles_of_a_tumble_are_scipys_unwrapped(daemon, name, rows, interpolate):
    t, fine = np.linspace(0, 12, rows), np.linspace(0, 12, 4001)
    job = fit(daemon, name, t, np.c_[t, tumble(t).as_euler("ZYX")], "product(euclidean(1),euler(ZYX))",
              interpolate=interpolate)
    angles = daemon.flat_values(name, fine[:, None])[:, 1:]
    off = angles - np.unwrap(Rotation.from_euler("ZYX", angles).as_euler("ZYX"), axis=0)
    assert np.ptp(off, axis=0).max() < 1e-9 and not named_jumps(job)


@pytest.mark.parametrize("sequence", ["ZYX", "ZXZ", "zyx"])
def test_the_angles_of_a_real_flight_do_not_jump(daemon, name, data, sequence):
    table = np.loadtxt(data / "V102_groundtruth.csv", delimiter=",")
    t = (table[:, 0] - table[0, 0]) / np.ptp(table[:, 0])
    job = fit(daemon, name, t, Rotation.from_quat(table[:, [5, 6, 7, 4]]).as_euler(sequence), f"euler({sequence})")
    assert jumps_of(daemon, name, np.linspace(0, 1, 50001), 1) == named_jumps(job) == []


@pytest.mark.parametrize("from_lock", [0, 2e-3, 5e-3])
def test_noise_at_the_lock_is_smoothed_as_in_quaternions(daemon, name, from_lock):
    t = np.linspace(0, 1, 2000)
    truth = Rotation.from_euler("ZXZ", np.c_[t, from_lock + 0 * t, 0 * t])
    logged = truth * Rotation.from_rotvec(np.random.default_rng(0).normal(0, 1e-3, (len(t), 3)))
    plain = fit(daemon, name, t, logged.as_quat(), "quaternion(xyzw)")
    assert fit(daemon, name, t, logged.as_euler("ZXZ"), "euler(ZXZ)")["patches"] == plain["patches"]


def test_each_jump_that_is_left_is_named(daemon, name):
    """Pitch touches the vertical and comes back, so that yaw and roll flip."""
    t = np.linspace(0, 12, 200)
    flips = Rotation.from_euler("ZYX", np.c_[0.3 + 0 * t, np.pi / 2 + 0.5 * np.sin(t + 0.1), 0.1 + 0 * t])
    job = fit(daemon, name, t, flips.as_euler("ZYX"), "euler(ZYX)")
    for places in named_jumps(job), jumps_of(daemon, name, np.linspace(0, 12, 12001), 1):
        gaps = np.abs(np.subtract.outer(places, np.pi * np.arange(1, 4) - 0.1))
        assert max(gaps.min(axis=0).max(), gaps.min(axis=1).max()) < 1e-5


def test_a_jump_of_the_rotation_is_not_laid_to_its_angles(daemon, name):
    t = np.linspace(0, 1, 400)
    job = fit(daemon, name, t, np.c_[t + (t > 0.5), 0.3 + 0 * t, 0 * t], "euler(ZYX)")
    assert any("values jump" in each for each in job["warnings"]) and not named_jumps(job)


@pytest.mark.parametrize("manifold", ["euler(ZYX,{})", "rotation_vector({})", "product(euler(xyz,{}))"])
@pytest.mark.parametrize("unit", ["radians", "degrees"])
def test_only_radians_are_suspected_of_being_degrees(daemon, name, manifold, unit):
    job = fit(daemon, name, np.arange(40.0), np.random.default_rng(0).uniform(0, 1, (40, 3)), manifold.format(unit))
    advice, = [each for each in job["warnings"] if "explains little" in each]
    assert ("are degrees" in advice) == (unit == "radians")
