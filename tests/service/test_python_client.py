"""The Python client's arrays, errors and plain requests."""
import concurrent.futures
import pickle
import subprocess

import numpy as np
import pytest
import scipy.linalg

import tangentd
from tangentd import Client, FitWarning, JobError, TangentdError, Unreachable
from tests.service import maps
from tests.service.daemon import free_port
from tests.service.mocks import MockServer

SQUARE = [(0, 1), (0, 1)]
POINTS = np.random.default_rng(0).uniform(size=(40, 2))


@pytest.fixture(autouse=True)
def own_environment(monkeypatch, tmp_path):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))
    monkeypatch.delenv("TANGENTD_TOKEN", raising=False)


@pytest.fixture
def client(daemon):
    with Client(daemon.url) as opened:
        yield opened


def direction(x):
    return np.array([np.cos(x[0]) * np.cos(x[1]), np.sin(x[0]) * np.cos(x[1]), np.sin(x[1])])


def gate(x):
    return scipy.linalg.expm(1j * np.array([[x[0], x[1]], [x[1], -0.5]]))


def test_the_version_is_the_daemons(client):
    assert tangentd.__version__ == client.health()["version"]


def test_a_function_is_fitted_within_its_bound(client, name):
    def subspace(x):
        return np.linalg.qr(np.cos(np.outer(np.linspace(0, 3, 50), [x[0], 2 + x[1]])))[0]

    s = client.fit(name, subspace, manifold="grassmann(50,2)", domain=[(1, 1.5), (1, 1.5)], tolerance=1e-8)
    points = 1 + POINTS / 2
    errors = [scipy.linalg.subspace_angles(value, subspace(x)).max() for x, value in zip(points, s(points))]
    assert s.converged and s.evidence == "validated" and s.reference == f"{name}@1"
    assert np.all(errors <= s.bound(points)) and s.bound(points).max() <= s.bound() <= 1e-8
    report = s.bound_report(validation=(points, [subspace(x) for x in points]))
    assert report["measured"]["points"] == 40 and max(errors) <= report["measured"]["max"] * 1.01


def test_leading_axes_of_the_points_lead_the_result(client, daemon):
    s = client.surrogate("sphere")
    reply = daemon.evaluate("sphere", POINTS, jacobian=True, bound=True)
    assert np.allclose(s(POINTS), reply["values"], rtol=0, atol=1e-14)
    assert np.array_equal(s.jacobian(POINTS), reply["jacobians"])
    assert s.bound(POINTS[3]) == reply["bounds"][3] and isinstance(s.bound(POINTS[3]), float)
    assert s(POINTS[0]).shape == (3,) and s.jacobian(POINTS[0]).shape == (2, 3)
    assert np.array_equal(s(POINTS.reshape(4, 10, 2)), s(POINTS).reshape(4, 10, 3))
    assert s(np.empty((0, 2))).shape == (0, 3) and s.jacobian(np.empty((0, 2))).shape == (0, 2, 3)
    with pytest.raises(ValueError, match=r"points of 2 numbers.*\(3,\)"):
        s([0, 0, 0])


def test_velocities_have_a_row_for_each_input(client, name):
    s = client.fit(name, lambda x: [x[0] * x[1]], manifold="torus(1)", domain=SQUARE, nodes=8)
    assert np.allclose(s.velocity(POINTS, "body"), POINTS[:, ::-1, None], rtol=0, atol=1e-13)
    assert np.allclose(s.velocity([3, 0.5], "world", outside="linear"), [[0.5], [3]], rtol=0, atol=1e-9)
    assert s.velocity(np.empty((0, 2)), "body").shape == (0, 2, 1)


def test_with_one_input_a_vector_is_many_points(client, name):
    s = client.fit(name, lambda x: x[0] ** 2, manifold="euclidean(1)", domain=[(0, 1)], nodes=8)
    assert s(0.5).shape == s([0.5]).shape == (1,) and s([[0.5]]).shape == (1, 1)
    assert np.allclose(s([0.1, 0.5, 1]), [[0.01], [0.25], [1]], rtol=0, atol=1e-14)


def test_parts_and_complex_numbers_come_back_as_they_went(client, name):
    def f(x):
        return gate(x), (2 + x[0], direction(x), direction(x[::-1])), direction(x)

    s = client.fit(name, f, manifold="product(unitary(2),segre(3,3),sphere(2))", domain=SQUARE, nodes=12)
    unitary, (scale, first, second), last = s(POINTS)
    assert unitary.dtype == complex and np.allclose(unitary, [gate(x) for x in POINTS], rtol=0, atol=1e-8)
    assert np.allclose(np.einsum("p,pi,pj->pij", scale, first, second),
                       [(2 + x[0]) * np.outer(direction(x), direction(x[::-1])) for x in POINTS], rtol=0, atol=1e-6)
    assert np.allclose(last, [direction(x) for x in POINTS], rtol=0, atol=1e-8)
    x, step = POINTS[0], np.array([0, 1e-5])
    assert np.allclose(s.jacobian(x)[0][1], (gate(x + step) - gate(x - step)) / 2e-5, rtol=0, atol=1e-6)
    assert s(x, flat=True).shape == (18,) and client.distance(s.manifold, s(x), f(x)) <= s.bound(x)


def test_reduced_output_times_the_basis_is_the_value(client):
    s = client.surrogate("krylov")
    reduced = s([1.2, 1.7], output="reduced").reshape(-1, 5)
    assert np.allclose(s.basis() @ reduced, s([1.2, 1.7]), rtol=0, atol=1e-12)


def test_arrays_are_fitted_on_a_grid_and_anywhere(client, name):
    nodes = client.nodes(SQUARE, 10)
    grid = client.fit(name, manifold="unitary(2)", domain=SQUARE, nodes=10, values=np.array([gate(x) for x in nodes]))
    assert np.allclose(grid(POINTS[0]), gate(POINTS[0]), rtol=0, atol=1e-8)
    assert np.array_equal(grid.samples()[0], nodes) and np.allclose(grid.samples()[1][7], gate(nodes[7]))
    points = np.random.default_rng(1).uniform(size=(300, 2))
    data = client.fit(name, manifold="sphere(2)", domain=SQUARE, points=points, values=[direction(x) for x in points],
                      metadata={"runs": np.int64(300)})
    assert np.allclose(data([0.5, 0.5]), direction([0.5, 0.5]), rtol=0, atol=1e-6)
    assert (grid.version, data.version, data.info["metadata"]) == (1, 2, {"runs": 300})
    assert grid(POINTS[0]).shape == (2, 2) and len(data.patches()) == data.info["patches"]


def test_a_table_is_fitted_from_its_path(client, name, tmp_path):
    (tmp_path / "log.csv").write_text("t;angle\n" + "".join(f"{t};{t},5\n" for t in range(40)))
    s = client.fit(name, manifold="euclidean(1)", file=tmp_path / "log.csv", table={"decimal": ","},
                   columns={"points": ["t"], "values": ["angle"]})
    assert s(10.25) == pytest.approx([10.75])


@pytest.mark.filterwarnings("ignore:.*There is no bound")
def test_scales_and_weights_reach_the_daemon(client, name):
    def f(x):
        return [np.log(x[0]), 1e-9 * np.sin(x[1])]

    grid = {"domain": [(1, 1e6), (0, 2 * np.pi)], "nodes": [2, 3], "scales": ["log", "periodic"]}
    s = client.fit(name, manifold={"type": "euclidean", "n": 2, "weights": np.array([1, 1e9])}, **grid,
                   values=[f(x) for x in client.nodes(**grid)])
    assert s.scales == ["log", "periodic"] and s.manifold["weights"] == [1, 1e9]
    assert np.allclose(s([50, 10]), f([50, 10]), rtol=1e-12, atol=0)


def test_export_import_list_and_delete(client, name, tmp_path):
    sphere = client.surrogate("sphere")
    data = sphere.export(tmp_path / "file")
    copies = [client.import_(name, data), client.import_(name, tmp_path / "file")]
    assert all(np.array_equal(copy(POINTS), sphere(POINTS)) for copy in copies)
    assert f"{name}@2" in [s.reference for s in client.surrogates()]
    assert client.delete(f"{name}@1") == [f"{name}@1"] and client.delete(name) == [f"{name}@2"]
    with pytest.raises(TangentdError) as refusal:
        client.surrogate(name)
    assert (refusal.value.status, refusal.value.type) == (404, "not_found")


def test_lists_are_read_to_their_last_page(start):
    client = Client(start().url)
    ids = [client.submit("open", manifold="sphere(2)", domain=SQUARE, nodes=1).id for _ in range(101)]
    assert [job.id for job in client.jobs()] == ids[::-1]


def test_a_refusal_carries_the_daemons_words(client, daemon):
    expected = daemon.post("/evaluate", {"surrogate": "sphere", "points": [[0, 7]]}).error(422)
    with pytest.raises(TangentdError) as refusal:
        client.surrogate("sphere")([0, 7])
    error = pickle.loads(pickle.dumps(refusal.value))
    assert {"type": error.type, "message": error.message, "field": error.field} == expected
    assert str(error) == f"{expected['field']}: {expected['message']}"
    with pytest.raises(TangentdError, match="tolerance"):
        client.fit("typo", direction, manifold="sphere(2)", domain=SQUARE, tolerence=1e-3)


def test_a_refusal_of_a_large_body_is_read(start):
    with pytest.raises(TangentdError, match="--max-body"):
        Client(start("--max-body", "1K").url).import_("large", bytes(64 << 20))


def test_a_failed_job_raises_its_error(client, name):
    with pytest.raises(JobError) as failure:
        client.fit(name, manifold="orthogonal(1)", domain=[(0, 1)], nodes=2, values=[1, -1])
    assert client.job(failure.value.job).info["error"]["message"] == failure.value.message


def test_an_unmet_tolerance_warns(client, name):
    with pytest.warns(FitWarning, match="max_samples") as caught:
        s = client.fit(name, direction, manifold="sphere(2)", domain=SQUARE, tolerance=1e-12, max_samples=60)
    assert not s.converged and caught[0].filename == __file__


def test_calls_that_cannot_work_say_why(client):
    with pytest.raises(ValueError, match="give a function"):
        client.fit("none", manifold="sphere(2)", domain=SQUARE, nodes=3)
    with pytest.raises(ValueError, match="not both"):
        client.fit("both", direction, manifold="sphere(2)", domain=SQUARE, nodes=1, values=[[1, 0, 0]])
    with pytest.raises(ValueError, match="row 1 has 2 numbers"):
        client.fit("ragged", manifold="sphere(2)", points=[0, 1], values=[[1, 0, 0], [1, 0]])
    with pytest.raises(ValueError, match="expected a URL"):
        Client("localhost:8080")
    with pytest.raises(Unreachable, match="no reply from.*tangentd serve"):
        Client(f"http://127.0.0.1:{free_port()}").health()


def test_tokens(start, monkeypatch):
    url = start("--token", "write-secret", "--read-token", "read-secret").url
    for token, status in ((None, 401), ("read-secret", 403)):
        with pytest.raises(TangentdError) as refusal:
            Client(url, token=token).fit("saddle", example="hyperbolic")
        assert refusal.value.status == status
    monkeypatch.setenv("TANGENTD_URL", url)
    monkeypatch.setenv("TANGENTD_TOKEN", "write-secret")
    assert Client().fit("saddle", example="hyperbolic").reference == "saddle@1"
    assert Client(token="read-secret").surrogate("saddle")([0, 0]).shape == (3,)


class FullTwice(MockServer):
    def answer(self, method, path, body, headers):
        if len(self.paths) <= 2:
            return 503, {"error": {"type": "unavailable", "message": "the queue is full"}}, {"Retry-After": 0}
        return 200, {"status": "ok"}, {}


def test_a_full_daemon_is_asked_again_until_patience_ends():
    with FullTwice() as server:
        assert Client(server.url + "/prefix/").health() == {"status": "ok"}
        assert server.paths == ["/prefix/health"] * 3
    with FullTwice() as server, pytest.raises(TangentdError, match="the queue is full"):
        Client(server.url, patience=0).health()


def test_a_surrogate_serves_threads_and_survives_pickling(client):
    s = client.surrogate("sphere")
    expected = [s(x) for x in POINTS]
    with concurrent.futures.ThreadPoolExecutor(4) as threads:
        assert np.array_equal(list(threads.map(s, POINTS)), expected)
    assert np.array_equal(pickle.loads(pickle.dumps(s))(POINTS[0]), expected[0])


def test_https_trusts_only_the_given_certificate(start, tmp_path):
    certificate, key = tmp_path / "certificate.pem", tmp_path / "key.pem"
    subprocess.run(["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:prime256v1", "-nodes",
                    "-subj", "/CN=test", "-addext", "subjectAltName=IP:127.0.0.1", "-keyout", key, "-out", certificate],
                   check=True, capture_output=True)
    url = start("--tls-cert", certificate, "--tls-key", key).url
    s = Client(url, ca_file=str(certificate)).fit("secure", direction, manifold="sphere(2)", domain=SQUARE, nodes=8)
    assert np.linalg.norm(s(POINTS[0]) - direction(POINTS[0])) <= s.bound()
    with pytest.raises(Unreachable, match="CERTIFICATE_VERIFY_FAILED"):
        Client(url).health()


@pytest.mark.parametrize("key", ["hpd", "complex_grassmann"])
def test_cross_spectra_and_complex_bases_are_complex_arrays(client, name, key):
    case = maps.CASES[key]
    s = client.fit(name, lambda x: maps.complex_of(case.f(x)), manifold=case.manifold, domain=maps.SQUARE, nodes=9)
    value = s([0.2, -0.4])
    assert value.dtype == complex and case.distance(maps.pairs(value), case.f([0.2, -0.4])) < 1e-5
