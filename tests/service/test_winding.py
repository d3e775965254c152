"""Data whose values leave any one chart: over two inputs, and across a gap."""
import numpy as np
import pytest
from scipy.linalg import expm
from scipy.spatial.transform import Rotation, Slerp

from tests.service import borders
from tests.service.test_data import fit, predict

# Over a gap of 2. A cubic may go twice as fast as its mean, and the overlap with a side at rest doubles that.
HALF_TURN_SPEED = 4 * np.pi / 2


@pytest.mark.parametrize("seed, rows, noise, allowed", [(0, 500, 0, 1e-12), (1, 200, 0, 1e-12), (2, 500, 0.02, 0.1)])
def test_an_angle_that_winds_over_two_inputs_is_followed(daemon, name, seed, rows, noise, allowed):
    random = np.random.default_rng(seed)
    x, fresh = random.uniform(0, 4, (rows, 2)), random.uniform(0.2, 3.8, (5000, 2))
    job = fit(daemon, name, x, random.normal(x @ [3, 2], noise) % (2 * np.pi), "torus(1)")
    values, bounds = predict(daemon, name, fresh)
    errors = abs(np.angle(np.exp(1j * (values - fresh @ [3, 2]))))
    assert errors.max() < allowed and (errors <= bounds).all() and not job["warnings"]


@pytest.mark.parametrize("seed", range(6))
def test_an_angle_that_winds_too_fast_for_its_rows_is_reported(daemon, name, seed):
    random = np.random.default_rng(seed)
    x, fresh = random.uniform(0, 4, (200, 2)), random.uniform(0.4, 3.6, (3000, 2))
    job = fit(daemon, name, x, x @ [3, 2] % (2 * np.pi), "torus(1)")
    assert job["warnings"] or abs(np.exp(1j * (predict(daemon, name, fresh)[0] - fresh @ [3, 2])) - 1).max() < 1e-12


def test_outliers_are_not_taken_for_winding(daemon, name):
    random = np.random.default_rng(0)
    x, fresh = random.uniform(0, 4, (600, 2)), random.uniform(0.2, 3.8, (3000, 2))
    angles = np.where(random.random(600) < 0.1, random.uniform(0, 2 * np.pi, 600), x.sum(axis=1) / 3)
    assert "is an outlier" in " ".join(fit(daemon, name, x, angles, "torus(1)")["warnings"])
    values = predict(daemon, name, fresh)[0]
    assert np.sqrt(np.mean(np.angle(np.exp(1j * (values - fresh.sum(axis=1) / 3))) ** 2)) < 0.2


def test_a_rotation_that_winds_over_two_inputs_is_followed(daemon, name):
    random = np.random.default_rng(0)
    x, fresh = random.uniform(0, [9, 7], (500, 2)), random.uniform(0.3, [8.7, 6.7], (2000, 2))
    fit(daemon, name, x, Rotation.from_euler("zy", x).as_quat(), "quaternion(xyzw)")
    values = Rotation.from_quat(predict(daemon, name, fresh)[0])
    assert (values.inv() * Rotation.from_euler("zy", fresh)).magnitude().max() < 1e-3


def turning(t):
    u, v = (Rotation.from_euler(axis, t).as_matrix()[:, :2] for axis in "zy")
    return u, np.diag([3.0, 1]), v


def flipping(size):
    return lambda t: (np.eye(size, 2), np.diag([3, 1 if t < 6 else -1]), np.eye(size, 2))


def fit_across(daemon, name, f, end, **more):
    """The warnings, and the greatest speed of U S Vᵀ around the gap from 5 to `end`."""
    t, fine = np.r_[0:5:0.02, end:end + 2:0.02], np.linspace(4.9, end + 0.1, 4001)
    (m, k), n = f(0)[0].shape, len(f(0)[2])
    rows = np.array([np.concatenate([part.ravel() for part in f(x)]) for x in t])
    job = fit(daemon, name, t, rows, f"fixed_rank({m},{n},{k})", **more)
    u, s, v = (part.reshape(len(fine), -1, k)
               for part in np.split(predict(daemon, name, fine)[0], [m * k, (m + k) * k], axis=1))
    matrices = u @ s @ v.transpose(0, 2, 1)
    for x, matrix in zip(fine[[0, -1]], matrices[[0, -1]]):
        assert np.allclose(matrix, f(x)[0] @ f(x)[1] @ f(x)[2].T, atol=1e-4)
    return " ".join(job["warnings"]), np.linalg.norm(np.diff(matrices, axis=0), axis=(1, 2)).max() / (fine[1] - fine[0])


@pytest.mark.parametrize("end", [6.5, 7, 7.5, 5 + np.pi, 9])
def test_a_gap_is_crossed_without_losing_rank_at_about_the_true_speed(daemon, name, end):
    warnings, speed = fit_across(daemon, name, turning, end)
    assert "found" not in warnings and speed < 2 * np.sqrt(19)
    value, jacobian = borders.jumps(daemon, name)
    assert value < 1e-11 and jacobian < 1e-8


def test_a_sign_changes_by_a_half_turn_where_there_is_room_and_is_reported_where_there_is_none(daemon, name):
    warnings, speed = fit_across(daemon, name, flipping(3), 7)
    assert "found" not in warnings and speed < HALF_TURN_SPEED
    assert "no smooth way across it was found" in fit_across(daemon, name, flipping(2), 7)[0]


def test_a_second_leg_does_not_exceed_max_patches(daemon, name):
    assert "no smooth way" in fit_across(daemon, name, flipping(3), 7, max_patches=3)[0]
    assert len(daemon.get(f"/surrogates/{name}/patches").ok()["patches"]) == 3


@pytest.mark.parametrize("seed", range(6))
def test_a_gap_between_ill_conditioned_matrices_is_crossed(daemon, name, seed):
    a, b = (np.random.default_rng([seed, n]).normal(size=(n, n)) for n in (6, 5))
    a, b = ((x - x.T) / np.linalg.norm(x - x.T, 2) for x in (a, b))
    core = np.diag([300, 17, 1.0])
    warnings, speed = fit_across(daemon, name, lambda t: (expm(t * a)[:, :3], core, expm(t * b)[:, :3]), 7.7)
    assert "found" in warnings or speed < 10 * 2 * np.linalg.norm(core)


def test_a_gap_between_antipodes_is_crossed(daemon, name):
    t, fine = np.r_[0:1:0.01, 3:4:0.01], np.linspace(0.5, 3.5, 2001)
    fit(daemon, name, t, np.outer(np.sign(t - 2), [0, 0, 1]), "sphere(2)")
    steps = np.linalg.norm(np.diff(predict(daemon, name, fine)[0], axis=0), axis=1)
    assert steps.max() / (fine[1] - fine[0]) < HALF_TURN_SPEED


@pytest.mark.parametrize("chart", ["exp", "qr", "polar", "cayley"])
def test_two_keys_give_the_geodesic_in_the_exponential_chart_alone(daemon, name, chart):
    keys, t = Rotation.from_euler("ZYX", [[10, 20, 30], [130, 50, -20]], degrees=True), np.linspace(0, 1, 21)
    fit(daemon, name, t[[0, -1]], keys.as_matrix(), "rotation(3)", interpolate=True, chart=chart)
    path = Rotation.from_matrix(predict(daemon, name, t)[0].reshape(-1, 3, 3))
    assert ((path.inv() * Slerp([0, 1], keys)(t)).magnitude().max() < 1e-12) == (chart == "exp")
