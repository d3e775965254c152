"""Answers, their derivatives and their representatives are continuous across patches."""
import numpy as np
import pytest
import scipy.linalg as la
from scipy.spatial.transform import Rotation

from tests.service import borders, maps
from tests.service.engineering import scalar
from tests.service.maps import Case
from tests.service.test_data import fit as fit_data
from tests.service.test_tolerance import OTHERS, TARGETS, fit, turn


def tumbling(x):
    return Rotation.from_euler("zx", [7 * x[0], x[1]])


def swept_plane(x):
    """Turns twice round, in another basis at every point."""
    plane = (turn(2, 6 * x[0]) @ turn(0, 1 + x[1] / 3))[:, :2]
    return plane @ turn(2, 40 * x[0] * x[1])[:2, :2] * [np.sign(np.sin(30 * x[0]) + 0.1), 1]


def spinning_tensor(x):
    sign = np.sign(np.sin(30 * x[0]) + 0.1)
    return [2 + x[1], sign * turn(2, 5 * x[0])[:, 0], sign * turn(0, x[1] + 2 * x[0])[:, 1]]


WINDING = {
    "rotation": TARGETS["three_full_turns"][0],
    "quaternion": Case("quaternion(xyzw)", lambda x: tumbling(x).as_quat() * np.sign(tumbling(x).as_quat()[3]),
                       maps.quaternion),
    "euler": Case("euler(ZYX)", lambda x: Rotation.from_euler("ZYX", [7 * x[0], x[1] / 2, 0.3]).as_euler("ZYX"),
                  maps.euler("ZYX")),
    "torus": Case("torus(1)", lambda x: [(9 * x[0] + np.sin(x[1])) % (2 * np.pi)],
                  lambda a, b: abs(np.angle(np.exp(1j * (a[0] - b[0]))))),
    "grassmann": Case("grassmann(3,2)", swept_plane, maps.grassmann),
    "psd": Case("psd(3,2)", swept_plane, maps.bures),
    "segre": Case("segre(3,3)", spinning_tensor, maps.segre),
}


def check_smoothness(daemon, name):
    assert len(borders.patches_of(daemon, name)) > 1
    value, jacobian = borders.jumps(daemon, name)
    assert value < 1e-12 and jacobian < 1e-9


@pytest.mark.parametrize("key", WINDING)
def test_a_sampled_fit_is_smooth_in_its_very_numbers(daemon, name, key):
    case = WINDING[key]
    job = fit(daemon, name, case, maps.SQUARE, 1e-3)
    assert job["converged"] and not job["warnings"]
    check_smoothness(daemon, name)
    assert borders.longest_step(daemon, name, np.linspace([-1, -0.9], [1, 0.8], 3000)) < 1.1
    errors, bounds = maps.errors(daemon, name, case, borders.crossings(daemon, name, 2)[0])
    assert (errors <= bounds).all() and bounds.max() <= job["bound"] <= 1e-3


@pytest.fixture(scope="module")
def joined(daemon):
    """A surrogate whose patches disagree visibly, and points where they overlap."""
    fit(daemon, "joined", WINDING["quaternion"], maps.SQUARE, 1e-2)
    owned = {edge for patch in borders.patches_of(daemon, "joined") for edge in patch["box"][0]} - {-1, 1}
    return "joined", np.array([[edge + shift, 0.4] for edge in owned for shift in (-0.004, 0, 0.007)])


def test_the_jacobian_in_an_overlap_is_that_of_the_values(daemon, joined):
    name, points = joined
    for i, step in enumerate(1e-7 * np.eye(2)):
        difference = (daemon.flat_values(name, points + step) - daemon.flat_values(name, points - step)) / 2e-7
        assert abs(borders.with_slopes(daemon, name, points)[:, 1 + i] - difference).max() < 1e-7


def test_a_tangent_in_an_overlap_leads_to_the_value(daemon, joined):
    name, points = joined
    bases = Rotation.from_quat([patch["base_point"] for patch in borders.patches_of(daemon, name)])
    reply = daemon.evaluate(name, points, output="tangent", jacobian=True)

    def tangents(at):
        return (bases[reply["patches"]].inv() * Rotation.from_quat(daemon.flat_values(name, at))).as_rotvec()

    assert abs(reply["values"] - tangents(points)).max() < 1e-13
    difference = (tangents(points + [1e-7, 0]) - tangents(points - [1e-7, 0])) / 2e-7
    assert abs(np.array(reply["jacobians"])[:, 0] - difference).max() < 1e-7


def test_every_way_of_asking_agrees_in_an_overlap(daemon, joined):
    name, points = joined
    daemon.put("joined_again", daemon.export(name)).ok()
    many = np.r_[points, maps.uniform(maps.SQUARE, 200)]
    reply = daemon.evaluate(name, points, bound=True)
    assert abs(daemon.flat_values("joined_again", many)[:len(points)] - reply["values"]).max() < 1e-14
    assert [daemon.bound(name, x=x)["bound"] for x in points] == reply["bounds"]
    truth = [WINDING["quaternion"].f(x) for x in points]
    measured = daemon.bound(name, validation={"points": points, "values": truth})["measured"]["max"]
    assert measured == pytest.approx(max(map(maps.quaternion, truth, np.array(reply["values"]))), rel=1e-9)


def test_the_joining_enters_the_bound(daemon, name):
    """Factors are blended along a line, which in this metric is no geodesic."""
    x = np.linspace(0, 1, 600)
    sizes = np.exp(3 * x + np.random.default_rng(0).normal(0, 0.05, len(x)))
    job = fit_data(daemon, name, x, sizes, "psd(1,1,right_invariant)")
    reply, worst = daemon.bound(name), max(patch["bound"] for patch in borders.patches_of(daemon, name))
    assert job["patches"] > 1 and 0 < reply["joining"]
    assert worst < reply["bound"] == pytest.approx(worst + reply["joining"])


@pytest.mark.parametrize("inputs, count", [(2, 400), (3, 200)])
def test_a_data_fit_is_smooth(daemon, name, inputs, count):
    points = maps.uniform([[-1, 1]] * inputs, count)
    noise = Rotation.from_rotvec(np.random.default_rng(0).normal(0, 1e-3, (count, 3)))
    values = (Rotation.from_euler("zx", np.c_[5 * points[:, 0], points[:, 1:].sum(1) / 2]) * noise).as_quat()
    job = fit_data(daemon, name, points, values * np.sign(values[:, 3:]), "quaternion(xyzw)")
    assert job["cross_validation"]["rms"] < 5e-3
    check_smoothness(daemon, name)
    assert borders.longest_step(daemon, name, np.linspace([-0.9] * inputs, [0.9] * inputs, 3000)) < 1.1


def test_a_narrow_front_is_smooth_and_a_kink_is_sharp(daemon, name):
    fit(daemon, name, *OTHERS["front"][:2], 1e-4)
    check_smoothness(daemon, name)
    assert borders.acceleration_jump(daemon, name, 1e-8) < 1e-3 * 500 ** 2
    fit(daemon, name, *OTHERS["kink"][:3])
    slopes = borders.with_slopes(daemon, name, [0.3 - 1e-8, 0.3 + 1e-8])[:, 1, 0]
    assert slopes == pytest.approx([-1, 1], abs=1e-6)


def test_a_log_input_is_blended_on_its_scale(daemon, name):
    case = Case("sphere(1)", lambda x: [np.cos(np.log(x[0])), np.sin(np.log(x[0]))], maps.angle)
    assert fit(daemon, name, case, [[1, 1e6]], 1e-6, scales="log")["converged"]
    check_smoothness(daemon, name)
    x = borders.crossings(daemon, name)[0][:, 0] * 1.01
    assert abs(borders.with_slopes(daemon, name, x)[:, 1, 1] * x - np.cos(np.log(x))).max() < 1e-4


@pytest.mark.parametrize("kind", ["sampled", "data"])
def test_a_periodic_input_that_is_cut_stays_smooth_across_its_seam(daemon, name, kind):
    case, domain = Case("rotation(3)", lambda x: turn(2, x[0]) @ turn(0, np.sin(x[0]) * x[1]), maps.rotation), [
        [0, 2 * np.pi], [0, 1]]
    options = {"scales": ["periodic", "linear"]}
    if kind == "sampled":
        job = fit(daemon, name, case, domain, 1e-4, **options)
        assert all(0 <= x[0] <= 2 * np.pi for batch in job["batches"] for x in batch)
    else:
        points = maps.uniform(domain, 300)
        job = fit_data(daemon, name, points, [case.f(x) for x in points], "rotation(3)", domain=domain, **options)
    assert not job["warnings"]
    check_smoothness(daemon, name)
    before, after = borders.with_slopes(daemon, name, [[-1e-15, 0.7], [0, 0.7]])
    assert abs(before - after).max() < 1e-10
    errors, bounds = maps.errors(daemon, name, case, np.linspace([-0.2, 0.1], [0.2, 0.9], 41))
    assert (errors <= bounds).all() and errors.max() < 1e-3


def test_a_kink_on_a_periodic_seam_is_met(daemon, name):
    case = scalar(lambda x: abs(np.sin(x[0] / 2)))
    assert fit(daemon, name, case, [[0, 2 * np.pi]], 1e-6, scales="periodic")["converged"]
    assert maps.errors(daemon, name, case, np.linspace([-0.5], [0.5], 1001))[0].max() < 1e-6


@pytest.mark.parametrize("manifold, f", [
    ("quaternion(xyzw)", lambda x: Rotation.from_euler("z", x[0]).as_quat()),
    ("torus(1)", lambda x: [x[0]]),
    ("grassmann(2,1)", lambda x: [[np.cos(x[0] / 2)], [np.sin(x[0] / 2)]])])
def test_a_representative_that_cannot_close_up_is_reported(daemon, name, manifold, f):
    job = daemon.fit_sampled(f, name=name, manifold=manifold, domain=[[0, 2 * np.pi]], scales="periodic",
                             tolerance=1e-6)
    assert job["converged"] and len(job["warnings"]) == 1 and "jumps where input 0 is 0" in job["warnings"][0]
    assert borders.longest_step(daemon, name, np.linspace(1e-3, 6.28, 2000)) < 1.1
    before, after = daemon.evaluate(name, [-1e-9, 1e-9])["values"]
    assert daemon.distance(manifold, before, after) < 1e-8 < la.norm(np.subtract(before, after)) - 1
