"""POST /statistics against closed forms, and against quadrature in NumPy on curved manifolds."""
import select

import numpy as np
import pytest
from scipy import optimize, stats

from tests.service import maps
from tests.service.daemon import dumps, eventually, read_reply
from tests.service.maps import CASES, SQUARE

KEYS = "mean", "spread", "first_order", "total"
ENDLESS = {"surrogate": "krylov", "samples": 2 ** 21}


def study(daemon, name, **fields):
    return daemon.post("/statistics", {"surrogate": name, **fields}).ok()


def figures(reply):
    return np.hstack([maps.flat(reply[key]) for key in KEYS])


def assert_agrees(reply, slack=0, **expected):
    """Within twice the interval, which chance passes once in 1,500 times; the seeds are fixed."""
    for key, value in expected.items():
        error = np.array(reply["sampling_error"][key])
        assert (np.abs(np.ravel(reply[key]) - value) <= 2 * error + slack).all(), (key, reply, value)
        assert (error < 0.02 * (reply["spread"] if key in KEYS[:2] else 1)).all(), reply


def warned(reply, words):
    return any(words in warning for warning in reply["warnings"])


def fit_sum(daemon, name, domain, f=sum, nodes=6, **more):
    values = [f(x) for x in daemon.nodes(domain, nodes, scales=more.get("scales"))]
    daemon.fit(name=name, manifold="euclidean(1)", domain=domain, nodes=nodes, values=values, **more)


@pytest.fixture(scope="module")
def ishigami(daemon):
    """Fits it, and gives its figures."""
    fit_sum(daemon, "ishigami", [[-np.pi, np.pi]] * 3, nodes=[14, 22, 7], inputs=["a", "b", "c"],
            f=lambda x: np.sin(x[0]) * (1 + 0.1 * x[2] ** 4) + 7 * np.sin(x[1]) ** 2)
    a, b, both = (1 + 0.1 * np.pi ** 4 / 5) ** 2 / 2, 49 / 8, 0.01 * np.pi ** 8 * (1 / 18 - 1 / 50)
    variance = a + b + both
    return np.r_[3.5, np.sqrt(variance), np.array([a, b, 0, a + both, b, both]) / variance]


def test_ishigami_at_the_defaults(daemon, ishigami):
    for seed in range(3):
        reply = study(daemon, "ishigami", seed=seed)
        assert np.abs(figures(reply) - ishigami).max() < 0.005
        assert figures(reply["sampling_error"])[2:].max() <= 0.001
        assert reply["warnings"] == [] and reply["inputs"] == ["a", "b", "c"]


@pytest.mark.parametrize("samples", [256, 4096])
def test_the_intervals_cover_as_often_as_they_claim(daemon, ishigami, samples):
    replies = [study(daemon, "ishigami", samples=samples, seed=seed) for seed in range(150)]
    covered = np.array([np.abs(figures(each) - ishigami) <= figures(each["sampling_error"]) for each in replies])
    assert covered.mean(axis=0).min() > 0.88 and 0.92 < covered.mean() < 0.975


def test_the_interval_of_a_mean_allows_for_curvature(daemon, name):
    """Round a small circle near the equator, the cost is nearly level, and the mean moves far."""
    def circle(x, colatitude=1.4):
        return [np.sin(colatitude) * np.cos(x[0]), np.sin(colatitude) * np.sin(x[0]), np.cos(colatitude)]
    daemon.fit_grid(name, "sphere(2)", circle, [[0, 2 * np.pi]], 24)
    replies = [study(daemon, name, samples=256, seed=seed) for seed in range(100)]
    ratios = [maps.angle(each["mean"], [0, 0, 1]) / each["sampling_error"]["mean"] for each in replies]
    assert np.quantile(ratios, 0.93) < 1 < 4 * np.median(ratios)


def test_a_variance_that_rests_on_few_samples_is_called_that(daemon, name):
    fit_sum(daemon, name, SQUARE, lambda x: np.exp(-100 * x @ x), nodes=100)
    assert warned(study(daemon, name, samples=256), "too few to trust")
    assert study(daemon, name, samples=16384)["warnings"] == []


def test_a_seed_gives_the_same_reply_and_the_effort_is_as_asked(daemon, ishigami):
    reply = study(daemon, "ishigami", samples=1000, seed=7)
    assert reply["samples"] == 1024 and reply == daemon.post("/statistics?surrogate=ishigami&samples=1024&seed=7").ok()
    assert reply["total"] != study(daemon, "ishigami", samples=1000)["total"]
    loose, tight = (study(daemon, "ishigami", tolerance=tolerance) for tolerance in (0.05, 3e-4))
    assert loose["samples"] < tight["samples"] and figures(tight["sampling_error"])[2:].max() <= 3e-4


def by_quadrature(case, nodes=5):
    """The values on a Gauss grid with their weights, and the indices from all the pairs."""
    x, w = np.polynomial.legendre.leggauss(nodes)
    w = w / 2
    values = [case.f(np.array([a, b])) for a in x for b in x]
    squares = np.zeros((len(values),) * 2)
    for i, j in zip(*np.triu_indices(len(values), 1)):
        squares[i, j] = squares[j, i] = case.distance(values[i], values[j]) ** 2
    squares = squares.reshape((nodes,) * 4)
    total = np.array([np.einsum(f"{pair},a,b,c", squares, w, w, w) for pair in ("abcb", "abac")])
    total /= np.einsum("abcd,a,b,c,d", squares, w, w, w, w)
    return values, np.outer(w, w).ravel(), total


@pytest.mark.parametrize("key", CASES)
def test_every_manifold_agrees_with_quadrature(daemon, name, key):
    """The maps flip signs and scramble bases from point to point."""
    case = CASES[key]
    if not case.exact:
        case = case._replace(distance=lambda a, b: daemon.distance(case.manifold, a, b))
    daemon.fit_grid(name, case.manifold, case.f, SQUARE, 9)
    reply = study(daemon, name, samples=4096 if case.exact else 512)
    values, weights, total = by_quadrature(case)
    spread = np.sqrt(weights @ [case.distance(reply["mean"], value) ** 2 for value in values])
    tangents = daemon.post("/log", {"manifold": case.manifold, "base_point": reply["mean"], "values": values}).ok()
    errors = reply["sampling_error"]
    assert np.linalg.norm(weights @ tangents["tangents"]) < 2 * errors["mean"] < 0.02 * spread
    assert abs(reply["spread"] - spread) < 2 * errors["spread"] < 0.02 * spread
    for key, expected in ("total", total), ("first_order", 1 - total[::-1]):
        assert (np.abs(reply[key] - expected) < 2 * np.array(errors[key])).all() and max(errors[key]) < 0.05
    assert reply["warnings"] == []


@pytest.mark.parametrize("manifold, lift, distance", [
    ("sphere(2)", lambda r, a: [np.sin(r) * np.cos(a), np.sin(r) * np.sin(a), np.cos(r)], maps.angle),
    ("hyperbolic(2)", lambda r, a: [np.sinh(3 * r) * np.cos(a), np.sinh(3 * r) * np.sin(a), np.cosh(3 * r)],
     maps.hyperbolic)])
def test_the_mean_of_a_wide_cloud_is_the_least_that_scipy_finds(daemon, name, manifold, lift, distance):
    daemon.fit_sampled(lambda x: lift(*x), name=name, manifold=manifold, domain=[[0.5, 1.5], [0, 3]], tolerance=1e-7)
    x, w = np.polynomial.legendre.leggauss(12)
    values = [lift(1 + a / 2, 1.5 + 1.5 * b) for a in x for b in x]
    roots = np.sqrt(np.outer(w, w).ravel() / 4)
    best = optimize.least_squares(lambda p: roots * [distance(lift(*p), value) for value in values],
                                  [0.5, 1.5], xtol=1e-12, ftol=1e-12)
    reply = study(daemon, name)
    assert distance(reply["mean"], lift(*best.x)) < 2 * reply["sampling_error"]["mean"] < 1e-3
    assert_agrees(reply, 1e-6, spread=np.sqrt(2 * best.cost))


def arc(size):
    return lambda x: [np.cos(x[0]), np.sin(x[0])] + [0] * (size - 2)


@pytest.mark.parametrize("manifold, f, reach, spread, is_unique", [
    ("torus(1)", list, 3, np.sqrt(3), True), ("torus(1)", list, np.pi, np.pi / np.sqrt(3), False),
    ("quaternion", arc(4), np.pi / 2, np.pi / np.sqrt(3), False),
    ("sphere(2)", arc(3), 2.2, 2.2 / np.sqrt(3), True),
    ("sphere(2)", arc(3), np.pi, np.pi / 2, False),  # The poles, though every value is on the equator.
    ("sphere(99)", arc(100), 1.5, 1.5 / np.sqrt(3), True), ("sphere(99)", arc(100), 3, None, False)])
def test_a_mean_that_may_not_be_unique_is_called_that(daemon, name, manifold, f, reach, spread, is_unique):
    daemon.fit_sampled(f, name=name, manifold=manifold, domain=[[-reach, reach]], tolerance=1e-7)
    for seed in range(3):
        reply = study(daemon, name, samples=8192, seed=seed)
        assert warned(reply, "not be unique") != is_unique
        assert spread is None or reply["spread"] == pytest.approx(spread, abs=1e-3)


def test_indices_that_curvature_takes_out_of_range_are_called_that(daemon, name):
    def polar(x):
        return [np.sinh(x[0]) * np.cos(x[1]), np.sinh(x[0]) * np.sin(x[1]), np.cosh(x[0])]
    daemon.fit_sampled(polar, name=name, manifold="hyperbolic(2)", domain=[[0, 6], [0, 4]], tolerance=1e-3)
    reply = study(daemon, name, samples=4096)
    assert reply["total"][1] > 1.1 and warned(reply, "curvature")


def test_long_iterated_distances_are_called_unsure(daemon, name):
    daemon.fit_grid(name, "general_linear(1)", np.exp, [[-2, 2]], 6)
    reply = study(daemon, name, samples=1024)
    assert warned(reply, "may not be the shortest")
    assert_agrees(reply, mean=1, spread=2 / np.sqrt(3))


def test_a_tall_surrogate_agrees_with_its_full_values(daemon):
    def f(x):
        return daemon.flat_values("krylov", [1.5 + x / 2]).reshape(1000, 5)
    values, weights, total = by_quadrature(maps.Case(None, f, maps.grassmann), 4)
    reply = study(daemon, "krylov", samples=2048)
    mean = np.array(reply["mean"])
    assert np.abs(mean.T @ mean - np.eye(5)).max() < 1e-12
    assert_agrees(reply, 1e-5, total=total, spread=np.sqrt(weights @ [maps.grassmann(mean, v) ** 2 for v in values]))


@pytest.mark.parametrize("manifold, shape", [
    ({"type": "euclidean", "n": 80, "weights": list(range(1, 81))}, (80,)), ("sphere(79)", (80,)),
    ("psd(40,2)", (40, 2)), ("stiefel(40,2)", (40, 2)), ("complex_grassmann(40,1)", (40, 1, 2))])
def test_the_reduced_basis_changes_no_figure(daemon, name, manifold, shape):
    """An empty `part` is the whole value, and is studied in full."""
    start, move = maps.field(shape, 0, 3)([1, 1]), maps.field(shape, 1)
    lift = (lambda a: np.linalg.qr(a)[0]) if "stiefel" in manifold else maps.unit
    daemon.fit_grid(name, manifold, lambda x: lift(start + move(x)), SQUARE, 8)
    reduced, full = (figures(study(daemon, name, samples=256, **part)) for part in ({}, {"part": []}))
    assert reduced == pytest.approx(full, abs=1e-4) and reduced.tolist() != full.tolist()


def lognormal(mean, deviation):
    variance = np.log1p((deviation / mean) ** 2)
    return stats.lognorm(np.sqrt(variance), scale=mean * np.exp(-variance / 2))


@pytest.mark.parametrize("given, law, low, high, warns", [
    (None, stats.loguniform(1, 100), 1, 100, False),
    ([2, 50], stats.loguniform(2, 50), 2, 50, False),
    ({"type": "uniform", "high": 30}, stats.uniform(1, 29), 1, 30, False),
    ({"mean": 50, "deviation": 5}, stats.norm(50, 5), 1, 100, False),
    ({"mean": 90, "deviation": 10}, stats.norm(90, 10), 1, 100, True),
    ({"mean": 90, "deviation": 10, "low": 85, "high": 100}, stats.norm(90, 10), 85, 100, False),
    ({"type": "log_normal", "mean": 10, "deviation": 3}, lognormal(10, 3), 1, 100, False),
    ({"type": "log_normal", "mean": 20, "deviation": 30}, lognormal(20, 30), 1, 100, True)])
def test_distributions_are_in_the_inputs_own_units(daemon, name, given, law, low, high, warns):
    fit_sum(daemon, name, [[1, 100], [0, 30]], nodes=[18, 6], scales=["log", "linear"])
    reply = study(daemon, name, distributions=[given, None])
    mean, square = (law.expect(lambda x: x ** power, lb=low, ub=high, conditional=True) for power in (1, 2))
    variances = np.array([square - mean ** 2, 75])
    shares = variances / variances.sum()
    assert_agrees(reply, 1e-7, mean=mean + 15, spread=np.sqrt(variances.sum()), first_order=shares, total=shares)
    lost = law.cdf(low) + law.sf(high)
    assert reply["distributions"][0].get("cut_off", 0) == pytest.approx(lost, abs=1e-12)
    assert warned(reply, f"{100 * lost:.3g}% of input 0") if warns else reply["warnings"] == []
    assert figures(study(daemon, name, distributions=reply["distributions"])).tolist() == figures(reply).tolist()


def test_a_log_scale_that_the_fit_chose_leaves_the_input_uniform(daemon, name):
    domain = [[1, 1000], [0, 1]]
    job = daemon.fit_sampled(lambda x: np.log(x[0]) + x[1], name=name, manifold="euclidean(1)", domain=domain,
                             tolerance=1e-4)
    assert job["scales"][0] == "log"
    assert_agrees(study(daemon, name), 1e-4, mean=1000 / 999 * np.log(1000) - 0.5)
    logarithmic = study(daemon, name, distributions=[{"type": "log_uniform"}, None])
    assert_agrees(logarithmic, 1e-4, mean=np.log(1000) / 2 + 0.5)


def test_a_periodic_input_wraps(daemon, name):
    fit_sum(daemon, name, [[0, 360]], lambda x: np.cos(np.radians(x[0])), nodes=9, scales="periodic")
    normal = study(daemon, name, distributions=[{"mean": 720, "deviation": np.degrees(1)}])
    assert_agrees(normal, mean=np.exp(-0.5), first_order=1, total=1)
    assert normal["distributions"][0]["cut_off"] == 0 and normal["warnings"] == []
    assert_agrees(study(daemon, name, distributions=[[270, 450]]), mean=2 / np.pi)
    assert_agrees(study(daemon, name), 1e-12, mean=0, spread=np.sqrt(0.5))


def test_a_time_takes_dates(daemon, name):
    days = [f"2026-03-0{day}" for day in range(1, 10)]
    daemon.fit(name=name, manifold="euclidean(1)", points=days, values=list(range(1, 10)), inputs=["day"])
    assert_agrees(study(daemon, name, distributions={"day": days[1:3]}), 1e-6, mean=2.5, spread=12 ** -0.5)
    normal = {"mean": days[4], "deviation": 43200}
    assert_agrees(study(daemon, name, distributions=[normal]), 1e-6, mean=5, spread=0.5)
    assert study(daemon, name, distributions=[days[6]])["mean"] == pytest.approx([7])
    daemon.post("/statistics", {"surrogate": name, "distributions": ["2027-01-01"]}).error(
        422, "distributions[0]", "2026-03-09")


def test_fixed_inputs_have_no_share(daemon, ishigami):
    for fixed in 2, [2, 2], {"value": 2}, {"mean": 2, "deviation": 0}:
        reply = study(daemon, "ishigami", distributions={"c": fixed}, samples=4096)
        shares = np.array([2.6 ** 2 / 2, 49 / 8, 0]) / (2.6 ** 2 / 2 + 49 / 8)
        assert_agrees(reply, first_order=shares, total=shares)
        assert reply["total"][2] == reply["sampling_error"]["total"][2] == 0
    point = study(daemon, "ishigami", distributions={"0": 1, "b": 0, "2": 0})
    assert point["mean"] == pytest.approx([np.sin(1)]) and point["spread"] == 0
    assert point["total"] == [None] * 3 and warned(point, "Every input is fixed")


@pytest.mark.parametrize("key", ["euclidean", "quaternion", "grassmann", "spd", "stiefel", "product"])
def test_a_constant_has_no_indices(daemon, name, key):
    case, x = CASES[key], np.array([0.3, 0.4])
    daemon.fit_grid(name, case.manifold, lambda _: case.f(x), SQUARE, 5)
    reply = study(daemon, name, samples=256)
    assert reply["first_order"] == reply["total"] == [None, None] and warned(reply, "constant")
    assert max(reply["spread"], case.distance(reply["mean"], case.f(x))) < 1e-13


@pytest.mark.parametrize("scale, shift", [(1e-250, 0), (1e140, 0), (1, 1e9)])
def test_the_size_of_the_values_does_not_matter(daemon, name, scale, shift):
    fit_sum(daemon, name, SQUARE, lambda x: shift + scale * (x[0] + 2 * x[1]))
    assert_agrees(study(daemon, name), mean=shift, spread=scale * np.sqrt(5 / 3), total=[0.2, 0.8])


def test_fifty_inputs(daemon, name):
    slopes, domain = np.arange(50), [[-1, 1]] * 50
    points = maps.uniform(domain, 200)
    daemon.fit(name=name, manifold="euclidean(1)", domain=domain, points=points, values=points @ slopes)
    reply, shares = study(daemon, name, samples=8192), slopes ** 2 / (slopes @ slopes)
    assert np.abs(reply["total"] - shares).max() < 1e-3 and np.abs(reply["first_order"] - shares).max() < 5e-3


def test_a_part_is_studied_in_its_own_units(daemon, name):
    def f(x):
        return [[np.cos(x[0]), np.sin(x[0])], [1e9 * x[1], x[0] + 2 * x[1]]]
    daemon.fit_grid(name, "product(sphere(1),euclidean(2,weights=[1e-9,1]),weights=[1,2])", f, SQUARE, 6)
    assert_agrees(study(daemon, name), total=np.array([5, 20]) / 25, spread=np.sqrt(25 / 3))
    assert_agrees(study(daemon, name, part=0), 1e-12, mean=[1, 0], spread=3 ** -0.5, total=[1, 0])
    assert_agrees(study(daemon, name, part=[1, 1]), mean=0, spread=np.sqrt(5 / 3), total=[0.2, 0.8])
    large, whole = (study(daemon, name, samples=1024, part=part) for part in ([1, 0], []))
    assert large["spread"] == pytest.approx(1e9 / np.sqrt(3), 1e-2)
    assert large["bound"] == pytest.approx(whole["bound"] / 2e-9)
    daemon.post("/statistics", {"surrogate": name, "part": [0, 0]}).error(422, "part[1]", "sphere has no parts")
    daemon.post("/statistics", {"surrogate": name, "part": 2}).error(422, "part")


def test_the_surrogates_own_error_is_weighed_against_the_spread(daemon, name):
    fit_sum(daemon, name, [[0, 1]], sample_error=1e-3)
    whole, narrow, point = (study(daemon, name, distributions=[[0, high]]) for high in (1, 0.05, 0.001))
    assert whole["bound"] == pytest.approx(daemon.bound(name)["bound"], 0.01) and whole["warnings"] == []
    assert warned(narrow, "% of the spread") and warned(point, "exceeds the spread")
    fit_sum(daemon, name, [[0, 1]], lambda x: np.sin(90 * x[0]))
    unresolved = study(daemon, name)
    assert unresolved["bound"] is None and warned(unresolved, "no error bound")


@pytest.mark.parametrize("fields, field, words", [
    ({"distributions": [None]}, "distributions", "each of the 3"),
    ({"distributions": "normal"}, "distributions", "a list"),
    ({"distributions": {"d": 1}}, "distributions.d", "Known: a, b, c"),
    ({"distributions": {"3": 1}}, "distributions.3", "from 0 to 2"),
    ({"distributions": {"a": 1, "0": 2}}, "distributions.0", "twice"),
    ({"distributions": [None, [0, 4], None]}, "distributions[1][1]", "outside the domain"),
    ({"distributions": {"a": [1, 0]}}, "distributions.a", "below its second"),
    ({"distributions": {"a": [0, 1, 2]}}, "distributions.a", "[low, high]"),
    ({"distributions": {"a": [0, None]}}, "distributions.a[1]", "number"),
    ({"distributions": {"a": True}}, "distributions.a", "number"),
    ({"distributions": {"a": "2026-03-01"}}, "distributions.a", "not fitted to dates"),
    ({"distributions": {"a": {"mean": 9, "deviation": 1}}}, "distributions.a.mean", "outside the domain"),
    ({"distributions": {"a": {"mean": 0}}}, "distributions.a.deviation", "required"),
    ({"distributions": {"a": {"mean": 0, "std": 1}}}, "distributions.a.std", "deviation"),
    ({"distributions": {"a": {"mean": 0, "deviation": -1}}}, "distributions.a.deviation", "not negative"),
    ({"distributions": {"a": {"mean": 0, "deviation": 1, "low": 1}}}, "distributions.a.mean", "from `low`"),
    ({"distributions": {"a": {"type": "log_normal", "mean": 0, "deviation": 1}}}, "distributions.a.mean", "positive"),
    ({"distributions": {"a": {"type": "log_uniform"}}}, "distributions.a.low", "positive"),
    ({"distributions": {"a": {"type": "uniform", "mean": 0}}}, "distributions.a.mean", "normal"),
    ({"distributions": {"a": {"value": 0, "low": 0}}}, "distributions.a.low", "fixed"),
    ({"distributions": {"a": {"type": "beta"}}}, "distributions.a.type", "log_normal"),
    ({"samples": 0}, "samples", "0"), ({"tolerance": 0}, "tolerance", "above 0"), ({"seed": -1}, "seed", "-1"),
    ({"samples": 64, "tolerance": 1}, "tolerance", "one of them")])
def test_a_bad_request_names_its_field(daemon, ishigami, fields, field, words):
    daemon.post("/statistics", {"surrogate": "ishigami", **fields}).error(422, field, words)


def test_work_is_limited(daemon, ishigami, start):
    limited = start("--max-batch", 6000)
    limited.put("ishigami", daemon.export("ishigami")).ok()
    limited.post("/statistics", {"surrogate": "ishigami", "samples": 2000}).error(413, "samples", "--max-batch")
    reply = study(limited, "ishigami")
    assert reply["samples"] == 1024 and warned(reply, "--max-batch")
    slow = start("--compute-timeout", 0.2)
    slow.put("krylov", daemon.export("krylov")).ok()
    slow.post("/statistics", ENDLESS).error(413, None, "--compute-timeout")


def begin_endless(daemon):
    body = dumps(ENDLESS)
    return daemon.connect(b"POST /statistics HTTP/1.1\r\nHost: localhost\r\nContent-Length: %d\r\n\r\n%s"
                          % (len(body), body))


def test_studies_hold_up_nothing_else_and_end_with_their_client_or_the_daemon(daemon, start):
    busy = start("--http-threads", 1, "--workers", 1, "--max-connections", 40)
    for each in "sphere", "krylov":
        busy.put(each, daemon.export(each)).ok()
    # More than there are threads for other requests, and one more than may wait.
    studies = [begin_endless(busy) for _ in range(12)]
    refused, = eventually(lambda: select.select(studies, [], [], 0)[0])
    read_reply(refused).error(503, None, "under way")
    studies.remove(refused)
    assert busy.flat_values("sphere", maps.uniform(SQUARE, 20000)).shape == (20000, 3)
    assert busy.distance("euclidean(1)", 1, 3) == 2 and len(busy.listed("surrogates")) == 2
    assert select.select(studies, [], [], 0)[0] == []
    for connection in studies[1:]:
        connection.close()
    eventually(lambda: busy.post("/statistics", {"surrogate": "sphere", "samples": 64}).status == 200)
    busy.stop()
    read_reply(studies[0]).error(503, None, "stopping")


def test_a_replica_answers_a_read_token_by_itself(daemon, start):
    replica = start("--follow", daemon.url, "--token", "write", "--read-token", "read", token="read")
    assert study(replica, "sphere@1", samples=256) == study(daemon, "sphere@1", samples=256)
    assert replica.metric("cache_entries") == 1
