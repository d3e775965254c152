"""Data along one input: smoothed, or passed through."""
import numpy as np
import pytest
from scipy.interpolate import PchipInterpolator
from scipy.spatial.transform import Rotation, RotationSpline, Slerp

from tests.service import borders, datasets, maps, motions
from tests.service.daemon import npy
from tests.service.test_data import fit, predict, spin

YAW = [0, 40, 10, 60, 20, 70, 30, 90]
SLOWING = np.array([0, 1, 2, 3, 4, 5, 10, 30, 60])


def upload(daemon, name, points, values, manifold="euclidean(1)", **more):
    return daemon.upload({"name": name, "manifold": manifold, **more}, points=npy(points), values=npy(values))


def test_a_noisy_log_is_smooth_and_its_velocity_beats_scipys_spline(daemon, name):
    t, truth, logged, velocity = motions.noisy_log(3000)
    quaternions = logged.as_quat()
    job = fit(daemon, name, t, quaternions * np.sign(quaternions[:, 3:]), "quaternion(xyzw)")
    assert job["patches"] > 3 and job["cross_validation"]["noise"] == pytest.approx(motions.NOISE * 3 ** 0.5, rel=0.05)
    value, jacobian = borders.jumps(daemon, name)
    assert value < 1e-13 and jacobian < 1e-11 and borders.acceleration_jump(daemon, name, 1e-5) < 1e-4
    assert borders.longest_step(daemon, name, t) < 1.1
    ours = np.array(daemon.evaluate(name, t, velocity="body")["velocities"])[:, 0]
    assert motions.rms(ours - velocity) < motions.rms(RotationSpline(t, logged)(t, 1) - velocity) / 10
    values, bounds = predict(daemon, name, t)
    assert values[0] @ quaternions[0] * quaternions[0, 3] > 0
    assert ((Rotation.from_quat(values).inv() * truth).magnitude() < bounds / 2).all()


@pytest.mark.parametrize("key, before", [("freiburg", 1.70e-3), ("v102", 4.67e-5)])
def test_real_trajectories_are_smooth_small_and_as_accurate_as_in_release_1(daemon, name, data, key, before):
    dataset = datasets.READERS[key](data)
    job = datasets.fit(daemon, name, dataset)
    assert motions.rms(datasets.held_out_errors(daemon, name, dataset)[0]) <= 1.03 * before
    assert len(daemon.export(name)) < job["samples"] * 5 * 8 / 2
    assert borders.longest_step(daemon, name, np.linspace(*daemon.get(f"/surrogates/{name}").ok()["domain"][0],
                                                          50000)) < 1.1
    assert not any("jump" in warning or "kink" in warning for warning in job["warnings"])


@pytest.mark.parametrize("length", [0.5, 300])
@pytest.mark.parametrize("interpolate", [False, True])
def test_the_velocity_is_continuous_across_gaps_and_past_the_data(daemon, name, length, interpolate):
    t = np.r_[0:3:0.01, 3 + length:6 + length:0.01]
    fit(daemon, name, t, spin(t).as_quat(), "quaternion(xyzw)", domain=[[-5, 12 + length]], interpolate=interpolate)
    value, jacobian = borders.jumps(daemon, name)
    assert value < 1e-12 and jacobian < 1e-9
    gap = np.linspace(3, 3 + length, 2000)
    assert np.linalg.norm(borders.with_slopes(daemon, name, gap)[:, 1], axis=1).max() < 2
    values, bounds = predict(daemon, name, gap[200:-200])
    assert np.isnan(bounds).all()
    assert length > 1 or (Rotation.from_quat(values).inv() * spin(gap[200:-200])).magnitude().max() < 0.02


@pytest.mark.parametrize("noise, allowed", [(0, 1e-9), (1e-5, 1e-4)])
def test_a_kink_and_a_jump_stay_sharp(daemon, name, noise, allowed):
    def f(x):
        return abs(x - 0.3001) * np.cos(x) + (x > -0.5013)

    x, fine = np.linspace(-1, 1, 500), np.linspace(-1, 1, 20001)
    job = fit(daemon, name, x, f(x) + np.random.default_rng(0).normal(0, noise, len(x)))
    assert ["jump by about 1 between" in job["warnings"][0], "kink at about 0.300" in job["warnings"][1]] == [True] * 2
    values, bounds = predict(daemon, name, fine)
    errors, is_clear = abs(values - f(fine)), abs(fine + 0.501) > 0.005
    assert errors[is_clear].max() < allowed and bounds[is_clear].max() < 1e4 * allowed and (errors <= bounds).all()


def test_outliers_and_rounded_digits_are_no_jumps(daemon, name):
    x = np.linspace(0, 1, 3000)
    spiked = np.sin(3 * x) + (np.arange(3000) % 500 == 250)
    for y in spiked, np.sin(x).round(2):
        job = fit(daemon, name, x, y)
        assert job["patches"] == 1 and not job["warnings"]


@pytest.mark.parametrize("points, f", [
    (np.delete(np.linspace(-1, 1, 600), range(300, 325)), lambda x: np.sin(12 * x)),
    (np.geomspace(1, 1e4, 300), lambda x: x ** -0.5),
    (np.sort(maps.uniform([[-1, 1]], 200)[:, 0]), lambda x: 1 / (1 + 25 * x * x)),
    (np.linspace(0, 1, 500), np.sqrt)], ids=["hole", "graded", "random", "root"])
def test_the_bound_holds_between_exact_samples(daemon, name, points, f):
    fine = np.linspace(points[0], points[-1], 20001)
    fit(daemon, name, points, f(points))
    values, bounds = predict(daemon, name, fine)
    assert (abs(values - f(fine)) <= bounds).all() and np.median(bounds) < 1e-6


@pytest.mark.parametrize("noise", [0, 1e-6, 1e-3])
def test_the_bound_holds_a_few_steps_beyond_the_rows(daemon, name, noise):
    fine = np.linspace(-1, 1, 801)
    for seed in range(12):
        random = np.random.default_rng(seed)
        rate, points = random.uniform(8, 16), np.linspace(-0.88, 0.88, 120) + random.uniform(0, 0.01, 120)
        rows = np.sin(rate * points ** 2 + seed) + noise * random.normal(size=120)
        fit(daemon, name, points, rows, domain=[[-1, 1]])
        values, bounds = predict(daemon, name, fine)
        assert (abs(values - np.sin(rate * fine ** 2 + seed)) <= bounds).all()


def test_a_wide_track_keeps_only_the_directions_that_it_needs(daemon, name):
    x, modes = np.linspace(0, 1, 400), np.random.default_rng(0).normal(size=(3, 40))
    values = np.sin(np.outer(x, [3, 7, 11])) @ modes
    fit(daemon, name, x, values, "euclidean(40)", tolerance=1e-6)
    assert daemon.get(f"/surrogates/{name}").ok()["ranks"][-1] == 3
    assert daemon.get(f"/surrogates/{name}/spectra").ok()["decay"][0][0] > 1
    job = fit(daemon, name, x, values, "euclidean(40)", compression={"ranks": [2, 2]})
    assert 1 < np.linalg.norm(predict(daemon, name, x)[0] - values, axis=1).max() <= job["bound"]


def test_keys_are_hit_without_overshoot_and_else_there_is_a_warning(daemon, name):
    t, fine = np.arange(8.0), np.linspace(0, 7, 701)
    keys = Rotation.from_euler("z", YAW, degrees=True).as_quat()
    assert any("`interpolate`" in warning for warning in fit(daemon, name, t, keys, "quaternion(xyzw)")["warnings"])
    assert not fit(daemon, name, t, keys, "quaternion(xyzw)", interpolate=True)["warnings"]
    yaw = Rotation.from_quat(predict(daemon, name, fine)[0]).as_euler("zyx", degrees=True)[:, 0]
    assert abs(yaw[::100] - YAW).max() < 1e-12
    assert (np.diff(yaw) * np.repeat(np.diff(YAW), 100) > 0).all()


@pytest.mark.parametrize("points, values", [
    (range(10), [0] * 5 + [1] * 5), ([0, 1, 1.001, 5, 9, 9.5, 20], [0, 0.1, 3, 3.1, 3.1, 8, 8.1]),
    (range(8), [0, 0, 0, 0, 1, 4, 9, 16]), ([0, 1, 2], [0, 0, 1]), ([0, 1e-12, 1, 2], [0, 1e-12, 1, 1.1]),
    ([0, 1, 2, 3, 4, 30], [0, 30, 54, 72, 84, 90]), ([-100, 0, 1, 2, 3, 4], [0, 6, 18, 36, 60, 90]),
    (SLOWING, 1 - np.exp(-SLOWING / 3))])
def test_rising_keys_give_a_rising_curve(daemon, name, points, values):
    points = np.array(points, float)
    fit(daemon, name, points, np.array(values, float), interpolate=True)
    assert abs(predict(daemon, name, points)[0] - values).max() < 1e-12
    assert np.diff(predict(daemon, name, np.linspace(0, points[-1], 4000))[0]).min() > -1e-13


@pytest.mark.parametrize("interpolate, noise", [(True, 1e-3), (True, 0), (False, 0)])
@pytest.mark.parametrize("burst, step", [(2, 1e-6), (2, 1e-3), (5, 1e-3), (12, 1e-3)])
def test_rows_in_bursts_neither_ring_nor_vouch_for_each_other(daemon, name, burst, step, interpolate, noise):
    t = (np.arange(0, 10, 0.2)[:, None] + step * np.arange(burst)).ravel()
    fine = np.linspace(0, t[-1], 5000)
    for rate in 1, 6:
        rows = np.sin(rate * t) + noise * np.random.default_rng(0).normal(size=len(t))
        fit(daemon, name, t, rows, interpolate=interpolate)
        values, bounds = predict(daemon, name, fine)
        errors = abs(values - np.sin(rate * fine))
        assert (errors <= bounds).all()
        assert errors.max() < 2 * abs(PchipInterpolator(t, rows)(fine) - np.sin(rate * fine)).max()


@pytest.mark.parametrize("interpolate", [False, True])
@pytest.mark.parametrize("patches", [1, 2])
def test_too_few_patches_leave_a_gap_named_and_without_a_bound(daemon, name, patches, interpolate):
    t = np.r_[0:2:0.01, 8:10:0.01]
    warnings = " ".join(fit(daemon, name, t, np.sin(t), max_patches=patches, interpolate=interpolate)["warnings"])
    assert "no data from 2 to 7.99" in warnings and "`max_patches` to 3" in warnings
    assert np.isnan(predict(daemon, name, np.array([3.0, 5, 7]))[1]).all()


def test_too_few_patches_for_a_jump_get_a_warning(daemon, name):
    t = np.linspace(0, 1, 200)
    assert any("`max_patches` to 2" in text for text in fit(daemon, name, t, t + (t > 0.5), max_patches=1)["warnings"])


def helix(t):
    places = np.c_[50 * np.cos(t), 50 * np.sin(t), t]
    return np.concatenate([Rotation.from_euler("z", t).as_matrix(), places[:, :, None]], 2)


def turning_tensor(t):
    turns = Rotation.from_euler("zyx", np.c_[t, 0.6 * np.sin(0.9 * t), 0.4 * t]).as_matrix()
    return turns @ np.diag([50.0, 3, 1]) @ turns.transpose(0, 2, 1)


@pytest.mark.parametrize("manifold, chart, f", [("rigid(3)", "screw", helix), ("spd(3)", "exp", turning_tensor)])
def test_a_stretching_chart_does_not_shred_a_track(daemon, name, manifold, chart, f):
    t, fine = np.sort(np.r_[0, 12, np.random.default_rng(0).uniform(0, 12, 150)]), np.linspace(0, 12, 500)
    assert fit(daemon, name, t, f(t), manifold, chart=chart)["bound"] < 0.1
    assert abs(predict(daemon, name, fine)[0].reshape(f(fine).shape) - f(fine)).max() < 1e-2


def test_dense_keys_converge_at_the_fifth_order_with_a_continuous_acceleration(daemon, name):
    errors, fine = [], np.linspace(0, 6, 3000)
    for count in 120, 240:
        t = np.linspace(0, 6, count)
        fit(daemon, name, t, spin(t).as_quat(), "quaternion(xyzw)", interpolate=True)
        values, bounds = predict(daemon, name, fine)
        errors.append((Rotation.from_quat(values).inv() * spin(fine)).magnitude())
        assert (errors[-1] <= bounds).all()
    assert errors[1].max() < min(errors[0].max() / 20, 1e-6)
    slopes = [borders.with_slopes(daemon, name, t[1:-1] + k * 1e-5)[:, 1] for k in range(-2, 3)]
    assert abs(np.tensordot([-1, 4, -6, 4, -1], slopes, 1)).max() / 2e-5 < 1e-4


@pytest.mark.parametrize("key", maps.CASES)
def test_keys_on_every_manifold(daemon, name, key):
    case = maps.CASES[key]
    for t in np.array([-1, 0.5]), np.array([-1, -0.6, 0, 0.1, 0.5, 0.7, 1]):
        keys = [case.f(np.array([x, np.sin(3 * x)])) for x in t]
        daemon.fit(name=name, manifold=case.manifold, points=t, values=keys, interpolate=True)
        assert max(map(case.distance, keys, daemon.evaluate(name, t)["values"])) < 1e-10
        if len(t) == 2 and key != "fixed_rank":
            between = daemon.evaluate(name, [-0.55])["values"][0]
            whole, first, second = (daemon.distance(case.manifold, *pair)
                                    for pair in [keys, (keys[0], between), (between, keys[1])])
            assert [first, second] == pytest.approx([0.3 * whole, 0.7 * whole], rel=1e-8)


@pytest.mark.parametrize("degrees", [90, 120, 175])
def test_keys_far_apart_turn_the_short_way(daemon, name, degrees):
    axes = np.random.default_rng(0).normal(size=(11, 3))
    keys = [Rotation.identity()]
    for axis in axes:
        keys.append(keys[-1] * Rotation.from_rotvec(maps.unit(axis) * degrees, degrees=True))
    t, keys, fine = np.arange(12.0), Rotation.concatenate(keys), np.linspace(0, 11, 3301)
    fit(daemon, name, t, keys.as_quat(), "quaternion(xyzw)", interpolate=True)
    away = (Rotation.from_quat(predict(daemon, name, fine)[0]).inv() * Slerp(t, keys)(fine)).magnitude()
    assert away[::300].max() < 1e-12 and away.max() < np.radians(degrees) / 3
    assert borders.longest_step(daemon, name, fine) < 1.1 and borders.jumps(daemon, name)[1] < 1e-10


@pytest.mark.parametrize("t", [[0, 2, 4], [0.3, 1, 2.5, 3, 4.4, 6]])
def test_keys_on_a_periodic_input_close_up(daemon, name, t):
    keys = np.c_[np.cos(t), np.sin(t)]
    job = fit(daemon, name, t, keys, "sphere(1)", interpolate=True, scales="periodic", domain=[[0, 2 * np.pi]])
    assert not job["warnings"] or all("no bound" in warning for warning in job["warnings"])
    fine = np.linspace(-1, 7, 999)
    assert abs(predict(daemon, name, fine)[0] - np.c_[np.cos(fine), np.sin(fine)]).max() < 1e-12


@pytest.mark.parametrize("inputs, count", [(2, 5), (2, 150), (5, 60)])
def test_samples_in_several_inputs_are_passed_through(daemon, name, inputs, count):
    def f(x):
        return abs(x[:, 0] - 0.2) ** 3 + np.sin(x.sum(1))

    points, fresh = maps.uniform([[-1, 1]] * inputs, count), maps.uniform([[-0.8, 0.8]] * inputs, 200, 1)
    fit(daemon, name, points, f(points), interpolate=True, domain=[[-1, 1]] * inputs)
    assert abs(predict(daemon, name, points)[0] - f(points)).max() < 1e-8
    assert np.sqrt(np.mean((predict(daemon, name, fresh)[0] - f(fresh)) ** 2)) < (0.01 if count > 100 else 1)


def test_what_cannot_be_interpolated_is_refused(daemon, name):
    x, y = np.array([0.0, 1, 1, 2]), np.array([0.0, 1, 1, 3])
    assert fit(daemon, name, x, y, interpolate=True)["state"] == "done"
    assert daemon.fit(**{"from": name}, points=[3], values=[0])["state"] == "done"
    assert predict(daemon, name, [1, 2, 3.0])[0] == pytest.approx([1, 3, 0], abs=1e-13)
    assert daemon.get(f"/surrogates/{name}").ok()["interpolate"]
    for field, more in [("tolerance", 0.1), ("nodes", 2), ("compression", {"tolerance": 0.1})]:
        upload(daemon, name, x, y, interpolate=True, **{field: more}).error(422, field, "interpolate")
    daemon.post("/fit", {"name": name, "manifold": "euclidean(1)", "domain": [[0, 1]], "tolerance": 0.1,
                         "interpolate": True}).error(422, "interpolate")
    failure = upload(daemon, name, x, np.arange(4.0), interpolate=True).json["error"]
    assert failure["field"] == "interpolate" and "rows 1 and 2" in failure["message"]


@pytest.mark.parametrize("manifold, key, apart", [
    ("euler(ZYX,degrees)", lambda a: [a, 0, 0], 180), ("torus(1,360)", lambda a: [a], 180),
    ("quaternion(xyzw)", lambda a: Rotation.from_euler("z", a, degrees=True).as_quat(), 180),
    ("rotation(3)", lambda a: Rotation.from_euler("z", a, degrees=True).as_matrix().ravel(), 180),
    ("sphere(2)", lambda a: [np.cos(np.radians(a)), np.sin(np.radians(a)), 0], 180),
    ("grassmann(3,1)", lambda a: [np.cos(np.radians(a)), np.sin(np.radians(a)), 0], 90)])
def test_keys_with_no_shortest_way_between_them_are_named(daemon, name, manifold, key, apart):
    def send(points, angles):
        return upload(daemon, name, np.array(points, float), np.array([key(a) for a in angles], float), manifold,
                      interpolate=True)

    for points, angles, rows in ([0, 1], [0, apart], "rows 0 and 1, at 0 and 1"), (
            [7, 9, 5], [apart, 2 * apart, 0], "rows 2 and 0, at 5 and 7"):
        error = send(points, angles).error(422, "values", rows, "Add a key between them")
        assert "base point" not in error["message"]
    send([[0, 0], [1, 1], [0, 1]], [0, apart, 0]).error(422, "values", "rows ", "(1, 1)", "Add a key between them")
    send([0, 0.5, 1], [0, apart / 2, apart]).ok()
