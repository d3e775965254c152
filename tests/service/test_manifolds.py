"""Every manifold and chart over HTTP, judged by NumPy."""
import numpy as np
import pytest
import scipy.linalg as la

from tests.service import maps
from tests.service.daemon import npy
from tests.service.maps import CASES, SQUARE

RETRACTIONS = [("sphere", "projection"), ("unitary", "cayley"), ("compact_symplectic", "cayley"),
               *[(key, chart) for key in ("rotation", "stiefel", "grassmann") for chart in ("qr", "polar")],
               ("rotation4", "cayley"), ("orthogonal", "cayley"), ("rigid", "screw")]
CHARTS = [(key, None) for key in CASES] + RETRACTIONS


def test_every_listed_type_and_chart_has_a_case(daemon):
    listed = daemon.get("/manifolds").ok()["manifolds"]
    tried = {case.manifold.split("(")[0] if isinstance(case.manifold, str) else case.manifold["type"]
             for case in CASES.values()}
    assert {entry["type"] for entry in listed} == tried
    assert {chart for entry in listed for chart in entry["charts"][1:]} == {chart for _, chart in RETRACTIONS}


@pytest.mark.parametrize("key, chart", CHARTS)
def test_a_smooth_map_converges_with_a_bound_that_holds(daemon, name, key, chart):
    case = CASES[key]
    job = daemon.fit_sampled(case.f, name=name, manifold=case.manifold, domain=SQUARE, tolerance=1e-10, chart=chart)
    errors, bounds = maps.errors(daemon, name, case, maps.dense(SQUARE, 150))
    assert job["converged"] and job["evidence"] == "validated"
    assert (errors <= bounds).all() and bounds.max() <= job["bound"] <= 1e-10


@pytest.mark.parametrize("key, chart", CHARTS)
def test_grid_fits_are_smooth_and_differentiable(daemon, name, key, chart):
    case = CASES[key]
    domain, step = [[-0.5, 1], [-1, 0.2]], 1e-3
    job = daemon.fit_grid(name, case.manifold, case.f, domain, [12, 11], chart=chart)
    errors, bounds = maps.errors(daemon, name, case, maps.dense(domain, 60))
    assert (errors <= bounds).all() and bounds.max() <= job["bound"] < 1e-4

    x = np.array([0.3, -0.4])
    reply = daemon.post("/evaluate", {"surrogate": name, "x": x, "jacobian": True}).ok()
    for direction, derivative in zip(np.eye(2), reply["jacobian"]):
        around = daemon.flat_values(name, x + step * np.outer([-2, -1, 1, 2], direction))
        assert np.abs(np.dot([1, -8, 8, -1], around) / (12 * step) - maps.flat(derivative)).max() < 1e-7

    path = daemon.flat_values(name, np.linspace(*np.transpose(domain), 400))
    assert np.abs(np.diff(path, axis=0)).max() < 0.05
    assert daemon.post("/distance", {"manifold": case.manifold, "a": path[0], "b": path[-1], "repair": 0}).status == 200


@pytest.mark.parametrize("key", CASES)
def test_distances_agree_with_numpy(daemon, key):
    case = CASES[key]
    x = np.array([-0.8, 0.6])
    for reach, slack in [(1e-6, 1e-5), *([(1.4, 1e-11)] if case.exact else [])]:
        a, b = case.f(x), case.f(x + reach * np.array([1, -0.9]))
        assert daemon.distance(case.manifold, a, b) == pytest.approx(case.distance(a, b), rel=slack)


def test_geodesics_without_a_closed_distance_have_the_length_of_their_start(daemon):
    rng = np.random.default_rng(0)
    v = 0.3 * rng.normal(size=(3, 3))
    p = rng.normal(size=(3, 3))
    assert daemon.distance("general_linear(3)", p, p @ la.expm(v.T) @ la.expm(v - v.T)) == pytest.approx(la.norm(v),
                                                                                                         1e-11)

    q, skew = maps.turns(7, 0)([0, 0]), np.triu(0.3 * rng.normal(size=(7, 7)), 1)
    skew[3:, 3:] = 0
    for manifold in ["stiefel(7,3)", "flag(7,1,3)"]:
        end = q @ la.expm(skew - skew.T)
        assert daemon.distance(manifold, q[:, :3], end[:, :3]) == pytest.approx(la.norm(skew), 1e-11)
        skew[1, 2] = 0

    y, symmetric = rng.normal(size=(5, 2)), rng.normal(size=(5, 5))
    xi = 0.7 * maps.unit((symmetric + symmetric.T) @ y @ y.T)
    assert daemon.distance("psd(5,2,right_invariant)", y,
                           la.expm(xi - xi.T) @ la.expm(xi.T) @ y) == pytest.approx(0.7, 1e-10)


@pytest.mark.parametrize("generators", [maps.g2_generators(), maps.spin7_generators()], ids=["g2", "spin7"])
def test_a_subgroup_keeps_to_itself(daemon, name, generators):
    manifold, size = {"type": "compact_group", "generators": generators}, generators.shape[1]
    basis = la.orth(generators.reshape(len(generators), -1).T)
    rng, left_the_algebra = np.random.default_rng(1), 0
    for _ in range(12):
        far = la.expm(np.tensordot(10 * rng.normal(size=len(generators)), generators, 1))
        principal = la.logm(far).real.ravel()
        distance = daemon.distance(manifold, np.eye(size), far)
        if la.norm(principal - basis @ (basis.T @ principal)) > 1e-6:
            left_the_algebra += 1
            assert distance > la.norm(principal) / np.sqrt(2) + 1e-6
        else:
            assert distance == pytest.approx(la.norm(principal) / np.sqrt(2), 1e-9)
    assert left_the_algebra > 0
    outside = maps.turns(size, 0)([0, 0])
    daemon.post("/distance", {"manifold": manifold, "a": np.eye(size), "b": outside}).error(422, "b", "off the")
    open_set = {"type": "compact_group", "generators": generators[:-1]}
    daemon.post("/distance", {"manifold": open_set, "a": 0, "b": 0}).error(422, "manifold.generators", "bracket")


@pytest.mark.parametrize("method, form", [("sthosvd", "tucker"), ("hosvd", "tucker"), ("tt", "tt"), ("cp", "cp")])
@pytest.mark.parametrize("request_", [{}, {"tolerance": 1e-4}, {"ranks": [3, 3, 3, 2]}],
                         ids=["default", "tolerance", "ranks"])
def test_each_decomposition_keeps_its_form_and_counts_what_it_drops(daemon, name, method, form, request_):
    cube = [[-1, 1]] * 3

    def f(x):
        return [np.exp(x[0] * x[1] / 2) * np.cos(x[2]), np.sin(x[0] + x[1] / 2 - x[2]), 1 / (4 + x.sum()), x[0], 1]

    daemon.fit_grid(name + "0", "euclidean(5)", f, cube, 12, compression={"method": "none"})
    daemon.fit_grid(name, "euclidean(5)", f, cube, 12, compression={"method": method, **request_})
    points, report, summary = maps.dense(cube, 2000), daemon.bound(name), daemon.get(f"/surrogates/{name}").ok()
    found = daemon.flat_values(name, points)
    dropped = la.norm(found - daemon.flat_values(name + "0", points), axis=1).max()
    assert summary["form"] == form
    assert dropped <= report["parts"]["truncation"] + 1e-14 <= max(3 * dropped, request_.get("tolerance", 1e-6))
    assert la.norm(found - [f(x) for x in points], axis=1).max() <= report["bound"]
    assert report["parts"]["truncation"] <= request_.get("tolerance", np.inf)
    assert all(rank <= most for rank, most in zip(summary["ranks"], request_.get("ranks", [np.inf] * 4)))


def test_cp_finds_a_short_sum(daemon, name):
    daemon.fit_grid(name, "euclidean(2)",
                    lambda x: np.exp(x).prod() * np.array([1, 2]) + np.cos(x).prod() * np.array([3, 1]),
                    [[-1, 1]] * 3, 14, compression={"method": "cp", "tolerance": 1e-9}, base_point=[0, 0])
    assert daemon.get(f"/surrogates/{name}").ok()["ranks"] == [2, 2, 2, 2]


@pytest.mark.outside
@pytest.mark.parametrize("kind", ["stiefel", "grassmann"])
def test_tall_manifolds_take_memory_in_proportion_to_their_samples(start, kind):
    daemon, n, k = start(), 40_000, 10
    span, turn = la.qr(np.random.default_rng(0).normal(size=(n, 3 * k)), mode="economic")[0], maps.turns(3 * k, 0, 0.3)

    def f(x):
        return span @ turn([x[0], x[0] / 2])[:, :k]

    values = np.array([f(x) for x in daemon.nodes([[0, 1]], 8)])
    job = daemon.upload({"name": "tall", "manifold": f"{kind}({n},{k})", "domain": [[0, 1]], "nodes": 8},
                        values=npy(values)).ok()
    found = daemon.flat_values("tall", [[0.37]]).reshape(n, k)
    assert getattr(maps, kind)(f([0.37]), found) <= job["bound"] < 1e-6
    assert np.abs(found.T @ found - np.eye(k)).max() < 1e-13
    assert daemon.memory("VmHWM") < 12 * values.nbytes
