"""Log and periodic inputs, and many inputs, against closed forms and NumPy."""
import ctypes

import numpy as np
import pytest
from numpy.polynomial import chebyshev
from scipy.spatial.transform import Rotation

from tests.service import maps
from tests.service.daemon import BUILD, npy
from tests.service.test_fixtures import read

DOMAIN, SCALES = [[1e2, 1e7], [-90, 270]], ["log", "periodic"]
TURN = [[0, 2 * np.pi]]


def fit_grid(daemon, name, f, domain, scales, nodes, kind=1, manifold="euclidean(1)", **more):
    values = [f(x) for x in daemon.nodes(domain, nodes, kind=kind, scales=scales)]
    return daemon.fit(name=name, manifold=manifold, domain=domain, scales=scales, nodes=nodes, kind=kind,
                      values=values, **more)


def drag(x):
    return 24 / np.sqrt(x[0]) + np.log10(x[0]) * np.exp(np.sin(np.radians(x[1]) + 1)) / 5


def drag_slopes(x):
    angle = np.radians(x[1]) + 1
    wave = np.exp(np.sin(angle)) / 5
    return [-12 * x[0] ** -1.5 + wave / (x[0] * np.log(10)), np.log10(x[0]) * wave * np.cos(angle) * np.pi / 180]


def spread_out(count, seed=0):
    """Over DOMAIN, with angles that whole turns can be added to without rounding."""
    points = maps.uniform([[2, 7], DOMAIN[1]], count, seed)
    return np.c_[10 ** points[:, 0], np.floor(8 * points[:, 1]) / 8]


def turned(points):
    return points + np.outer(np.resize([1, -1, 7, -10 ** 12, 10 ** 9], len(points)), [0, 360])


@pytest.fixture(scope="module")
def wing(daemon):
    fit_grid(daemon, "scaled_wing", drag, DOMAIN, SCALES, [22, 27])
    return "scaled_wing"


@pytest.mark.parametrize("kind", [1, 2])
def test_nodes(daemon, kind):
    points = daemon.nodes(DOMAIN, [7, 6], kind=kind, scales=SCALES).reshape(7, 6, 2)
    unit = chebyshev.chebpts1(7) if kind == 1 else chebyshev.chebpts2(7)
    assert points[:, 0, 0] == pytest.approx(10 ** (4.5 + 2.5 * unit), rel=1e-14)
    assert points[0, :, 1] == pytest.approx(np.arange(-90, 270, 60), abs=1e-13)
    assert kind == 1 or points[[0, -1], 0, 0].tolist() == DOMAIN[0]


@pytest.mark.parametrize("domain, scales, field, words", [
    ([[1, 2], [0, 1]], ["linear", "log"], "scales[1]", ["positive", "input 1"]),
    ([[1, 2], [-2, -1]], "log", "scales", ["positive", "input 1"]),
    ([[1, 2], [1, 2]], ["log"], "scales", ["2 inputs", "list of 1"]),
    ([[1, 2], [1, 2]], ["log", "cyclic"], "scales[1]", ["cyclic", "periodic"]),
    ([[1, 2]], 1, "scales", ["linear"])])
def test_bad_scales(daemon, domain, scales, field, words):
    daemon.post("/nodes", {"domain": domain, "nodes": 3, "scales": scales}).error(422, field, *words)


@pytest.mark.parametrize("nodes", [1, 2, 3, 8, 9, 64])
def test_a_periodic_grid_gives_the_trigonometric_interpolant(daemon, name, nodes):
    values, x = np.random.default_rng(nodes).normal(size=nodes), np.linspace(-7, 7, 101)
    daemon.fit(name=name, manifold="euclidean(1)", domain=TURN, scales="periodic", nodes=nodes, values=values,
               compression={"method": "none"})
    waves = np.exp(1j * np.outer(x, np.fft.fftfreq(nodes, 1 / nodes)))
    assert daemon.flat_values(name, x[:, None])[:, 0] == pytest.approx((waves @ np.fft.fft(values)).real / nodes,
                                                                       abs=1e-12)


def test_a_log_grid_gives_the_interpolant_in_the_logarithm(daemon, name):
    fit_grid(daemon, name, lambda x: np.cbrt(x[0]), [[1e-3, 1e3]], "log", 6, compression={"method": "none"})
    expected = chebyshev.chebinterpolate(lambda t: 10 ** t, 5)
    x = np.geomspace(1e-4, 1e4, 50)
    assert daemon.flat_values(name, x[:, None], "&outside=extrapolate")[:, 0] == pytest.approx(
        chebyshev.chebval(np.log10(x) / 3, expected), abs=1e-12)


def test_values_and_jacobians_are_in_the_users_units(daemon, wing):
    points = spread_out(100)
    reply = daemon.evaluate(wing, points, jacobian=True, bound=True)
    errors = abs(maps.flat(reply["values"]) - drag(points.T))
    assert (errors <= reply["bounds"]).all() and max(reply["bounds"]) < 1e-10
    per_unit = np.c_[points[:, 0], np.full(100, 57)]
    assert np.squeeze(reply["jacobians"]) * per_unit == pytest.approx(np.transpose(drag_slopes(points.T)) * per_unit,
                                                                      abs=1e-9)
    assert daemon.get(f"/surrogates/{wing}").ok()["scales"] == SCALES
    assert daemon.get("/surrogates/sphere").ok()["scales"] == ["linear", "linear"]


@pytest.mark.parametrize("outside", ["error", "clamp", "extrapolate"])
def test_a_periodic_input_wraps_whatever_outside_says(daemon, wing, outside):
    points = spread_out(40)
    for options in [{}, {"jacobian": True, "bound": True}]:
        assert daemon.evaluate(wing, turned(points), outside=outside, **options) == daemon.evaluate(
            wing, points, **options)
    single = daemon.post("/evaluate", {"surrogate": wing, "x": [1e3, 3645], "outside": outside}).ok()
    assert single["value"] == pytest.approx([drag([1e3, 45])], abs=1e-10)


def test_only_the_other_inputs_can_be_outside(daemon, wing):
    request = {"surrogate": wing, "x": [0, 405]}
    daemon.post("/evaluate", request).error(422, "x[0]", "outside the domain")
    daemon.post("/evaluate", {**request, "outside": "extrapolate"}).error(422, "x[0]", "log scale", "not positive")
    assert daemon.post("/evaluate", {**request, "outside": "clamp"}).ok()["value"] == pytest.approx([drag([100, 45])])
    reply = daemon.post(f"/evaluate?surrogate={wing}", npy([[1e3, 0], [1e3, np.inf]]),
                        {"Content-Type": "application/x-npy"})
    reply.error(422, "points[1][1]", "finite")


def test_the_seam_is_smooth(daemon, name):
    """On a grid too coarse to hide a jump under its accuracy."""
    fit_grid(daemon, name, drag, DOMAIN, SCALES, [4, 6])
    reply = daemon.evaluate(name, [[1e4, -90], [1e4, 270], [1e4, np.nextafter(270, 0)]], jacobian=True)
    for key in "values", "jacobians":
        assert reply[key][0] == reply[key][1]
        assert maps.flat(reply[key][2]) == pytest.approx(maps.flat(reply[key][0]), rel=1e-13)


def test_bounds_and_validation_wrap(daemon, wing):
    assert daemon.bound(wing, x=[1e3, 765]) == daemon.bound(wing, x=[1e3, 45])
    points = spread_out(60)
    near, far = (daemon.bound(wing, validation={"points": x, "values": drag(points.T)})
                 for x in (points, turned(points)))
    assert near == far and far["evidence"] == "validated"
    one = np.tile(points[:1], (5, 1))
    again = daemon.bound(wing, validation={"points": turned(one), "values": drag(one.T)})
    assert "4 of the validation points repeat" in again["warnings"][0]


def test_um_bridge_wraps(daemon, wing):
    request = {"name": wing, "input": [[1e3, 45 - 720]]}
    assert daemon.post("/Evaluate", request).ok()["output"][0] == pytest.approx([drag([1e3, 45])])
    gradient = daemon.post("/Gradient", {**request, "inWrt": 0, "outWrt": 0, "sens": [1]}).ok()["output"]
    assert gradient == pytest.approx(drag_slopes([1e3, 45]))


@pytest.mark.outside
def test_the_library_wraps(daemon, wing):
    library, file = ctypes.CDLL(str(BUILD / "libtangent.so.1")), daemon.export(wing)
    library.tangent_open_memory.restype = library.tangent_workspace_new.restype = ctypes.c_void_p
    surrogate = ctypes.c_void_p(library.tangent_open_memory(file, ctypes.c_size_t(len(file)), None, ctypes.c_size_t()))
    work = ctypes.c_void_p(library.tangent_workspace_new(surrogate))
    points = spread_out(50)
    far, values, slopes, bound = turned(points), np.zeros(50), np.zeros(2), np.zeros(1)
    assert library.tangent_evaluate_batch(work, ctypes.c_size_t(50), far.ctypes, values.ctypes) == 0
    assert library.tangent_jacobian(work, far.ctypes, slopes.ctypes) == 0
    assert library.tangent_bound_at(work, far.ctypes, bound.ctypes) == 0
    assert abs(values - drag(points.T)).max() <= bound[0] < 1e-10 and slopes == pytest.approx(drag_slopes(points[0]))
    assert library.tangent_evaluate(work, np.array([1e3, np.nan]).ctypes, values.ctypes) == 1
    library.tangent_workspace_free(work)
    library.tangent_close(surrogate)


def test_the_documented_layout_is_enough_to_evaluate(daemon, name):
    fit_grid(daemon, name, drag, DOMAIN, SCALES, [5, 4], compression={"method": "none"})
    metadata, arrays = read(daemon.export(name))
    assert metadata["format_version"] == "2" and arrays["domain"].tolist() == [[1e2, 1e7, 1], [-90, 270, 2]]
    assert arrays["polynomials.layouts"].tolist() == [[0, 0, 1, 0, 5, 4, 5, 4, 0, 1]]
    points = spread_out(20)
    angle = np.pi * (points[:, 1] - 90) / 180
    rows = chebyshev.chebval((np.log10(points[:, 0]) - 4.5) / 2.5, arrays["polynomials.numbers"].reshape(5, 4))
    tangents = (rows * [np.ones(20), np.cos(angle), np.sin(angle), np.cos(2 * angle)]).sum(0)
    assert daemon.flat_values(name, points)[:, 0] == pytest.approx(arrays["patches.base_points"][0] + tangents,
                                                                   abs=1e-13)
    assert read(daemon.export("sphere"))[0]["format_version"] == "1"


@pytest.mark.parametrize("method", ["sthosvd", "hosvd", "tt", "cp"])
def test_compression_on_a_manifold(daemon, name, method):
    def f(x):
        angle = np.radians(x[1])
        return Rotation.from_rotvec([drag(x) / 4, np.cos(angle) / 2, np.sin(angle + np.log(x[0]) / 9)]).as_matrix()

    job = fit_grid(daemon, name, f, DOMAIN, SCALES, [18, 24], manifold="rotation(3)",
                   compression={"method": method, "tolerance": 1e-4})
    points = maps.dense([[2, 7], DOMAIN[1]], 1000)
    points[:, 0] = 10 ** points[:, 0]
    worst = max(maps.rotation(value.reshape(3, 3), f(x)) for x, value in zip(points, daemon.flat_values(name, points)))
    assert 100 * daemon.bound(name)["parts"]["interpolation"] < worst <= job["bound"] < 1.1e-4


def test_the_reduced_output_keeps_the_scales(daemon, name):
    directions = np.random.default_rng(0).normal(size=(2, 40))
    fit_grid(daemon, name, lambda x: [drag(x), 1] @ directions, DOMAIN, SCALES, [22, 27], manifold="euclidean(40)")
    points, basis = spread_out(10), np.array(daemon.get(f"/surrogates/{name}/basis").ok()["basis"])
    reduced = np.array(daemon.evaluate(name, turned(points), output="reduced")["values"])
    assert reduced @ basis.T == pytest.approx(np.c_[drag(points.T), np.ones(10)] @ directions, abs=1e-9)


WAVES = {
    "entire": lambda x: np.exp(np.sin(x + 1)),
    "pole": lambda x: 1 / (1.3 + np.cos(x + 2)),
    "odd_harmonics": lambda x: np.tanh(2 * np.sin(x)),
    "odd_harmonics_of_three": lambda x: np.tanh(np.sin(3 * x + 1)),
    "three_blades": lambda x: 1 / (2 + np.sin(3 * x)),
    "five_blades": lambda x: np.exp(np.cos(5 * x + 1)),
    "out_of_balance": lambda x: np.exp(np.sin(4 * x + 1)) + np.cos(x) / 2,
}


@pytest.mark.parametrize("wave", WAVES)
def test_periodic_bounds_hold(daemon, name, wave):
    f, x, bounded = WAVES[wave], np.linspace(0, 2 * np.pi, 4000, endpoint=False), 0
    for nodes in [*range(7, 41), 60, 61, 90, 128, 255]:
        fit_grid(daemon, name, lambda x: f(x[0]), TURN, "periodic", nodes)
        worst, checks = abs(daemon.flat_values(name, x[:, None])[:, 0] - f(x)).max(), maps.uniform(TURN, 100, nodes)
        for report in daemon.bound(name), daemon.bound(name, validation={"points": checks, "values": f(checks)}):
            bounded += report["bound"] is not None
            assert report["bound"] is None or worst <= report["bound"], (nodes, report["evidence"])
    assert bounded >= 25


@pytest.mark.parametrize("nodes", [20, 33, 128])
def test_a_step_at_the_seam_has_no_bound_or_is_within_it(daemon, name, nodes):
    def bound(step):
        return fit_grid(daemon, name, lambda x: np.sin(x[0]) + step * x[0] / (2 * np.pi), TURN, "periodic",
                        nodes)["bound"]

    assert bound(0.1) is None and 1e-4 < bound(1e-4) < 2e-3


def test_the_sample_error_meets_the_lebesgue_constant(daemon, name):
    fit_grid(daemon, name, lambda x: np.sin(x[0]), TURN, "periodic", 15, sample_error=1e-6)
    offsets = np.pi / 15 - np.arange(15) * 2 * np.pi / 15
    lebesgue = abs(np.sin(15 * offsets / 2) / (15 * np.sin(offsets / 2))).sum()
    assert lebesgue <= daemon.bound(name)["parts"]["input"] / 1e-6 <= 1.02 * lebesgue


def test_a_loop_that_no_chart_holds_is_torn_at_the_seam(daemon, name):
    """Seen from its middle, a full turn leaves the chart only between the last node and the first."""
    job = fit_grid(daemon, name, lambda x: [np.cos(x[0]), np.sin(x[0])], TURN, "periodic", 12, manifold="sphere(1)",
                   base_point=[np.cos(2.9), np.sin(2.9)])
    assert not job["converged"] and job["bound"] is None and "leaves the chart" in job["warnings"][0]


def test_the_a_priori_bound(daemon, name, wing):
    analytic = {"rho": 8, "magnitude": 10 ** ((8 + 1 / 8) / 2)}
    daemon.post("/bound", {"surrogate": wing, "analytic": analytic}).error(422, "analytic", "periodic")
    fit_grid(daemon, name, lambda x: np.cbrt(x[0]), [[1e-3, 1e3]], "log", 10)
    x = np.geomspace(1e-3, 1e3, 500)
    worst = abs(daemon.flat_values(name, x[:, None])[:, 0] - np.cbrt(x)).max()
    assert worst <= daemon.bound(name, analytic=analytic)["bound"] < 100 * worst


@pytest.mark.parametrize("domain", [DOMAIN, None], ids=["whole", "of_the_points"])
def test_a_grid_is_recognised_among_data(daemon, name, domain):
    points = np.random.default_rng(0).permutation(daemon.nodes(DOMAIN, [22, 27], scales=SCALES))
    if not domain:
        domain = [[points[:, 0].min(), points[:, 0].max()], DOMAIN[1]]
    job = daemon.fit(name=name, manifold="euclidean(1)", domain=domain, scales=SCALES, points=points + [0, 720],
                     values=drag(points.T))
    checks = np.clip(spread_out(200), *np.transpose(domain))
    assert "cross_validation" not in job
    assert abs(daemon.flat_values(name, checks)[:, 0] - drag(checks.T)).max() <= job["bound"] < 1e-10


def test_a_log_trajectory_has_gaps_only_in_its_logarithm(daemon, name):
    def f(x):
        return np.sin(6 * np.log(x))

    x = np.geomspace(1e-8, 1e8, 4000)
    x = x[(x < 1e-4) | (x > 1e-2)]
    job = daemon.fit(name=name, manifold="euclidean(1)", scales="log", points=x[:, None],
                     values=f(x) + np.random.default_rng(0).normal(0, 1e-6, len(x)))
    assert sum("There is no data" in warning for warning in job["warnings"]) == 1
    checks = np.geomspace(1e-8, 1e8, 1001)[1:-1]
    reply = daemon.evaluate(name, checks[:, None], bound=True)
    bounds, errors = np.array(reply["bounds"], float), abs(maps.flat(reply["values"]) - f(checks))
    covered = (checks < 0.99e-4) | (checks > 1.01e-2)
    assert np.isnan(bounds[(checks > 1.1e-4) & (checks < 0.9e-2)]).all()
    assert (errors[covered] <= bounds[covered]).all() and errors[covered].max() < 1e-5


def test_fifty_inputs(daemon, name):
    def f(x):
        return np.sin(x[0]) * np.log(x[33]) + np.cos(2 * np.pi * x[49])

    domain, nodes, scales = [[1, 2]] * 50, [1] * 50, ["linear"] * 50
    nodes[0], nodes[33], nodes[49], scales[33], scales[49] = 12, 2, 3, "log", "periodic"
    fit_grid(daemon, name, f, domain, scales, nodes)
    points = maps.uniform(domain, 100)
    assert daemon.flat_values(name, points)[:, 0] == pytest.approx(f(points.T), abs=1e-12)
    slopes = maps.flat(daemon.evaluate(name, points[:1], jacobian=True)["jacobians"])
    assert np.flatnonzero(slopes).tolist() == [0, 33, 49]
    assert slopes[49] == pytest.approx(-2 * np.pi * np.sin(2 * np.pi * points[0, 49]))

    def leaves_a_side_empty(points):
        report = daemon.bound(name, validation={"points": points, "values": f(points.T)})
        return any("one side" in warning for warning in report["warnings"])

    assert not leaves_a_side_empty(points)
    points[:, 40] = 1.1
    assert leaves_a_side_empty(points)
