"""UM-Bridge 1.0 both ways: surrogates as models, and fits that sample a model."""
import collections
import json
import socket
import threading
import time

import numpy as np
import pytest

from tests.service.daemon import Daemon, eventually, free_port
from tests.service.mocks import MockServer

X = [0.3, -0.5]


def refusal(reply):
    error = reply.ok(400)["error"]
    assert set(reply.json) == {"error"} and set(error) == {"type", "message"}
    return error


def test_a_surrogate_describes_itself_as_a_model(daemon):
    info = daemon.get("/Info").ok()
    assert set(info) == {"protocolVersion", "models"} and info["protocolVersion"] == 1.0 and "krylov" in info["models"]
    assert daemon.post("/ModelInfo", {"name": "krylov"}).ok() == {
        "support": {"Evaluate": True, "Gradient": True, "ApplyJacobian": True, "ApplyHessian": False}}
    assert daemon.post("/InputSizes", {"name": "krylov", "config": {}}).ok() == {"inputSizes": [2]}
    assert daemon.post("/OutputSizes", {"name": "krylov@1"}).ok() == {"outputSizes": [5000]}
    assert daemon.post("/TestShMem", {"name": "krylov", "tid": "1"}).status == 404


@pytest.mark.parametrize("model, x", [("sphere", X), ("krylov", [1.2, 1.7])])
def test_values_and_derivatives_are_those_of_evaluate(daemon, model, x):
    own = daemon.post("/evaluate", {"surrogate": model, "x": x, "jacobian": True}).ok()
    value, jacobian = np.ravel(own["value"]), np.reshape(own["jacobian"], (2, -1))
    call = {"name": model, "input": [x], "config": {}, "outWrt": 0, "inWrt": 0}
    sensitivity, direction = np.cos(np.arange(value.size)), np.array([2, -3])
    for path, more, expected in (("/Evaluate", {}, [value]),
                                 ("/Gradient", {"sens": sensitivity}, jacobian @ sensitivity),
                                 ("/ApplyJacobian", {"vec": direction}, direction @ jacobian)):
        reply = daemon.post(path, {**call, **more}).ok()
        assert set(reply) == {"output"} and np.shape(reply["output"]) == np.shape(expected)
        assert np.allclose(reply["output"], expected, rtol=1e-12, atol=1e-13)


@pytest.mark.parametrize("path, body, kind, words", [
    ("/ApplyHessian", {"name": "absent", "input": 1}, "ModelNotFound", "absent"),
    ("/Evaluate", {"name": "no name"}, "ModelNotFound", "name"),
    ("/Evaluate", {"input": [X]}, "ModelNotFound", "name"),
    ("/ApplyHessian", {"name": "sphere", "input": 1}, "UnsupportedFeature", "ApplyHessian"),
    ("/ApplyHessian", None, "UnsupportedFeature", "ApplyHessian"),
    ("/Evaluate", b"{", "InvalidInput", ""),
    ("/Evaluate", {"name": "sphere"}, "InvalidInput", "input"),
    ("/Evaluate", {"name": "sphere", "input": X}, "InvalidInput", "one input vector"),
    ("/Evaluate", {"name": "sphere", "input": [[0, 0, 0]]}, "InvalidInput", "input[0]"),
    ("/Evaluate", {"name": "sphere", "input": [[0, 7]]}, "InvalidInput", "input[0][1]"),
    ("/Gradient", {"name": "sphere", "input": [X], "outWrt": 1, "inWrt": 0}, "InvalidInput", "outWrt"),
    ("/Gradient", {"name": "sphere", "input": [X], "outWrt": 0, "inWrt": 0, "sens": [1]}, "InvalidInput", "sens"),
    ("/ApplyJacobian", {"name": "sphere", "input": [X], "outWrt": 0, "inWrt": 0}, "InvalidInput", "vec"),
])
def test_the_name_is_checked_then_the_feature_then_the_input(daemon, path, body, kind, words):
    error = refusal(daemon.post(path, body))
    assert error["type"] == kind and words in error["message"]


def test_the_config_may_clamp(daemon):
    clamped = daemon.post("/Evaluate", {"name": "sphere", "input": [[0, 7]], "config": {"outside": "clamp"}}).ok()
    assert clamped == daemon.post("/Evaluate", {"name": "sphere", "input": [[0, 1]]}).ok()


def pose(x):
    return [np.cos(x[0] + x[1]), np.sin(x[0] + x[1])], [x[0] * x[2], x[2], 1]


class Model(MockServer):
    """`pose`, with two input and two output vectors. `trouble` may answer an evaluation in its place."""

    def __init__(self, port, trouble=lambda model, x: False):
        super().__init__(port)
        self.trouble, self.runs, self.requests = trouble, collections.Counter(), []

    def answer(self, method, path, body, headers):
        request, plain = json.loads(body), {"Content-Type": "text/plain"}
        self.requests.append(request)
        if request["name"] != "pose":
            return 400, {"error": {"type": "ModelNotFound", "message": "only pose is here"}}, plain
        if not path.endswith("/Evaluate"):
            return 200, {"inputSizes": [2, 1]} if path.endswith("/InputSizes") else {"outputSizes": [2, 3]}, plain
        (a, b), (c,) = request["input"]
        self.runs[a, b, c] += 1
        answer = self.trouble(self, (a, b, c))
        return (200, {"output": pose((a, b, c))}, plain) if answer is False else answer


@pytest.fixture
def caller(tmp_path):
    """A daemon that may call what lies under /models at its `model_port`."""
    port = free_port()
    daemon = Daemon(tmp_path, "--allow-model", f"http://127.0.0.1:{port}/models")
    daemon.model_port = port
    yield daemon
    daemon.stop()


def submit(caller, model=None, **fields):
    spec = {"name": "pose", "manifold": "product(sphere(1),euclidean(3))", "domain": [[0, 1]] * 3, "nodes": 3,
            "model": {"url": f"http://127.0.0.1:{caller.model_port}/models", "name": "pose", **(model or {})}, **fields}
    return caller.post("/fit", {key: value for key, value in spec.items() if value is not None})


def run(caller, model=None, **fields):
    return caller.job(submit(caller, model, **fields).ok(202), wait=120)


def assert_fitted(caller, job):
    assert job["state"] == "done", job
    x = [0.2, 0.9, 0.6]
    assert np.allclose(caller.flat_values(job["surrogate"], [x]), np.concatenate(pose(x)), rtol=0, atol=1e-9)


def test_a_model_with_several_vectors_is_fitted_to_a_tolerance(caller):
    with Model(caller.model_port) as model:
        job = run(caller, {"config": {"level": 2}, "concurrency": 4}, nodes=None, tolerance=1e-9)
    assert_fitted(caller, job)
    assert job["converged"] and set(model.runs.values()) == {1} and len(model.runs) == job["samples"]
    assert all(request["config"] == {"level": 2} for request in model.requests)
    assert set(model.paths) == {"/models/InputSizes", "/models/OutputSizes", "/models/Evaluate"}


def test_calls_are_bounded_and_each_result_is_stored_as_it_comes(caller):
    gate, running, crowds = threading.Semaphore(0), [], []

    def hold(model, x):
        running.append(x)
        crowds.append(len(running))
        gate.acquire(timeout=60)
        running.remove(x)
        return False

    with Model(caller.model_port, hold) as model:
        job = submit(caller, {"concurrency": 3}).ok(202)
        eventually(lambda: len(running) == 3)
        gate.release()
        eventually(lambda: caller.job(job)["samples"] == 1 and len(model.runs) == 4)
        assert caller.claim(job)["ids"] == []
        gate.release(10000)
        assert_fitted(caller, caller.job(job, wait=120))
    assert max(crowds) == 3


@pytest.mark.parametrize("answer", [
    (503, b"busy", {}), (429, b"", {}), (500, b"Traceback", {}), None, (200, b'{"output": [[NaN, 0], [0, 0, 0]]}', {}),
    (200, {"output": [[1, 0]]}, {}), (200, {"output": [[5, 0], [0, 0, 0]]}, {}),
], ids=["busy", "limited", "error", "hang-up", "nan", "short", "off"])
def test_a_call_that_fails_twice_is_made_again(caller, answer):
    def stumble(model, x):
        return answer if x == next(iter(model.runs)) and model.runs[x] <= 2 else False

    with Model(caller.model_port, stumble) as model:
        assert_fitted(caller, run(caller))
    assert list(model.runs.values()) == [3] + [1] * (len(model.runs) - 1)


def test_a_call_that_outlasts_the_timeout_is_made_again(caller):
    def stall(model, x):
        if sum(model.runs.values()) == 1:
            eventually(lambda: model.runs[x] > 1)
            return None
        return False

    with Model(caller.model_port, stall) as model:
        assert_fitted(caller, run(caller, {"timeout": 1}))
    assert next(iter(model.runs.values())) >= 2


def test_a_model_that_starts_late_is_waited_for(caller):
    job = submit(caller).ok(202)
    assert caller.job(job, wait=0.2)["state"] == "sampling"
    with Model(caller.model_port):
        assert_fitted(caller, caller.job(job, wait=120))


def test_a_host_that_drops_packets_for_a_while_costs_no_run(caller):
    def stop_accepting(model, x):
        """Linux drops new connections' packets while a listener's queue is full."""
        if sum(model.runs.values()) > 1:
            return False
        model.server.shutdown()
        model.server.socket.listen(0)
        model.filler = socket.create_connection(("127.0.0.1", model.port))
        return 200, {"output": pose(x)}, {"Connection": "close"}

    with Model(caller.model_port, stop_accepting) as model:
        job = submit(caller, {"timeout": 0.5}).ok(202)
        eventually(lambda: caller.job(job)["samples"] == 1)
        time.sleep(1.5)
        model.filler.close()
        model.server.socket.listen(64)
        model.__enter__()
        assert_fitted(caller, caller.job(job, wait=120))
    assert caller.events("run_failed") == []


def test_a_model_that_always_fails_fails_the_job_which_can_be_resumed(caller):
    broken = 500, {"error": {"type": "InvalidOutput", "message": "the mesh is tangled"}}, {}
    with Model(caller.model_port, lambda model, x: broken) as model:
        job = run(caller)
        assert job["state"] == "failed" and "the mesh is tangled" in job["error"]["message"]
        model.trouble = lambda model, x: False
        assert_fitted(caller, caller.post(f"/jobs/{job['id']}/resume?wait=120").ok())


def test_each_call_closes_its_connection(caller):
    threads = set()  # The mock, like the C++ server, has one for each connection.
    with Model(caller.model_port, lambda model, x: bool(threads.add(threading.current_thread()))):
        assert_fitted(caller, run(caller, {"concurrency": 4}))
    assert len(threads) == 27


def test_the_exception_of_a_cpp_server_is_shown(caller):
    with Model(caller.model_port, lambda model, x: (500, b"", {"EXCEPTION_WHAT": "the Jacobian is singular"})):
        assert "the Jacobian is singular" in run(caller)["error"]["message"]


def test_sampling_goes_on_after_a_crash_without_repeating_stored_runs(caller):
    crashed = threading.Event()

    def hang_at_the_tenth(model, x):
        return sum(model.runs.values()) == 10 and crashed.wait(120) and None

    with Model(caller.model_port, hang_at_the_tenth) as model:
        job = submit(caller).ok(202)
        eventually(lambda: sum(model.runs.values()) == 10)
        caller.kill()
        crashed.set()
        caller.start()
        assert_fitted(caller, caller.job(job, wait=120))
    assert sorted(model.runs.values())[-2:] == [1, 2]


def test_cancelling_and_stopping_do_not_wait_for_a_call(caller):
    released = threading.Event()
    with Model(caller.model_port, lambda model, x: released.wait(120) and None) as model:
        cancelled, _ = submit(caller).ok(202), submit(caller).ok(202)
        eventually(lambda: sum(model.runs.values()) == 2)
        assert caller.delete(f"/jobs/{cancelled['id']}").ok()["state"] == "cancelled"
        caller.stop()
        released.set()


@pytest.mark.parametrize("model, fields, field, words", [
    ({"name": "other"}, {}, None, "only pose is here"),
    ({}, {"domain": [[0, 1]]}, "domain", "takes 3 numbers"),
    ({}, {"manifold": "sphere(2)"}, "manifold", "returns 5 numbers"),
])
def test_a_model_that_does_not_match_fails_before_any_run(caller, model, fields, field, words):
    with Model(caller.model_port) as server:
        error = run(caller, model, **fields)["error"]
    assert error.get("field") == field and words in error["message"] and not server.runs


def test_redirects_are_not_followed(caller):
    with Model(0) as elsewhere:
        with Model(caller.model_port, lambda model, x: (307, b"", {"Location": f"{elsewhere.url}/Evaluate"})):
            assert "redirects are not followed" in run(caller)["error"]["message"]
    assert elsewhere.paths == []


def test_only_allowed_urls_are_called(caller, start):
    with Model(caller.model_port) as model, Model(0) as other:
        url, port = model.url, model.port
        for wrong in (f"{other.url}/models", f"https://127.0.0.1:{port}/models", f"http://localhost:{port}/models", url,
                      f"{url}/models2", f"{url}/models/../x", f"{url}/models/%2e%2e/x", f"{url}/models?",
                      f"{url}@127.0.0.1:{other.port}/models", f"127.0.0.1:{port}/models"):
            submit(caller, {"url": wrong}).error(403, "model.url", "--allow-model")
        closed = start()
        closed.model_port = port
        submit(closed).error(403, "model.url")
        assert model.paths == other.paths == []
        assert_fitted(caller, run(caller, {"url": f"{url}/models/deeper/"}))


def test_one_daemon_samples_another(daemon, start):
    second = start("--allow-model", daemon.url)
    second.fit(name="copy", manifold="hyperbolic(2)", domain=[[-1, 1]] * 2, tolerance=1e-5,
               model={"url": daemon.url, "name": "hyperbolic", "concurrency": 4})
    copy, original = second.flat_values("copy", [X])[0], daemon.flat_values("hyperbolic", [X])[0]
    assert daemon.distance("hyperbolic(2)", copy, original) <= 1e-5
