"""Velocities, and going on beyond the domain, against closed forms and SciPy."""
from __future__ import annotations

import ctypes
import io
from typing import Any, Callable

import numpy as np
import pytest
import scipy.linalg as la
from scipy.spatial.transform import Rotation

from tests.service import maps
from tests.service.daemon import BUILD, Daemon

UNIT = [[0, 1]]
TIMES = np.array([[0], [0.37], [0.9]])
SPIN, SWING = np.array([0.3, -0.5, 0.8]), np.array([0.7, 0.2, -0.1])
Map = Callable[[Any], Any]


def turn(x: Any) -> Rotation:
    return Rotation.from_rotvec(x[0] * SPIN) * Rotation.from_rotvec(x[0] ** 2 * SWING)


def place(x: Any) -> np.ndarray:
    return np.array([np.sin(x[0]), x[0] ** 2, 3 - x[0]])


def angular(x: Any, axes: str) -> np.ndarray:
    world = SPIN + Rotation.from_rotvec(x[0] * SPIN).apply(2 * x[0] * SWING)
    return world if axes == "world" else turn(x).inv().apply(world)


def linear(x: Any, axes: str) -> np.ndarray:
    world = np.array([np.cos(x[0]), 2 * x[0], -1])
    return world if axes == "world" else turn(x).inv().apply(world)


def rigid(x: Any) -> np.ndarray:
    return np.c_[turn(x).as_matrix(), place(x)]


def plane(angle: float) -> np.ndarray:
    return np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])


def heading(x: Any, axes: str) -> list[float]:
    return [2 * x[0]]


def planar(x: Any, axes: str) -> np.ndarray:
    world = linear(x, "world")[:2]
    return world if axes == "world" else plane(x[0] ** 2).T @ world


FORMS: dict[str, tuple[Map, list[Callable[[Any, str], Any]]]] = {
    "quaternion(xyzw)": (lambda x: turn(x).as_quat(), [angular]),
    "quaternion": (lambda x: -np.roll(turn(x).as_quat(), 1), [angular]),
    "euler(ZYX,degrees)": (lambda x: turn(x).as_euler("ZYX", degrees=True), [angular]),
    "rotation_vector": (lambda x: turn(x).as_rotvec(), [angular]),
    "product(euclidean(3),euler(xyz),weights=[1,4])": (
        lambda x: [place(x), turn(x).as_euler("xyz")], [linear, angular]),
    "rotation(3)": (lambda x: turn(x).as_matrix(), [angular]),
    "orthogonal(3)": (lambda x: -turn(x).as_matrix(), [angular]),
    "rigid(3)": (rigid, [angular, linear]),
    "rigid(3,weights=[3,0.2])": (rigid, [angular, linear]),
    "product(euclidean(3),quaternion(xyzw))": (lambda x: [place(x), turn(x).as_quat()], [linear, angular]),
    "product(rotation(3),euclidean(3),weights=[2,5])": (lambda x: [turn(x).as_matrix(), place(x)], [angular, linear]),
    "product(euclidean(1),product(euclidean(3),quaternion(xyzw)),rigid(3))": (
        lambda x: [[x[0] ** 2], [place(x), turn(x).as_quat()], rigid(x)], [heading, linear, angular, angular, linear]),
    "rotation(2)": (lambda x: plane(x[0] ** 2), [heading]),
    "rigid(2)": (lambda x: np.c_[plane(x[0] ** 2), place(x)[:2]], [heading, planar]),
    "product(euclidean(2),torus(1,360))": (lambda x: [place(x)[:2], np.degrees(x ** 2)], [planar, heading]),
}


def velocities(daemon: Daemon, name: str, points: Any, axes: str, **more: Any) -> np.ndarray:
    return np.array(daemon.evaluate(name, points, velocity=axes, **more)["velocities"])


def differences(f: Map, x: np.ndarray, steps: Any) -> np.ndarray:
    """For each input, the derivative of a map that takes many points."""
    return np.array([np.dot([1, -8, 8, -1], f(x + np.outer([-2, -1, 1, 2], step))) / (12 * step.sum())
                     for step in np.diag(steps)])


@pytest.fixture(scope="module")
def pose(daemon: Daemon) -> str:
    """With a second input, which turns the body about its own z."""
    def f(x: Any) -> np.ndarray:
        return np.c_[(turn(x) * Rotation.from_euler("z", x[1])).as_matrix(), place(x)]
    daemon.fit_grid("moving_pose", "rigid(3)", f, UNIT * 2, [18, 14])
    return "moving_pose"


@pytest.mark.parametrize("manifold", FORMS)
def test_velocities_inside_and_beyond(daemon: Daemon, name: str, manifold: str) -> None:
    f, parts = FORMS[manifold]
    daemon.fit_grid(name, manifold, f, UNIT, 22)
    for axes in ("body", "world"):
        expected = [[np.concatenate([part(x, axes) for part in parts])] for x in TIMES]
        assert np.abs(velocities(daemon, name, TIMES, axes) - expected).max() < 1e-10
    kept = np.concatenate([part([1], "world") for part in parts])
    assert np.abs(velocities(daemon, name, [[1.001], [9]], "world", outside="linear") - kept).max() < 1e-10


@pytest.mark.filterwarnings("ignore:Gimbal lock")
@pytest.mark.parametrize("is_pose", [False, True])
def test_through_gimbal_lock_and_on_from_it(daemon: Daemon, name: str, is_pose: bool) -> None:
    def locking(t: float) -> Rotation:
        return Rotation.from_euler("ZYX", [0.4, np.pi / 2, 0]) * Rotation.from_rotvec((t - 1) * SPIN)

    manifold = "product(euler(ZYX),euclidean(3))" if is_pose else "euler(ZYX)"
    daemon.fit_grid(name, manifold, lambda x: np.r_[locking(x[0]).as_euler("ZYX"), [0] * 3 * is_pose], UNIT, 4)
    times = [1 - 1e-6, 1 - 1e-12, 1 - 1e-15, 1, 1 + 1e-14, 3]
    reply = daemon.evaluate(name, times, velocity="body", outside="linear")
    assert np.abs(np.array(reply["velocities"])[:, 0, :3] - SPIN).max() < 1e-12
    assert (Rotation.from_euler("ZYX", maps.flat(reply["values"][-1])[:3]).inv() * locking(3)).magnitude() < 1e-12


def test_angles_that_wrap_beside_a_point_do_not_spoil_its_derivative(daemon: Daemon, name: str) -> None:
    daemon.fit_grid(name, "euler(ZYX)", lambda x: [x[0] * (1 + x[1]), 0, 0], UNIT * 2, 3)
    x = 1 + np.pi / 1.5 - 1e-9
    reply = daemon.evaluate(name, [[x, 0.5]], outside="linear", jacobian=True)
    assert np.abs(np.array(reply["jacobians"][0]) - [[1.5, 0, 0], [x, 0, 0]]).max() < 1e-9


def test_more_dimensions_give_the_skew_matrix(daemon: Daemon, name: str) -> None:
    a, b = (m - m.T for m in np.random.default_rng(0).normal(size=(2, 4, 4)) / 4)
    daemon.fit_grid(name, "rotation(4)", lambda x: la.expm(x[0] * a) @ la.expm(b), UNIT, 8)
    assert np.abs(velocities(daemon, name, [[0.4]], "world") - a.ravel()).max() < 1e-12
    assert np.abs(velocities(daemon, name, [[0.4]], "body") - (la.expm(-b) @ a @ la.expm(b)).ravel()).max() < 1e-12


def test_every_kind_of_reply_has_the_same_velocity(daemon: Daemon, pose: str) -> None:
    points, query = [[0.3, 0], [1.5, 0.2]], "&velocity=body&jacobian=true&bound=true&outside=linear"
    reply = daemon.evaluate(pose, points, velocity="body", jacobian=True, bound=True, outside="linear")
    expected = [np.r_[angular([0.3], "body"), linear([0.3], "body")], [0, 0, 1, 0, 0, 0]]
    assert np.abs(np.array(reply["velocities"][0]) - expected).max() < 1e-9
    assert reply["bounds"][0] > 0 and reply["bounds"][1] is None
    table = daemon.flat_values(pose, np.array(points), query)
    columns = [np.array(reply[key], float).reshape(2, -1) for key in ("values", "jacobians", "velocities", "bounds")]
    assert np.array_equal(table, np.hstack(columns), equal_nan=True)
    path = f"/evaluate?surrogate={pose}&x=0.3,0{query}"
    assert daemon.get(path).ok()["velocity"] == reply["velocities"][0]
    text = np.genfromtxt(io.BytesIO(daemon.get(path, Accept="text/csv").body), delimiter=",", names=True)
    assert text["velocity4_x0"] == table[0, 40] and text["velocity2_x1"] == table[0, 44]
    bridged = daemon.post("/Evaluate", {"name": pose, "input": [points[1]], "config": {"outside": "linear"}}).ok()
    assert bridged["output"] == [table[1, :12].tolist()]


def test_refusals(daemon: Daemon, name: str, pose: str) -> None:
    request = {"surrogate": pose, "x": [0, 0], "velocity": "body"}
    daemon.post("/evaluate", {**request, "velocity": "spatial"}).error(422, "velocity", "world")
    daemon.post("/evaluate", {**request, "output": "tangent"}).error(422, "velocity", "output")
    daemon.post("/evaluate", {**request, "surrogate": "sphere"}).error(422, "velocity", "sphere", "jacobian")
    daemon.post("/evaluate", {"surrogate": pose, "x": [0, 0], "outside": "linear", "output": "tangent"}).error(
        422, "outside", "tangent")
    request = {"surrogate": name, "x": 0.5, "velocity": "body"}
    daemon.fit_grid(name, "euclidean(3)", place, UNIT, 3)
    daemon.post("/evaluate", request).error(422, "velocity", "no rotation")
    daemon.fit_grid(name, "product(euclidean(3),rotation(3),euclidean(3))",
                    lambda x: [place(x), np.eye(3), place(x)], UNIT, 3)
    daemon.post("/evaluate", request).error(422, "velocity", "factor 0", "product of its own")
    assert velocities(daemon, name, [[0.5]], "world").shape == (1, 1, 9)


@pytest.mark.parametrize("chart", [None, "cayley"])
def test_a_rotation_keeps_turning(daemon: Daemon, name: str, chart: str | None) -> None:
    daemon.fit_grid(name, "rotation(3)", lambda x: turn(x).as_matrix(), UNIT, 24, chart=chart)
    for edge, x in [(1, 1.25), (1, 12), (0, -5)]:
        expected = turn([edge]) * Rotation.from_rotvec((x - edge) * angular([edge], "body"))
        assert np.abs(daemon.evaluate(name, [x], outside="linear")["values"][0] - expected.as_matrix()).max() < 1e-9
    assert daemon.evaluate(name, TIMES, outside="linear") == daemon.evaluate(name, TIMES)


def test_a_pose_goes_straight_while_it_turns(daemon: Daemon, pose: str) -> None:
    """Beyond a corner, both inputs' velocities add."""
    reply = daemon.evaluate(pose, [[3, -0.5]], outside="linear", velocity="body")
    rotation = turn([1]) * Rotation.from_rotvec(2 * angular([1], "body") - [0, 0, 0.5])
    assert np.abs(reply["values"][0] - np.c_[rotation.as_matrix(), place([1]) + 2 * linear([1], "world")]).max() < 1e-9
    assert np.abs(reply["velocities"][0][0][3:] - rotation.inv().apply(linear([1], "world"))).max() < 1e-9


@pytest.mark.parametrize("key", maps.CASES)
def test_every_manifold_goes_on_smoothly_at_a_constant_speed(daemon: Daemon, name: str, key: str) -> None:
    case = maps.CASES[key]
    daemon.fit_grid(name, case.manifold, case.f, [[0, 0.2], [0, 0.2]], 5)

    def values(points: Any) -> Any:
        return daemon.evaluate(name, points, outside="linear")["values"]

    before, edge, after, near, far = values([[0.2 + step, 0.1] for step in (-1e-5, 0, 1e-5, 0.1, 0.3)])
    polynomial = daemon.evaluate(name, [[0.2 + 1e-5, 0.1]], outside="extrapolate")["values"][0]
    assert daemon.distance(case.manifold, after, polynomial) < 1e-4 * daemon.distance(case.manifold, before, edge)
    if key != "fixed_rank" and case.exact:
        assert case.distance(edge, far) == pytest.approx(3 * case.distance(edge, near), rel=1e-7)
        assert case.distance(near, far) == pytest.approx(2 * case.distance(edge, near), rel=1e-7)
    for x in np.array([[0.5, 0.1], [-0.2, 0.4]]):
        expected = differences(lambda points: daemon.flat_values(name, points, "&outside=linear"), x, [1e-3] * 2)
        found = daemon.evaluate(name, [x], outside="linear", jacobian=True)["jacobians"][0]
        assert np.abs(np.array([maps.flat(row) for row in found]) - expected).max() < 1e-8


def test_log_and_periodic_inputs(daemon: Daemon, name: str) -> None:
    domain, scales = [[1, 100], [0, 2 * np.pi]], ["log", "periodic"]
    values = [[np.log(a) ** 2 * np.sin(b)] for a, b in daemon.nodes(domain, 5, scales=scales)]
    daemon.fit(name=name, manifold="euclidean(1)", domain=domain, scales=scales, nodes=5, values=values)
    edge = np.log(100)
    for a, b in [(1e4, 0), (1e9, 20), (200, -1e-9)]:
        reply = daemon.post("/evaluate", {"surrogate": name, "x": [a, b], "outside": "linear", "jacobian": True}).ok()
        line = edge ** 2 + 2 * edge * np.log(a / 100)
        assert reply["value"] == pytest.approx([line * np.sin(b)], abs=1e-10)
        assert np.ravel(reply["jacobian"]) == pytest.approx([2 * edge / a * np.sin(b), line * np.cos(b)], rel=1e-9)
    daemon.post("/evaluate", {"surrogate": name, "x": [0, 1], "outside": "linear"}).error(422, "x[0]", "not positive")


def test_unix_times_along_the_edge(daemon: Daemon, name: str) -> None:
    start = 1.7e9
    domain = [[0, 1], [start, start + 2]]
    daemon.fit_grid(name, "euclidean(1)", lambda x: [x[0] * (x[1] - start) ** 2], domain, 3, kind=2)
    for t in (0, 0.5, 2):
        reply = daemon.evaluate(name, [[4, start + t]], outside="linear", jacobian=True)
        assert np.ravel(reply["jacobians"]) == pytest.approx([t * t, 8 * t], abs=1e-8)


@pytest.mark.parametrize("manifold, f, x, words", [
    ("psd(3,2)", lambda x: np.eye(3, 2) * [2 - x[0], 1], 5, ["leaves the manifold", "25%"]),
    ("segre(2,2)", lambda x: [2 - x[0], [0.6, 0.8], [1, 0]], 5, ["leaves the manifold", "25%"]),
    ("product(sphere(1),fixed_rank(3,2,2),weights=[1,7])",
     lambda x: [[1, 0], [np.eye(3, 2), (2 - x[0]) * np.eye(2), np.eye(2)]], 5, ["25%", "factor 1"]),
    ("spd(2)", lambda x: np.diag([np.exp(x[0]), 1]), 1e4, ["overflows"]),
    ("spd(2)", lambda x: np.diag([np.exp(-x[0]), 1]), 1e4, ["double precision"]),
    ("rotation(3)", lambda x: turn(x).as_matrix(), 1e13, ["double precision"]),
    ("euclidean(1)", lambda x: 10 * x, 1e308, ["overflows"]),
])
def test_a_path_that_ends(daemon: Daemon, name: str, manifold: str, f: Map, x: float, words: list[str]) -> None:
    daemon.fit_grid(name, manifold, f, UNIT, 6)
    request = {"surrogate": name, "points": [1.9, x], "outside": "linear"}
    daemon.post("/evaluate", request).error(422, "points[1]", *words)


@pytest.mark.outside
def test_the_library(daemon: Daemon, pose: str) -> None:
    library = ctypes.CDLL(str(BUILD / "libtangent.so.1"))
    library.tangent_open_memory.restype = library.tangent_workspace_new.restype = ctypes.c_void_p
    file = daemon.export(pose)
    surrogate = ctypes.c_void_p(library.tangent_open_memory(file, ctypes.c_size_t(len(file)), None, ctypes.c_size_t()))
    work, row = ctypes.c_void_p(library.tangent_workspace_new(surrogate)), np.zeros(48)
    assert [library.tangent_velocity_size(surrogate, axes) for axes in (0, 1, 2)] == [6, 6, 0]
    for x, is_outside in [(np.array([0.3, 0.6]), False), (np.array([1.5, 0.6]), True)]:
        served = daemon.flat_values(pose, x[None], "&outside=linear&jacobian=true&velocity=world")[0]
        assert library.tangent_continue(work, x.ctypes, row.ctypes, row[12:].ctypes) == 0
        assert library.tangent_continue_velocity(work, x.ctypes, 1, row[36:].ctypes) == 0
        assert np.array_equal(row, served)
        assert library.tangent_velocity(work, x.ctypes, 1, row[36:].ctypes) == is_outside
        assert library.tangent_velocity(work, x.ctypes, 7, row.ctypes) == 2
    assert library.tangent_continue(work, np.array([np.nan, 0]).ctypes, row.ctypes, None) == 1
    assert library.tangent_continue(work, np.array([1e300, 0]).ctypes, row.ctypes, None) == 3
    library.tangent_workspace_free(work)
    library.tangent_close(surrogate)
