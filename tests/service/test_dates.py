"""A surrogate remembers which inputs are times, and what its columns were called."""
import csv
import io

import numpy as np
import pytest

from tests.service.daemon import NPY, npy
from tests.service.test_command_line import Shell
from tests.service.workbooks import npz, sheet, workbook

NOON, CSV = 1709208000, {"Accept": "text/csv"}
DATES = [f"2024-02-29T12:00:{second:02}Z" for second in range(0, 40, 5)]
LOG = 'load,when,"a, ""b""",=c\n' + "".join(f"{load},{date},{5 * i + load},{2 * load}\n"
                                            for i, date in enumerate(DATES) for load in range(3))


@pytest.fixture(scope="module")
def log(daemon):
    """The value is (seconds since noon + load, 2 load)."""
    spec = {"name": "dated", "manifold": "euclidean(2)", "nodes": 2, "columns": {"points": [1, 0], "values": [2, 3]}}
    return daemon.upload(spec, table=LOG.encode()).ok()["surrogate"]


def rows(reply):
    assert reply.status == 200, reply.body
    return list(csv.reader(io.StringIO(reply.body.decode())))


def test_dates_stand_for_their_seconds(daemon, log):
    date, x = "2024-02-29T13:00:07.25+01:00", [NOON + 7.25, 1.5]
    assert daemon.get(f"/surrogates/{log}").ok()["times"] == [True, False]
    for route in "/evaluate", "/bound":
        expected = daemon.post(route, {"surrogate": log, "x": x}).ok()
        assert daemon.post(route, {"surrogate": log, "x": [date, 1.5]}).ok() == expected
        assert daemon.get(f"{route}?surrogate={log}&x={date.replace('+', '%2B')},1.5").ok() == expected
    values = daemon.post("/evaluate", {"surrogate": log, "points": [[date, 1.5], x]}).ok()["values"]
    assert values[0] == values[1] == pytest.approx([8.75, 3], abs=1e-6)
    for body in f"{date},1.5\n", f"load;note;when\n1,5;a;{date}\n":
        reply = daemon.post(f"/evaluate?surrogate={log}", body.encode(), {"Content-Type": "text/csv"})
        assert reply.ok()["values"] == values[:1]
    assert daemon.post("/evaluate", {"surrogate": log, "x": x}, {"Content-Type": "text/csv"}).ok()["value"] == values[0]
    checked = {"points": [[date, 1.5]], "values": [[9.75, 3]]}
    assert daemon.post("/bound", {"surrogate": log, "validation": checked}).ok()["measured"]["max"] == pytest.approx(1)


def test_dates_that_will_not_do(daemon, log):
    for name, x, field, words in [("sphere", [DATES[0], 0], "x", "not fitted to dates"),
                                  (log, [DATES[0], DATES[0]], "x", "input 1"), (log, ["noon", 1], "x[0]", "number"),
                                  (log, ["29/02/2024", 1], "x[0]", "such as"),
                                  (log, ["2024-03-01", 1], "x[0]", DATES[-1])]:
        for route in "/evaluate", "/bound":
            daemon.post(route, {"surrogate": name, "x": x}).error(422, field, words)
    daemon.get(f"/evaluate?surrogate={log}&x=2024-02-29T13:00:07+01:00,1").error(422, "x[0]", "%2B")
    for body, kind in (b"2024-02-29,0\n", "text/csv"), (npy(np.zeros((1, 2), "M8[s]")), NPY):
        daemon.post("/evaluate?surrogate=sphere", body, {"Content-Type": kind}).error(422, "points", "not fitted")
    for line in "12:00,1", "END":
        daemon.post(f"/evaluate?surrogate={log}", f"{DATES[0]},1\n{line}\n".encode(),
                    {"Content-Type": "text/csv"}).error(422, None, "line 2")


def test_every_way_to_fit_dates(daemon, name):
    spec, values, seconds = {"name": name, "manifold": "euclidean(1)"}, np.arange(8.0), NOON + 5 * np.arange(8)
    ends = [DATES[0], DATES[-1]]
    assert np.array_equal(daemon.nodes([ends], 3), daemon.nodes([[NOON, NOON + 35]], 3))
    for fit in (lambda: daemon.fit(**spec, points=DATES, values=values),
                lambda: daemon.fit(**spec, points=[[date] for date in DATES], values=values, domain=[ends]),
                lambda: daemon.fit(**spec, points=seconds, values=values, times=True),
                lambda: daemon.fit(**{"from": name}, points=[NOON + 40], values=[8]),
                lambda: daemon.fit(**spec, domain=ends, nodes=2, kind=2, values=[0, 7]),
                lambda: daemon.fit_sampled(lambda x: [(x[0] - NOON) / 5], **spec, domain=[ends], tolerance=1e-5),
                lambda: daemon.upload(spec, points=npy(seconds.astype("M8[s]")), values=npy(values)).ok(),
                lambda: daemon.upload(spec, table=npz(points=(seconds * 10**9).astype("M8[ns]"), values=values)).ok()):
        reply = daemon.post("/evaluate", {"surrogate": fit()["surrogate"], "points": DATES[2:4]}).ok()
        assert np.allclose(reply["values"], [[2], [3]], rtol=0, atol=1e-5)
    daemon.fit(**spec, points=seconds, values=values)
    assert "times" not in daemon.get(f"/surrogates/{name}").ok()
    daemon.post("/fit", {**spec, "points": seconds, "values": values, "times": [True, False]}).error(422, "times")


def test_an_export_keeps_times_and_names(daemon, log, name):
    imported = daemon.request("PUT", f"/surrogates/{name}", daemon.export(log)).json
    assert imported["times"] == [True, False]
    assert imported["column_names"] == {"points": ["when", "load"], "values": ['a, "b"', "=c"]}
    daemon.get(f"/evaluate?surrogate={name}&x={DATES[1]},1").ok()


def test_csv_replies_carry_points_and_names_on_request(daemon, log):
    ask = {"surrogate": log, "points": [[NOON + 0.1, 1], [NOON - 1e-6, 5]], "outside": "clamp", "jacobian": True}
    plain = rows(daemon.post("/evaluate", ask, CSV))
    assert plain[0] == ["value0", "value1", "dvalue0_dx0", "dvalue1_dx0", "dvalue0_dx1", "dvalue1_dx1"]
    assert rows(daemon.post("/evaluate?with_points", ask, CSV))[0] == ["x0", "x1"] + plain[0]
    reply = daemon.post("/evaluate", {**ask, "with_points": True, "with_names": True}, CSV)
    assert rows(reply) == [
        ["when", "load", 'a, "b"', "'=c", 'da, "b"_dwhen', "d=c_dwhen", 'da, "b"_dload', "d=c_dload"],
        ["2024-02-29T12:00:00.100Z", "1.0"] + plain[1], ["2024-02-29T11:59:59.999999Z", "5.0"] + plain[2]]
    again = daemon.post(f"/evaluate?surrogate={log}&outside=clamp&jacobian", reply.body,
                        {"Content-Type": "text/csv", **CSV})
    assert rows(again) == plain
    daemon.post("/evaluate?with_names", ask).error(422, "with_names", "text/csv")
    assert rows(daemon.get(f"/surrogates/{log}/samples?limit=1", **CSV))[0] == ["x0", "x1", "value0", "value1"]
    assert rows(daemon.get(f"/surrogates/{log}/samples?limit=1&with_names", **CSV)) == [
        ["when", "load", 'a, "b"', "'=c"], [DATES[0], "0.0", "0.0", "0.0"]]


def test_names_follow_a_triangle_and_a_vector(daemon, name):
    table = "p\txx\txy\tyy\n" + "".join(f"({i} {j})\t{2 + i}\t0.5\t{2 + j}\n" for i in range(3) for j in range(3))
    spec = {"name": name, "manifold": "spd(2)", "columns": {"points": ["p"], "values": ["xx", "xy", "yy"]}}
    daemon.upload(spec, table=table.encode()).ok()
    assert rows(daemon.get(f"/evaluate?surrogate={name}&x=1,1&with_names&with_points", **CSV))[0] == [
        "p[0]", "p[1]", "xx", "xy", "value2", "yy"]
    daemon.upload({**spec, "column_names": {"values": ["a"]}}, table=table.encode()).error(422, "column_names.values")


def test_the_command_line(daemon, log, name, tmp_path):
    tangentd = Shell(daemon, tmp_path)
    assert tangentd("evaluate", log, DATES[1], 1) == tangentd("evaluate", log, NOON + 5, 1)
    assert tangentd("bound", log, DATES[1], 1) == tangentd("bound", log, NOON + 5, 1)
    table = sheet([["t", "y"], *[[date, i] for i, date in enumerate(DATES)]])
    (tmp_path / "log.xlsx").write_bytes(workbook({"notes": sheet([["none"]]), "log": table}))
    tangentd("fit", name, "--manifold", "euclidean(1)", "--table", "log.xlsx", "--sheet", "log", "--point-columns", "t",
             "--value-columns", "y", "--domain", "2024-02-29T11:59..2024-02-29T12:01")
    assert daemon.get(f"/surrogates/{name}").ok()["domain"] == [[NOON - 60, NOON + 60]]
    for output in (tangentd("evaluate", name, "--points", "log.xlsx", "--sheet", "log", "--with-points",
                            "--with-names"), tangentd("samples", name, "--with-names")):
        assert [line.split(",")[0] for line in output.splitlines()] == ["t", *DATES]


def test_a_gap_is_named_by_its_dates(daemon, name):
    seconds = np.r_[0:100, 3000:3100]
    table = "when,y\n" + "".join(f"{np.datetime64(NOON + int(second), 's')},{second}\n" for second in seconds)
    spec = {"name": name, "manifold": "euclidean(1)", "columns": {"points": [0], "values": [1]}}
    warnings = daemon.upload(spec, table=table.encode()).ok()["warnings"]
    assert "no data from 2024-02-29T12:01:40Z to 2024-02-29T12:49:59Z" in warnings[0]
