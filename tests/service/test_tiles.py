"""Evaluation through tiles, against NumPy on the polynomial that the daemon was given."""
import ctypes

import numpy as np
import pytest
from numpy.polynomial import chebyshev

from tests.service import maps
from tests.service.daemon import BUILD


def polynomial(shape, decay):
    degrees = np.indices(shape[:-1]).sum(0)
    return np.random.default_rng(len(shape)).uniform(-1, 1, shape) * decay ** degrees[..., None]


def at(coefficients, points):
    return [chebyshev.chebval, chebyshev.chebval2d, chebyshev.chebval3d][points.shape[1] - 1](*points.T, coefficients).T


def fit(daemon, name, coefficients, domain=None, **more):
    nodes = coefficients.shape[:-1]
    cube = np.array(daemon.post("/nodes", {"domain": [[-1, 1]] * len(nodes), "nodes": nodes}).ok()["points"])
    return daemon.fit(name=name, manifold=f"euclidean({coefficients.shape[-1]})", nodes=nodes,
                      domain=domain or [[-1, 1]] * len(nodes), values=at(coefficients, cube),
                      compression={"method": "none"}, **more)


def borders(inputs, count):
    """Corners, places where tiles may meet, the doubles just below those, and others."""
    rng = np.random.default_rng(0)
    meeting = rng.integers(-16, 17, (count, inputs)) / 16
    choices = [np.sign(meeting + 1e-9), meeting, np.nextafter(meeting, -1), rng.uniform(-1, 1, meeting.shape)]
    return np.choose(rng.integers(0, 4, meeting.shape), choices)


@pytest.mark.parametrize("shape, decay", [((60, 1), 0.7), ((30, 24, 1), 0.4), ((10, 10, 10, 3), 0.15)])
def test_answers_keep_to_the_polynomial_within_what_the_bound_counts(daemon, name, shape, decay):
    coefficients, inputs = polynomial(shape, decay), len(shape) - 1
    job = fit(daemon, name, coefficients)
    report = daemon.bound(name)
    assert job["bound"] == report["bound"] == daemon.get(f"/surrogates/{name}").ok()["bound"]
    assert 0 < report["tiling"] < report["parts"]["rounding"] and report["tiling"] <= 1e-12 * report["sigma"]
    points = borders(inputs, 3000)
    gaps = np.linalg.norm(daemon.flat_values(name, points) - at(coefficients, points), axis=1)
    assert gaps.max() <= report["parts"]["rounding"]
    slopes = np.stack([at(chebyshev.chebder(coefficients, axis=i), points) for i in range(inputs)], 1)
    assert np.abs(daemon.evaluate(name, points, jacobian=True)["jacobians"] - slopes).max() < 1e-8


@pytest.mark.outside
@pytest.mark.parametrize("shape", [(30, 1), (30, 2), (14, 12, 1), (8, 8, 8, 1)])
def test_the_library_answers_with_a_bound_and_writes_nothing_outside(daemon, name, shape):
    coefficients, inputs = polynomial(shape, 0.2), len(shape) - 1
    fit(daemon, name, coefficients)
    library, file = ctypes.CDLL(str(BUILD / "libtangent.so.1")), daemon.export(name)
    library.tangent_open_memory.restype = library.tangent_workspace_new.restype = ctypes.c_void_p
    surrogate = ctypes.c_void_p(library.tangent_open_memory(file, ctypes.c_size_t(len(file)), None, ctypes.c_size_t()))
    work = ctypes.c_void_p(library.tangent_workspace_new(surrogate))
    points = borders(inputs, 20)
    for x, bound in zip(points, daemon.evaluate(name, points, bound=True)["bounds"]):
        for jacobian in None, np.zeros(inputs * shape[-1]).ctypes:
            value, found = np.zeros(shape[-1]), np.zeros(1)
            assert library.tangent_answer(work, x.ctypes, value.ctypes, jacobian, found.ctypes) == 0
            assert np.abs(value - at(coefficients, x[None])).max() < 1e-11 and found == pytest.approx(bound, 1e-12)
    for stray in np.r_[np.eye(inputs) * 1.001, np.full((1, inputs), np.nan)]:
        results = np.full(3, 7.0)
        assert library.tangent_answer(work, stray.ctypes, results.ctypes, None, results[2:].ctypes) == 1
        assert (results == 7).all()


def test_beyond_the_domain_the_polynomial_itself_goes_on(daemon, name):
    coefficients = polynomial((20, 14, 1), 0.4)
    fit(daemon, name, coefficients)
    points = maps.uniform([[-1.1, 1.1]] * 2, 200)
    reply = daemon.evaluate(name, points, outside="extrapolate", bound=True)
    assert np.abs(reply["values"] - at(coefficients, points)).max() < 1e-9
    assert [bound is None for bound in reply["bounds"]] == (np.abs(points).max(1) > 1).tolist()


def test_on_a_log_scale(daemon, name):
    coefficients = polynomial((25, 12, 2), 0.35)
    fit(daemon, name, coefficients, [[1e-3, 1e3], [-1, 1]], scales=["log", "linear"])
    cube = borders(2, 200)
    points = np.c_[np.clip(1e3 ** cube[:, 0], 1e-3, 1e3), cube[:, 1]]
    reply = daemon.evaluate(name, points, jacobian=True)
    assert np.abs(reply["values"] - at(coefficients, cube)).max() < 1e-11
    slopes = np.array(reply["jacobians"])[:, 0] * points[:, :1] * np.log(1e3)
    assert np.abs(slopes - at(chebyshev.chebder(coefficients), cube)).max() < 1e-8


def test_the_cache_counts_tiles_and_the_export_has_none(start):
    daemon, coefficients = start(), polynomial((30, 24, 1), 0.4)
    fit(daemon, "tiled", coefficients)
    daemon.evaluate("tiled", [[0, 0]])
    assert len(daemon.get("/surrogates/tiled/export").body) < 1.5 * coefficients.nbytes
    line, = [line for line in daemon.get("/metrics").body.decode().splitlines()
             if line.startswith("tangentd_cache_bytes")]
    assert 10 * coefficients.nbytes < float(line.split()[-1]) < 2 ** 20
