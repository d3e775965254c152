"""Small inputs of the kinds that have broken other libraries."""
import numpy as np
import pytest
import scipy.linalg as la

from tests.service import maps

PI = np.pi


def about_z(angle):
    return la.expm(np.cross(np.eye(3), [0, 0, angle]))


@pytest.mark.parametrize("manifold, a, b, expected", [
    ("sphere(2)", [1, 0, 0], [1, 1e-9, 0], 1e-9),
    ("rotation(3)", np.eye(3), about_z(1e-9), 1e-9),
    ("rotation(4)", np.eye(4), la.block_diag(about_z(1e-9), 1), 1e-9),
    ("hyperbolic(1)", [0, 1], [1e-9, 1], 1e-9),
    ("quaternion", [1, 0, 0, 0], [-1, 5e-10, 0, 0], 1e-9),
    ("grassmann(2,1)", [1, 0], [1, 1e-9], 1e-9),
    ("stiefel(3,2)", np.eye(3, 2), about_z(1e-9)[:, :2], 1e-9),
    ("flag(3,1,2)", np.eye(3, 2), about_z(1e-9)[:, :2], 1e-9),
    ("unitary(1)", [1, 0], [1, 1e-9], 1e-9),
    ("spd(2)", np.eye(2), [[1, 1e-9], [1e-9, 1]], 1e-9 * np.sqrt(2)),
    ("spd(2,log_euclidean)", 4 * np.eye(2), [[4, 4e-9], [4e-9, 4]], 1e-9 * np.sqrt(2)),
    ("general_linear(2)", np.eye(2), [[1, 1e-9], [0, 1]], 1e-9),
    ("segre(2,2)", [2, [1, 0], [1, 0]], [2, [1, 5e-10], [1, 0]], 1e-9),
    ("sphere(2)", [1, 0, 0], [-1, 0, 0], PI),
    ("rotation(3)", np.eye(3), [[0, 1, 0], [1, 0, 0], [0, 0, -1]], PI),
    ("rotation(4)", np.eye(4), np.diag([-1, -1, 1, 1]), PI),
    ("grassmann(2,1)", [1, 0], [0, 1], PI / 2),
    ("quaternion", [1, 0, 0, 0], [0, 1, 0, 0], PI),
    ("torus(1)", 0, PI, PI),
    ("unitary(1)", [1, 0], [-1, 0], PI),
    ("special_unitary(2)", maps.pairs(np.eye(2)), maps.pairs(-np.eye(2)), PI * np.sqrt(2)),
    ("compact_symplectic(1)", maps.pairs(np.eye(2)), maps.pairs(-np.eye(2)), PI * np.sqrt(2)),
    ("segre(2)", [1, [1, 0]], [2, [-1, 0]], 3),
    ("stiefel(3,2)", np.eye(3, 2), -np.eye(3, 2), PI),
    ("quaternion", [1, 0, 0, 0], [-np.cos(0.1), 0, 0, -np.sin(0.1)], 0.2),
    ("grassmann(2,1)", [1, 0], [-np.cos(0.1), np.sin(0.1)], 0.1),
    ("special_unitary(3)", maps.pairs(np.eye(3)), maps.pairs(np.diag(np.exp(1j * np.array([3.3, -1.65, -1.65])))),
     la.norm([3.3, 1.65, 1.65])),
    ("spd(2)", np.diag([1e-12, 1e12]), np.diag([2e-12, 1e12]), np.log(2)),
    ("euclidean(2)", [3e-200, 0], [0, 4e-200], 5e-200),
    ("rigid(1)", [[1, 2], [0, 1]], [[1, 5]], 3),
    ("fixed_rank(2,2,1)", [[1, 0], [2], [1, 0]], [[0, 1], [[2]], [0, 1]], np.sqrt(8)),
])
def test_distance(daemon, manifold, a, b, expected):
    assert daemon.distance(manifold, a, b) == pytest.approx(expected, rel=1e-12, abs=0)
    assert daemon.distance(manifold, b, a) == pytest.approx(expected, rel=1e-12, abs=0)


def test_just_past_the_identity(daemon):
    assert daemon.distance("rotation(3)", np.diag([1 + 1e-12, 1, 1]), np.eye(3)) <= 1e-12


@pytest.mark.parametrize("manifold", ["orthogonal(3)", "stiefel(3,3)", "general_linear(3)", "product(orthogonal(3))"])
def test_no_distance_between_components(daemon, name, manifold):
    a, b = np.eye(3).ravel(), np.diag([-1, 1, 1]).ravel()
    assert daemon.distance(manifold, a, b) is None
    job = daemon.post("/fit?wait=60",
                      {"name": name, "manifold": manifold, "domain": [[0, 1]], "nodes": 2, "values": [a, b]})
    assert job.error(422, None, "opposite signs")["type"] == "other_component"


@pytest.mark.parametrize("manifold, base, opposite", [
    ("sphere(2)", [1, 0, 0], [-1, 0, 0]), ("stiefel(3,2)", np.eye(3, 2), -np.eye(3, 2)),
    ("grassmann(2,1)", [1, 0], [0, 1]),
    ("rotation(2)", np.eye(2), -np.eye(2)), ("torus(1)", 0, PI), ("psd(2,1)", [1, 0], [0, 1])])
def test_a_logarithm_at_the_cut_locus_is_an_error(daemon, name, manifold, base, opposite):
    spec = {"name": name, "manifold": manifold, "domain": [[0, 1]], "nodes": 2, "values": [base, opposite],
            "base_point": base}
    assert daemon.post("/fit?wait=60", spec).error(422, "values[1]", "sample 1", "tolerance")["type"] == "cut_locus"


def test_halfway_between_quaternions_of_opposite_signs(daemon, name):
    daemon.fit(name=name, manifold="quaternion", domain=[[0, 1]], nodes=2, kind=2,
               values=[[1, 0, 0, 0], [-np.cos(0.1), 0, 0, -np.sin(0.1)]])
    assert maps.quaternion(daemon.flat_values(name, [0.5])[0], [np.cos(0.05), 0, 0, np.sin(0.05)]) < 1e-15


@pytest.mark.parametrize("manifold, value, words", [
    ("rotation(3)", np.diag([-1, 1, 1]), ["determinant is -1"]),
    ("rigid(2)", [[-1, 0, 0], [0, 1, 0]], ["determinant is -1"]),
    ("rigid(1)", [[1, 0], [1, 1]], ["last row"]),
    ("special_unitary(2)", maps.pairs(np.diag([1, -1])), ["determinant"]),
    ("sphere(2)", [2, 0, 0], ["by 1 ", "0.01"]),
    ("quaternion", [0, 0, 0, 0], ["zero"]),
    ("hyperbolic(1)", [0, -1], ["time coordinate"]),
    ("spd(2)", [[1, 1], [1, 1]], ["sample 0", "least eigenvalue is 0"]),
    ("spd(2)", [[2, 1], [0, 2]], ["off the spd"]),
    ("grassmann(3,2)", [[1, 2], [1, 2], [1, 2]], ["rank 2"]),
    ("stiefel(2,1)", [1, 1], ["off the stiefel"]),
    ("psd(2,2)", [[1, 0], [0, 0]], ["rank 2"]),
    ("general_linear(2)", [[1, 2], [2, 4]], ["rank 2"]),
    ("fixed_rank(2,2,2)", [np.eye(2), [1, 0], np.eye(2)], ["rank 2"]),
    ("segre(2)", [0, [1, 0]], ["positive"]),
    ("product(euclidean(1),sphere(1))", [[0], [3, 0]], ["off the"]),
])
def test_values_off_the_manifold_are_refused(daemon, name, manifold, value, words):
    spec = {"name": name, "manifold": manifold, "domain": [[0, 1]], "nodes": 1, "values": [value]}
    assert daemon.post("/fit", spec).error(422, "values[0]", *words)["type"] == "off_manifold"


def test_rounded_input_is_projected_and_reported(daemon, name):
    rounded = np.array([[0.866, -0.5], [0.5, 0.866]])
    spec = {"name": name, "manifold": "rotation(2)", "domain": [[0, 1]], "nodes": 3, "values": [rounded] * 3}
    job = daemon.fit(**spec)
    assert job["repair"]["largest"] == pytest.approx(1 - np.hypot(0.866, 0.5), 1e-6)
    assert "largest correction" in job["warnings"][0] and daemon.bound(name)["parts"]["input"] > 2e-5
    assert np.abs(daemon.flat_values(name, [0.5]) - la.polar(rounded)[0].ravel()).max() < 1e-15
    daemon.post("/fit", {**spec, "repair": 1e-6}).error(422, "values[0]", "1e-06")


@pytest.mark.parametrize("key", ["spd", "log_euclidean"])
def test_the_scale_of_a_covariance_does_not_matter(daemon, name, key):
    worst = []
    for scale in [1, 1e-9]:
        case = maps.CASES[key]._replace(f=lambda x: scale * maps.CASES[key].f(x))
        daemon.fit_grid(name, case.manifold, case.f, maps.SQUARE, 12)
        worst.append(maps.errors(daemon, name, case, maps.uniform(maps.SQUARE, 100))[0].max())
    assert worst[1] == pytest.approx(worst[0], abs=1e-13) and worst[1] < 1e-9


def test_the_karcher_mean_of_two_covariances(daemon, name):
    daemon.fit(name=name, manifold="spd(2)", domain=[[0, 1]], nodes=2, base_point="karcher",
               values=[np.diag([np.e ** 2, 1]), np.eye(2)])
    base = np.array(daemon.get(f"/surrogates/{name}/patches").ok()["patches"][0]["base_point"])
    assert (base == base.T).all() and np.abs(base - np.diag([np.e, 1])).max() < 1e-14


@pytest.mark.parametrize("case", [
    maps.Case("spd(1)", lambda x: np.exp(np.sin(x[0])), lambda a, b: abs(np.log(a / b[0][0]))),
    maps.Case("sphere(1)", lambda x: [np.cos(x[0] ** 2), np.sin(x[0] ** 2)], maps.angle),
    maps.Case("stiefel(3,3)", lambda x: about_z(np.sin(x[0])), maps.rotation),
    maps.Case("grassmann(2,2)", lambda x: [[1, x[0]], [0, 1]], maps.grassmann),
    maps.Case("hyperbolic(2)", lambda x: [0.75, 0, 1.25], maps.hyperbolic),
], ids=lambda case: case.manifold)
def test_the_smallest_sizes_work(daemon, name, case):
    job = daemon.fit_grid(name, case.manifold, case.f, [[0, 1]], 16)
    assert maps.errors(daemon, name, case, maps.dense([[0, 1]], 50))[0].max() <= job["bound"] < 1e-12
    assert daemon.fit_grid(name, case.manifold, case.f, [[0, 1]], 1)["evidence"] == "none"
    assert maps.errors(daemon, name, case, np.array([[0.5]]))[0].max() < 1e-15


def test_the_ends_of_a_grid_of_kind_2_are_exact(daemon, name):
    nodes = daemon.nodes([[0.1, 0.7]], 7, kind=2)
    assert nodes[0, 0] == 0.1 and nodes[-1, 0] == 0.7
    daemon.fit_grid(name, "euclidean(1)", lambda x: x[0], [[0.1, 0.7]], 7, kind=2)
    assert np.abs(daemon.flat_values(name, nodes) - nodes).max() < 1e-15


@pytest.mark.parametrize("failed", [None, float("nan"), float("inf")])
def test_a_failed_run_is_named(daemon, name, failed):
    spec = {"name": name, "manifold": "euclidean(1)", "domain": [[0, 1]], "nodes": 3, "values": [1, failed, 3]}
    daemon.post("/fit", spec).error(422, "values[1]", "sample 1")


def test_outside_the_box(daemon, name):
    daemon.fit_grid(name, "euclidean(1)", lambda x: x[0] ** 2, [[0, 1]], 5)
    request = {"surrogate": name, "x": 1.1, "bound": True}
    assert daemon.post("/evaluate", request).error(422, "x[0]", "1.1", "from 0 to 1")["type"] == "outside_domain"
    clamped, beyond = (daemon.post("/evaluate", {**request, "outside": rule}).ok() for rule in ("clamp", "extrapolate"))
    assert clamped["value"] == pytest.approx([1]) and clamped["bound"] < 1e-12
    assert beyond["value"] == pytest.approx([1.21]) and beyond["bound"] is None
    daemon.post("/evaluate", {**request, "x": 1e300, "outside": "extrapolate"}).error(422, "x", "overflows")


def test_aliasing_does_not_fool_a_tolerance_fit(daemon, name):
    daemon.fit_sampled(lambda x: np.cos(8 * np.arccos(x[0])), name=name, manifold="euclidean(1)", domain=[[-1, 1]],
                       tolerance=1e-9)
    assert daemon.flat_values(name, [0.3])[0, 0] == pytest.approx(-0.76222592, abs=1e-9)
