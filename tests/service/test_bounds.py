"""Every form of /bound, against the formulas in 60 digits and against true errors."""
import mpmath
import numpy as np
import pytest

from tests.service import maps

mpmath.mp.dps = 60
SPD = maps.CASES["spd"]


def formulas(daemon, **request):
    return daemon.post("/bound", request).ok()


@pytest.mark.parametrize("epsilon, sigma, curvature", [
    (1e-3, 1, -1), (0.1, 2, -0.5), (1e-9, 800, -1), (1e-14, 1e-6, -3), (1e-200, 30, -5.5), (0.5, 1, -1e-20)])
def test_the_formulas(daemon, epsilon, sigma, curvature):
    kappa = mpmath.sqrt(-curvature)
    growth = epsilon * mpmath.exp(sigma * kappa) / (2 * sigma)
    sharp = 2 / kappa * mpmath.asinh(epsilon * mpmath.sinh(sigma * kappa) / (2 * sigma))
    expected = {"bound": sharp, "theorem": epsilon + sharp, "condition": mpmath.sinh(sigma * kappa) / (sigma * kappa),
                "theorem_simplified": epsilon + 2 / kappa * mpmath.log1p(growth)}
    report = formulas(daemon, epsilon=epsilon, sigma=sigma, curvature=curvature)
    assert report["evidence"] == "given"
    for key, value in expected.items():
        if np.isfinite(float(value)):
            assert report[key] == pytest.approx(float(value), rel=1e-12, abs=0)
        else:
            assert report[key] is None and key in report["warnings"][0]
    assert daemon.get(f"/bound?epsilon={epsilon}&sigma={sigma}&curvature={curvature}").ok() == report
    inverse = formulas(daemon, target=float(sharp), sigma=sigma, curvature=curvature)
    assert inverse["epsilon"] == pytest.approx(epsilon, rel=1e-11, abs=0) and inverse["bound"] <= float(sharp)


@pytest.mark.parametrize("sigma, curvature", [(2, 0), (2, 1), (0, 0)])
def test_without_negative_curvature_the_bound_is_epsilon(daemon, sigma, curvature):
    report = formulas(daemon, epsilon=0.01, sigma=sigma, curvature=curvature)
    assert [report[key] for key in ("bound", "theorem", "theorem_simplified", "condition")] == [0.01, 0.01, 0.01, 1]


@pytest.mark.parametrize("sigma, angle", [(0.5, 1), (3, 0.01), (6, 1e-4), (2, np.pi)])
def test_hyperbolic_pairs_of_norm_sigma_attain_the_bound(daemon, sigma, angle):
    a, b = ([np.sinh(sigma) * np.cos(turn), np.sinh(sigma) * np.sin(turn), np.cosh(sigma)] for turn in (0, angle))
    bound = formulas(daemon, epsilon=2 * sigma * np.sin(angle / 2), sigma=sigma, curvature=-1)["bound"]
    assert maps.hyperbolic(a, b) == pytest.approx(bound, rel=1e-9)
    assert daemon.distance("hyperbolic(2)", a, b) == pytest.approx(bound, rel=1e-9)


def test_the_corollary_for_retractions(daemon):
    report = formulas(daemon, epsilon=1e-3, sigma=1, curvature=-1,
                      retraction={"eta": 1e-4, "zeta": 5e-4, "lebesgue": 4})
    plain = formulas(daemon, epsilon=1.4e-3, sigma=1, curvature=-1)
    for key in ("bound", "theorem", "theorem_simplified"):
        assert report[key] == pytest.approx(plain[key] + 5e-4)


@pytest.mark.parametrize("nodes", [4, 9, 16])
def test_the_a_priori_bound_holds(daemon, name, nodes):
    case = maps.Case("euclidean(1)", lambda x: np.exp(x[0]) * np.cos(x[1]), lambda a, b: abs(a - b[0]))
    reach = (8 + 1 / 8) / 2
    analytic = {"rho": [8, 8], "magnitude": [np.exp(reach), np.e * np.cosh(reach)]}
    daemon.fit_grid(name, case.manifold, case.f, maps.SQUARE, nodes)
    report = daemon.bound(name, analytic=analytic)
    alone = formulas(daemon, analytic=analytic, nodes=nodes, sigma=3, curvature=0)
    assert report["evidence"] == alone["evidence"] == "analytic"
    assert report["parts"]["interpolation"] == alone["epsilon"] < 1e4 * 8.0 ** -nodes
    assert maps.errors(daemon, name, case, maps.dense(maps.SQUARE, 500))[0].max() <= report["bound"]
    assert daemon.bound(name, analytic={**analytic, "sample_error": 1e-3})["parts"]["input"] > 1e-3


def test_the_callers_epsilon(daemon):
    report = daemon.bound("hyperbolic", epsilon=1e-3)
    assert report["evidence"] == "given" and report["epsilon"] == 1e-3
    assert report["bound"] == pytest.approx(formulas(daemon, epsilon=1e-3, sigma=report["sigma"],
                                                     curvature=-1)["bound"])


def test_the_parts_add_up_and_the_point_tightens_them(daemon, name):
    daemon.fit_grid(name, SPD.manifold, SPD.f, maps.SQUARE, 12, sample_error=1e-7, compression={"tolerance": 1e-6})
    report = daemon.bound(name)
    parts = report["parts"].values()
    assert min(parts) > 0 and abs(sum(parts) - report["epsilon"]) < min(parts) / 100
    assert report["parts"]["input"] > 1e-7 and report["parts"]["truncation"] <= 1e-6
    assert report["epsilon"] < daemon.bound(name, x=[0.1, 0.2])["bound"] < report["bound"] < report["theorem"]
    assert daemon.get(f"/bound?surrogate={name}&x=0.1,0.2").ok()["bound"] == daemon.evaluate(
        name, [[0.1, 0.2]], bound=True)["bounds"][0]


def test_fresh_samples_validate_a_bound_or_raise_it(daemon, name):
    daemon.fit_grid(name, SPD.manifold, SPD.f, maps.SQUARE, 10)
    stored, points = daemon.bound(name), maps.uniform(maps.SQUARE, 100)

    def checked(points, scale=1):
        return daemon.bound(name, validation={"points": points, "values": [scale * SPD.f(x) for x in points]})

    report = checked(points)
    assert stored["evidence"] == "estimated" and report["evidence"] == "validated"
    assert report["measured"] == {"points": 100,
                                  "max": pytest.approx(maps.errors(daemon, name, SPD, points)[0].max(), 1e-4, abs=0)}
    wrong = checked(points, 1.001)
    assert wrong["bound"] > wrong["measured"]["max"] > stored["bound"] and wrong["warnings"]
    for stale in [points[:5], daemon.nodes(maps.SQUARE, 10), abs(points), np.tile(points[:2], (50, 1))]:
        assert checked(stale)["evidence"] == "estimated"
    assert daemon.bound(name) == stored


def test_an_unresolved_function_gets_no_bound(daemon, name):
    job = daemon.fit_grid(name, "euclidean(1)", lambda x: np.sin(40 * x[0]), [[-1, 1]], 12)
    report = daemon.bound(name)
    assert job["evidence"] == report["evidence"] == "none" and report["bound"] is None and report["warnings"]
    assert daemon.evaluate(name, [0.5], bound=True)["bounds"] == [None]


def test_each_rule_finds_its_base_point(daemon, name):
    angles = np.exp(daemon.nodes([[-3, 0.5]], 9)[:, 0])
    for rule, expected in [("geodesic", angles.mean()), ("karcher", angles.mean()), ([0, 1], np.pi / 2),
                           ("minimax", (angles[0] + angles[-1]) / 2)]:
        daemon.fit(name=name, manifold="sphere(1)", domain=[[-3, 0.5]], nodes=9, base_point=rule,
                   values=np.c_[np.cos(angles), np.sin(angles)])
        base = daemon.get(f"/surrogates/{name}/patches").ok()["patches"][0]["base_point"]
        assert np.arctan2(base[1], base[0]) == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("nodes", [[6, 9], [40, 50]])
def test_auto_is_near_the_best_rule(daemon, name, nodes):
    def f(x):
        return maps.CASES["hyperbolic"].f(4 * x if nodes[0] > 6 else x)

    bounds = {rule: daemon.fit_grid(name, "hyperbolic(3)", f, maps.SQUARE, nodes, base_point=rule)["bound"]
              for rule in ("auto", "geodesic", "karcher", "minimax")}
    assert bounds["auto"] <= 1.5 * min(bounds.values())
