"""SciPy's rotations, dates and pandas's frames, into the Python client and out of it."""
import datetime
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.transform import Rotation

from tests.service.daemon import ROOT
from tests.service.test_python_client import client, own_environment  # noqa: F401

pytestmark = pytest.mark.filterwarnings("ignore::tangentd.FitWarning")
T, BETWEEN, GRID = np.linspace(0, 1, 12), np.array([0.15, 0.8]), {"domain": [(0, 1)], "nodes": 12}
NOON = 1709208000
STAMPS = pd.date_range("2024-02-29 12:00", periods=12, freq="250ms", name="when")
SECONDS = NOON + np.arange(12) / 4


def turn(t):
    return Rotation.from_rotvec(np.multiply.outer(t, [0.3, 0.5, -0.4])) * Rotation.from_euler("x", 0.7)


def place(t):
    return np.multiply.outer(t, [1.0, 2.0, 3.0])


def is_near(a, b):
    return np.shape(a.as_quat()) == np.shape(b.as_quat()) and np.max((a * b.inv()).magnitude()) < 1e-5


@pytest.mark.parametrize("manifold, numbers", [
    ("quaternion", lambda r: r.as_quat()[[3, 0, 1, 2]]), ("quaternion(xyzw)", lambda r: r.as_quat()),
    ("SO(3)", lambda r: r.as_matrix()), ("euler(ZYX,degrees)", lambda r: r.as_euler("ZYX", degrees=True)),
    ({"type": "euler", "sequence": "zxz"}, lambda r: r.as_euler("zxz")), ("rotation_vector", lambda r: r.as_rotvec()),
    ("rotvec(degrees)", lambda r: np.degrees(r.as_rotvec()))])
def test_rotations_in_and_out(client, name, manifold, numbers):  # noqa: F811
    fits = [client.fit(name, manifold=manifold, points=T, values=values, nodes=8, base_point=turn(0.5))
            for values in (turn(T), [turn(t) for t in T])]
    fits.append(client.fit(name, turn, manifold=manifold, **GRID))
    for s in fits:
        assert np.allclose(s(0.15), numbers(turn(0.15)), rtol=0, atol=1e-5)
        assert is_near(s.rotation(BETWEEN), turn(BETWEEN)) and is_near(s.rotation(0.8), turn(0.8))
    assert s.bound_report(validation=(BETWEEN, turn(BETWEEN + 0.1)))["measured"]["max"] == pytest.approx(0.1 * 0.5**0.5)
    assert client.distance(manifold, turn(0), turn(1)) == pytest.approx(0.5**0.5)


@pytest.mark.parametrize("manifold, order", [("product(euclidean(3),quaternion)", -1), ("rigid(3)", 1),
                                             ("product(euler(xyz),euclidean(3))", 1)])
def test_a_rotation_beside_a_position(client, name, manifold, order):  # noqa: F811
    def pose(t):
        return (turn(t), place(t))[::order]

    job = client.submit(name, manifold=manifold, **GRID)
    with ThreadPoolExecutor(2) as pool:
        fits = [client.job(job.id).work(lambda x: pose(x[0]), executor=pool)]
    fits += [client.fit(name, points=T, values=values, nodes=8, **source) for values, source in [
        (pose(T), {"manifold": manifold}), ([pose(t) for t in T], {"from_job": job.id}), (pose(T), {"from_": name})]]
    for s in fits:
        rotations, positions = s.rotation(BETWEEN)[::order]
        assert is_near(rotations, turn(BETWEEN)) and np.allclose(positions, place(BETWEEN), rtol=0, atol=1e-5)


def test_a_stack_may_be_one_value_of_a_product(client, name):  # noqa: F811
    manifold = "product(quaternion,rotation(3))"
    for values in [turn(np.array([t, -t])) for t in T], (turn(T), turn(-T)):
        first, second = client.fit(name, manifold=manifold, points=T, values=values, nodes=8).rotation(BETWEEN)
        assert is_near(first, turn(BETWEEN)) and is_near(second, turn(-BETWEEN))


def test_a_rotation_is_no_value_of_other_manifolds(client, name):  # noqa: F811
    for manifold in "sphere(3)", "rotation(2)", "rigid(3)", "product(quaternion,euclidean(3))":
        with pytest.raises(TypeError, match="Rotation|factors"):
            client.fit(name, manifold=manifold, points=T, values=turn(T))
    with pytest.raises(TypeError, match="no rotation"):
        client.surrogate("sphere").rotation([0, 0])


ZONED = STAMPS.tz_localize("UTC").tz_convert("Asia/Kolkata")


@pytest.mark.parametrize("times", [
    STAMPS, ZONED, pd.Series(ZONED), STAMPS.to_numpy(), STAMPS.to_numpy().astype("M8[ms]"), list(STAMPS), list(ZONED),
    list(STAMPS.to_pydatetime()), ZONED.to_pydatetime(), [each.isoformat() for each in ZONED]])
def test_dates_in_every_form(client, name, times):  # noqa: F811
    s = client.fit(name, manifold="euclidean(1)", points=times, values=T, domain=[(times[0], times[11])])
    assert s.times == [True] and np.array_equal(s.samples()[0][:, 0], SECONDS)
    assert np.array_equal(s(times), s(SECONDS)) and s(times[3]) == s(SECONDS[3])
    assert s.bound_report(x=times[3]) == s.bound_report(x=SECONDS[3])
    assert client.fit(name, manifold="euclidean(1)", points=times, values=T).times == [True]


def test_dates_beside_numbers(client, name):  # noqa: F811
    day = datetime.date(2024, 2, 29)
    s = client.fit(name, lambda x: x[0] + (x[1] - NOON) / 3600, manifold="euclidean(1)", inputs=["load", "when"],
                   domain=[(0, 1), (day, np.datetime64("2024-03-01"))], nodes=2)
    frame = pd.DataFrame({"note": "a", "when": ZONED, "load": T}, index=range(5, 17))
    expected = T + (SECONDS - NOON) / 3600
    assert s.times == [False, True] and s([0.5, day]) == pytest.approx(-11.5)
    for x in frame, frame.set_index("when"), list(zip(T, STAMPS)), list(frame.itertuples()), frame.to_dict("list"):
        assert np.allclose(s(x)[:, 0], expected, rtol=0, atol=1e-9)
    assert s(frame.iloc[2]) == pytest.approx(expected[2]) and s.frame(frame).index.equals(frame.index)
    assert s.frame([0.5, STAMPS[1]]).index.tolist() == [(0.5, ZONED[1])]
    with pytest.raises(ValueError, match="input 0 is given a date"):
        s([day, day])


def test_a_frame_keeps_its_names(client, name):  # noqa: F811
    log = pd.DataFrame({"north": T, "east": pd.array(2 * T, "Float64")}, index=ZONED)
    for fields in ({"values": log}, {"points": log.index, "values": log},
                   {"points": log.reset_index()[["when"]], "values": log}):
        s = client.fit(name, manifold="euclidean(2)", **fields)
        pd.testing.assert_frame_equal(s.frame(), log.astype(float).tz_convert("UTC"), check_freq=False)
        pd.testing.assert_frame_equal(s.frame(ZONED[3:5]), log.astype(float)[3:5], rtol=0, atol=1e-6)
    log.iloc[4, 1] = pd.NA
    times = pd.Series(STAMPS).mask(T == T[7])
    assert client.fit(name, manifold="euclidean(2)", points=times, values=log, skip_invalid=True).info["skipped"] == 2
    assert list(client.surrogate("sphere").frame([0, 0]).columns) == ["value0", "value1", "value2"]


def test_a_frames_columns_may_be_an_input_of_a_grid(client, name):  # noqa: F811
    s = client.fit(name, manifold="euclidean(1)", domain=[(0, 1)] * 2, nodes=2,
                   values=pd.DataFrame(np.eye(2), columns=["a", "b"]))
    assert "column_names" not in s.info


def test_neither_scipy_nor_pandas_is_needed(client, name):  # noqa: F811
    script = f"""import datetime, sys
sys.modules.update(scipy=None, pandas=None)
import tangentd
days = [datetime.date(2024, 1, day) for day in range(1, 9)]
s = tangentd.Client({client.url!r}).fit({name!r}, manifold="euclidean(1)", points=days, values=list(range(8)))
assert abs(s(days[2]) - 2) < 1e-6"""
    subprocess.run([sys.executable, "-B", "-c", script], cwd=ROOT / "api/clients/python", check=True, timeout=60)
