"""An offline surrogate against the daemon's: the same results, and the same errors."""
import concurrent.futures
import copy
import ctypes
import json
import multiprocessing
import pickle
import shutil

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.transform import Rotation

import tangentd
from tangentd import Client, TangentdError
from tests.service import maps
from tests.service.daemon import BUILD, ROOT, npy

pytestmark = [pytest.mark.outside, pytest.mark.usefixtures("native")]

EXPORTS = sorted((ROOT / "tests/fixtures/format2/exports").glob("*.tangent"))
POINTS = maps.uniform(maps.SQUARE, 40)


@pytest.fixture
def client(daemon):
    with Client(daemon.url) as opened:
        yield opened


def assert_same(ours, theirs):
    assert type(ours) is type(theirs)
    if isinstance(ours, (tuple, list)):
        assert len(ours) == len(theirs)
        for pair in zip(ours, theirs):
            assert_same(*pair)
    elif isinstance(ours, Rotation):
        assert_same(ours.as_matrix(), theirs.as_matrix())
    elif isinstance(ours, pd.DataFrame):
        pd.testing.assert_frame_equal(ours, theirs, rtol=1e-12)
    elif isinstance(ours, (np.ndarray, np.number)):
        assert (ours.shape, ours.dtype) == (theirs.shape, theirs.dtype)
        np.testing.assert_allclose(ours, theirs, rtol=1e-12, atol=1e-13)
    else:
        assert ours == theirs or (ours != ours and theirs != theirs)


def outcome(call, s):
    try:
        return call(s)
    except TangentdError as error:
        return "refused", error.type, error.field, error.message, error.status
    except (TypeError, ValueError) as error:
        return "raised", type(error), str(error)


def assert_agree(connected, *calls):
    """Returns the outcomes."""
    offline = connected.offline()
    outcomes = [outcome(call, connected) for call in calls]
    for call, expected in zip(calls, outcomes):
        assert_same(outcome(call, offline), expected)
    return outcomes


@pytest.mark.parametrize("file", EXPORTS, ids=lambda file: file.stem)
def test_every_kind_of_surrogate_answers_as_the_daemon_does(client, name, file):
    s = client.import_(name, file)
    inside = maps.uniform(s.domain, 6)
    beyond = np.vstack([inside[:1], s.domain[:, 1] + 0.01 * np.ptp(s.domain, axis=1)])
    calls = [lambda s: s.info, repr, lambda s: s.patches(), lambda s: s.basis(), lambda s: s.export(),
             lambda s: s.bound(), lambda s: s.bound_report(), lambda s: s.bound_report(x=inside[0], epsilon=1e-3)]
    for x in inside[0], inside[1].tolist(), inside.reshape(2, 3, -1), inside[:0]:
        calls += [lambda s, x=x: s(x), lambda s, x=x: s(x, flat=True), lambda s, x=x: s.jacobian(x),
                  lambda s, x=x: s.jacobian(x, flat=True), lambda s, x=x: s.bound(x)]
    calls += [lambda s: s(inside, output="tangent"), lambda s: s(inside[0], output="reduced"),
              lambda s: s.velocity(inside, "body"), lambda s: s.rotation(inside), lambda s: s.frame(inside)]
    for rule in "error", "clamp", "extrapolate", "linear":
        calls += [lambda s, rule=rule: s(beyond[1], outside=rule), lambda s, rule=rule: s.bound(beyond, outside=rule),
                  lambda s, rule=rule: s.jacobian(beyond, outside=rule)]
    assert_agree(s, *calls)


def test_points_of_every_kind_and_their_faults(client):
    strided, swapped = np.asfortranarray(POINTS), POINTS.astype(">f8")
    unaligned = np.frombuffer(b"." + POINTS.tobytes(), offset=1).reshape(POINTS.shape)
    good = [(0, 1), [True, 0.5], np.float32([0.1, 0.2]), np.array([0, 1]), strided, strided[3], POINTS[::-2], swapped,
            swapped[0], unaligned, unaligned[0], list(POINTS[0]), list(POINTS), np.ma.array([0.1, 0.2]),
            pickle.loads(pickle.dumps(POINTS[0]))]
    bad = [0.5, [0.5], [0.1, 0.2, 0.3], [np.array([0.1]), np.array([0.2])], [0.1, np.nan], [0.1, np.inf], [0.1, 7],
           [0.1, None], np.ma.array([0.1, 0.2], mask=[0, 1]), [0.1, "a"], [0.1, 1j], POINTS.T, 2 * POINTS,
           np.zeros((2, 1)), [0.1, "2026-01-01"], [0.1, 10**30]]
    s = client.surrogate("sphere")
    for method in "__call__", "jacobian", "bound":
        outcomes = assert_agree(s, *[lambda s, x=x: getattr(s, method)(x) for x in good + bad])
        assert [isinstance(each, tuple) for each in outcomes] == [False] * len(good) + [True] * len(bad)
    refusals = assert_agree(s, lambda s: s([0, 0], outside="clmap"), lambda s: s.jacobian(POINTS, outside="é &%"),
                            lambda s: s([0, 0], output="tangents"), lambda s: s.bound([0, 0], outside=3),
                            lambda s: s.velocity([0, 0], "body"), lambda s: s.bound_report(epsilom=1))
    assert [each[2] for each in refusals] == ["outside", "outside", "output", "outside", "velocity", "epsilom"]


@pytest.mark.filterwarnings("ignore::tangentd.FitWarning")
@pytest.mark.parametrize("size", [1, 40])
def test_a_result_that_overflows_is_refused_and_a_huge_one_is_not(client, name, size):
    def steep(width):
        return client.fit(name, manifold=f"euclidean({size * size})", domain=[(0, width)], nodes=2, kind=2,
                          values=np.outer([0, 1e100], np.ones(size * size)))

    calls = [lambda s: s.jacobian(0.0), lambda s: s.jacobian([0.0, 0.0])]
    assert [each[1] for each in assert_agree(steep(1e-210), *calls)] == ["not_finite"] * 2
    assert all(np.allclose(each, 1e306) for each in assert_agree(steep(1e-206), *calls))


def test_dates_names_and_rotations(client, name):
    when = pd.date_range("2026-03-14 09:00", periods=40, freq="1s", tz="Europe/Paris", name="when")
    s = client.fit(name, manifold="quaternion", points=when.to_frame(index=False),
                   values=Rotation.from_rotvec(np.outer(np.arange(40), [0, 0, 0.02])))
    half = when[0] + pd.Timedelta("1.5s")
    turn, *_, late = assert_agree(
        s, lambda s: s.rotation(half), lambda s: s.frame(when[:3]), lambda s: s({"when": half, "other": 1}),
        lambda s: s("2026-03-14T08:00:02Z"), lambda s: s(half.timestamp()), lambda s: s.velocity(when, "world"),
        lambda s: s.bound_report(x=half), lambda s: s(when[-1] + pd.Timedelta("1h")))
    assert turn.magnitude() == pytest.approx(0.03) and "2026-03-14T" in late[3]


def test_reduced_output_and_validation(client):
    s = client.surrogate("sphere").offline()
    report, = assert_agree(client.surrogate("sphere"), lambda s: s.bound_report(validation=(POINTS, s(POINTS))))[:1]
    assert report["surrogate"] == s.reference and report["measured"]["points"] == len(POINTS)
    tall = client.surrogate("krylov").offline()
    x = tall.domain.mean(axis=1)
    assert np.allclose(tall.basis() @ tall(x, output="reduced").reshape(-1, tall(x).shape[1]), tall(x), atol=1e-12)


def test_results_are_the_callers_own(client):
    for s in client.surrogate("sphere").offline(), client.surrogate("segre").offline():
        low, high = s.domain.T.copy()
        for call in s, s.jacobian, s.bound:
            first = call(low)
            kept = copy.deepcopy(first)
            call(high)
            assert_same(first, kept)


def test_threads_share_one(client):
    s = client.surrogate("krylov").offline()
    points = maps.uniform(s.domain, 64)

    def everything(x):
        return s(x), s.jacobian(x), s.bound(x), s([x, x]), s(x, output="reduced")

    with concurrent.futures.ThreadPoolExecutor(8) as pool:
        assert_same(list(pool.map(everything, points)), list(map(everything, points)))


def answer_into(queue, s):
    queue.put((s(POINTS[0]), s(POINTS), s.bound_report(x=POINTS[0])))


@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_it_works_in_a_child_process(client, method):
    s, context = client.surrogate("sphere").offline(), multiprocessing.get_context(method)
    expected, queue = (s(POINTS[0]), s(POINTS), s.bound_report(x=POINTS[0])), context.Queue()
    child = context.Process(target=answer_into, args=(queue, s))
    child.start()
    assert_same(queue.get(timeout=60), expected)
    child.join()


def test_a_pickle_is_whole_and_has_neither_url_nor_token(start):
    daemon = start("--token", "open-sesame", token="open-sesame")
    connected = Client(daemon.url, token="open-sesame").import_("kept", EXPORTS[0])
    x = connected.domain[:, 0]
    expected, pickled = connected(x), pickle.dumps(connected.offline())
    assert b"open-sesame" in pickle.dumps(connected)
    daemon.stop()
    assert b"open-sesame" not in pickled and b"127.0.0.1" not in pickled
    assert_same(pickle.loads(pickled)(x), expected)
    assert pickle.loads(pickled).reference == "kept@1"


def test_a_file_is_loaded_by_its_path_or_its_bytes(client, tmp_path):
    connected, path = client.surrogate("sphere"), tmp_path / "my rod.v2.tangent"
    data = connected.export(path)
    for s in tangentd.load(path), tangentd.load(str(path)), tangentd.load(data):
        assert_same(s(POINTS), connected(POINTS))
        assert isinstance(s, tangentd.Surrogate) and s.offline() is s and s.version == 0
    assert tangentd.load(path).bound_report()["surrogate"] == "my rod.v2"
    for call in s.samples, s.frame:
        with pytest.raises(TangentdError, match="holds no samples"):
            call()
    with pytest.raises(FileNotFoundError):
        tangentd.load(tmp_path / "absent")
    for damaged in b"", data[:100], data[:-1] + bytes([data[-1] ^ 1]):
        path.write_bytes(damaged)
        with pytest.raises(TangentdError, match="my rod.v2.tangent: ") as caught:
            tangentd.load(path)
        assert caught.value.type == "bad_file"


def test_where_the_library_is_found(monkeypatch, tmp_path):
    for wrong, words in [(tmp_path / "absent.so", "absent.so.*TANGENTD_LIBRARY"), ("libm.so.6", "not libtangent 1.1")]:
        monkeypatch.setenv("TANGENTD_LIBRARY", str(wrong))
        with pytest.raises(TangentdError, match=words):
            tangentd.load(EXPORTS[0])
    monkeypatch.delenv("TANGENTD_LIBRARY")
    (tmp_path / "lib").mkdir()
    shutil.copy(BUILD / "libtangent.so.1", tmp_path / "lib")
    monkeypatch.setenv("TANGENTD_PROGRAM", str(tmp_path / "bin/tangentd"))
    assert tangentd.load(EXPORTS[0]).export() == EXPORTS[0].read_bytes()


def test_the_librarys_requests_as_a_program_in_c_makes_them(daemon):
    class Reply(ctypes.Structure):
        _fields_ = [("status", ctypes.c_int), ("type", ctypes.c_char_p), ("body", ctypes.c_char_p),
                    ("size", ctypes.c_size_t)]

    class Part(ctypes.Structure):
        _fields_ = [("name", ctypes.c_char_p), ("bytes", ctypes.c_char_p), ("size", ctypes.c_size_t)]

    library, file = ctypes.CDLL(str(BUILD / "libtangent.so.1")), daemon.export("sphere")
    library.tangent_open_memory.restype = ctypes.c_void_p
    library.tangent_request.restype = library.tangent_request_form.restype = ctypes.POINTER(Reply)
    sphere = ctypes.c_void_p(library.tangent_open_memory(file, ctypes.c_size_t(len(file)), None, ctypes.c_size_t(0)))

    def ask(target, body=None, accept=None, of=sphere):
        return read(library.tangent_request(of, target.encode(), body, ctypes.c_size_t(len(body or b"")), accept))

    def upload(*names):
        parts = (Part * len(names))(*[(name, b"{}", 2) for name in names])
        return read(library.tangent_request_form(None, b"/distance", parts, ctypes.c_size_t(len(names)), None))

    def read(reply):
        status, media, text = reply[0].status, reply[0].type, reply[0].body
        assert len(text) == reply[0].size
        library.tangent_reply_free(reply)
        return status, json.loads(text) if media == b"application/json" else text

    query = "/evaluate?&x=0.3%2c-0.5&bound&jacobian=true&surrogate="
    assert ask(query + "this") == (200, {**daemon.get(query + "sphere").ok(), "surrogate": "this"})
    assert ask(query + "this", accept=b"text/csv") == (200, daemon.get(query + "sphere", Accept="text/csv").body)
    assert len(ask("/evaluate?surrogate=this", npy(POINTS))[1]["values"]) == len(POINTS)
    assert ask("/surrogates/this/spectra?patch=0")[1]["decay"] == daemon.get("/surrogates/sphere/spectra").ok()["decay"]
    assert ask("/distance", b'{"manifold": "torus(1)", "a": [0], "b": [1]}', of=None)[1]["distance"] == 1
    assert ask("/nodes", b'{"domain": [0, 2], "nodes": 2, "kind": 2}', of=None) == (200, {"points": [[0], [2]]})
    for (status, reply), expected, words in [
            (ask(query + "sphere"), 404, 'called "this"'), (ask(query + "this", of=None), 404, "NULL"),
            (ask("/fit"), 404, "it has /evaluate, /bound"), (ask(""), 404, "no route"),
            (ask("/bound", b"{"), 400, ""), (ask("/evaluate?surrogate=this", b"x,y\n0,0\n"), 400, ""),
            (ask("/bound?" + "a=1&" * 17), 400, "16 keys"), (ask("/surrogates/this?a=%"), 422, ""),
            (upload(b"spec", b"spec"), 400, "no name of its own"), (upload(None), 400, "no name"),
            (upload(b"spec", b"b" * 99), 422, "not a known part"), (upload(*[b"a"] * 5), 400, "4 parts"),
            (upload(), 422, "`spec`"), (ask("/bound?%4=%zz"), 422, ""),
            (ask("/manifolds", accept=b"text/html"), 400, "`accept`")]:
        assert status == expected and words in reply["error"]["message"], reply
    library.tangent_reply_free(None)
    library.tangent_close(sphere)
