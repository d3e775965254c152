"""Angles run on in every kind of fit, wherever topology allows it. SciPy and NumPy's unwrap judge them."""
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tests.service.test_angles import apart

SOURCES = ["grid", "tolerance", "budget", "data"]


def fit_by(source, daemon, name, manifold, f, domain, **more):
    spec = {"name": name, "manifold": manifold, "domain": domain, **more}
    if source == "grid":
        return daemon.fit_grid(f=f, nodes=[40, 10, 4][:len(domain)], **spec)
    if source == "data":
        points = np.random.default_rng(0).uniform(*np.transpose(domain), (400, len(domain)))
        return daemon.fit(points=points, values=[f(x) for x in points], **spec)
    return daemon.fit_sampled(f, **spec, **({"tolerance": 1e-4} if source == "tolerance" else {"max_samples": 200}))


def jump_warnings(job):
    return [each for each in job["warnings"] if "jump" in each]


def cone(x):
    return [40 * x[0] + 9 * np.sum(x[1:]), 60 + 5 * np.sum(x[1:]), 40 * x[0]]


@pytest.mark.parametrize("source, inputs", [(source, m) for source in SOURCES for m in (1, 2)] + [("grid", 3)])
def test_angles_that_wind_round_the_lock_come_back_as_given(daemon, name, source, inputs):
    domain = [[0, 12]] + [[0, 1]] * (inputs - 1)
    job = fit_by(source, daemon, name, "euler(ZYX,degrees)", cone, domain, max_patches=1)
    points = np.random.default_rng(1).uniform(*np.transpose(domain), (1000, inputs))
    truth, values = np.array([cone(x) for x in points]), daemon.flat_values(name, points)
    assert np.abs(values - truth).max() < 2 and not jump_warnings(job)
    reply = daemon.evaluate(name, points[:50], jacobian=True, bound=True)
    assert np.abs(reply["values"] - values[:50]).max() < 1e-9
    assert np.abs(np.array(reply["jacobians"])[:, 0] - [40, 0, 40]).max() < 2
    assert (apart(*(Rotation.from_euler("ZYX", each[:50], degrees=True) for each in (values, truth)))
            <= reply["bounds"]).all()
    daemon.put(name + "2", daemon.export(name))
    assert (daemon.flat_values(name + "2", points) == values).all()


@pytest.mark.parametrize("source", ["tolerance", "data"])
@pytest.mark.parametrize("inputs", [1, 2])
def test_angles_run_on_from_patch_to_patch(daemon, name, source, inputs):
    def f(x):
        return [x[0], 1.2 + 0.1 * x[-1] / 12, x[0] / 2]

    domain = [[0, 24]] + [[0, 1]] * (inputs - 1)
    job = fit_by(source, daemon, name, "euler(ZYX)", f, domain)
    points = np.linspace(*np.transpose(domain), 5001)
    assert np.abs(daemon.flat_values(name, points) - [f(x) for x in points]).max() < 0.1
    assert job["patches"] > 1 and not jump_warnings(job)


def test_a_guide_changes_no_rotation_velocity_or_bound(daemon, name):
    def turned(x):
        return Rotation.from_euler("ZYX", cone(x), degrees=True).as_quat()

    points, replies = np.linspace(-1, 13, 57)[:, None], []
    for manifold, f in ("euler(ZYX,degrees)", cone), ("quaternion(xyzw)", turned):
        daemon.fit_grid(name, manifold, f, [[0, 12]], 20, base_point=f(np.array([0])))
        replies.append({**daemon.evaluate(name, points, velocity="body", outside="linear"), **daemon.bound(name)})
    angles, plain = replies
    assert apart(Rotation.from_euler("ZYX", angles["values"], degrees=True),
                 Rotation.from_quat(plain["values"])).max() < 1e-12
    assert np.abs(np.subtract(angles["velocities"], plain["velocities"])).max() < 1e-10  # each from its own tiles
    assert angles["bound"] == pytest.approx(plain["bound"], rel=1e-3)
    assert np.abs(np.diff(angles["values"], axis=0)).max() < 20


def circling(x):
    """Round the lock, which lies at the origin."""
    return (Rotation.from_euler("ZYX", [0, np.pi / 2, 0]) * Rotation.from_rotvec([0, x[0], x[1]])).as_euler("ZYX")


def test_each_factor_runs_on_if_it_can(daemon, name):
    def f(x):
        return [circling(x / [12, 1] - 0.5), [x[1]], cone(x)]

    job = fit_by("grid", daemon, name, "product(euler(ZYX),euclidean(1),euler(ZYX,degrees),weights=[1,2,3])", f,
                 [[0, 12], [0, 1]])
    daemon.put(name + "2", daemon.export(name))
    points = np.random.default_rng(1).uniform([0, 0], [12, 1], (200, 2))
    assert np.abs(daemon.flat_values(name + "2", points)[:, 4:] - [cone(x) for x in points]).max() < 1e-3
    assert jump_warnings(job)


@pytest.mark.parametrize("low, holds_the_lock", [(-0.5, True), (0.05, False)])
def test_a_loop_round_the_lock_is_warned_of(daemon, name, low, holds_the_lock):
    job = fit_by("grid", daemon, name, "euler(ZYX)", circling, [[low, 0.5], [-0.5, 0.5]])
    assert bool(jump_warnings(job)) == holds_the_lock


@pytest.mark.parametrize("winds", [False, True])
def test_angles_that_wind_with_a_periodic_input_jump_at_its_seam(daemon, name, winds):
    def f(x):
        angle = x[0] if winds else 4 * np.sin(x[0])
        return [angle, 1.2, angle]

    job = daemon.fit_sampled(f, name=name, manifold="euler(ZYX)", domain=[[0, 2 * np.pi]], scales=["periodic"],
                             tolerance=1e-6)
    points = np.linspace(0, 6.28, 1000)[:, None]
    assert np.abs(daemon.flat_values(name, points) - [f(x) for x in points]).max() < 1e-4
    assert ["6.28318" in each for each in jump_warnings(job)] == [True] * winds


@pytest.mark.parametrize("source", ["tolerance", "data"])
@pytest.mark.parametrize("wobble", [0.05, 0.4])
def test_a_rotation_vector_swings_round_a_whole_turn_that_it_misses(daemon, name, source, wobble):
    def spin(t):
        return Rotation.from_euler("ZYX", np.c_[t, 0 * t, wobble + 0 * t])

    job = fit_by(source, daemon, name, "rotation_vector", lambda x: spin(x).as_rotvec()[0], [[0, 15]])
    t = np.linspace(0, 15, 30001)
    values = daemon.flat_values(name, t[:, None])
    assert apart(Rotation.from_rotvec(values), spin(t)).max() < 1e-3
    assert np.abs(np.diff(values, axis=0)).max() < 0.2 and not jump_warnings(job)


@pytest.mark.parametrize("source", ["tolerance", "data"])
def test_a_rotation_vector_runs_through_a_whole_turn_that_it_meets(daemon, name, source):
    def f(x):
        return [0.3 * np.sin(x[0]), 0.5, x[0]]

    fit_by(source, daemon, name, "rotation_vector", f, [[0, 15]])
    points = np.linspace(0, 15, 31)[:, None]
    assert np.abs(daemon.flat_values(name, points) - [f(x) for x in points]).max() < 0.1
