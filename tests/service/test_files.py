"""Files as people save them give the same samples as the clean file, or an error that says where and why."""
import datetime
import re

import numpy as np
import pytest

from tests.service.daemon import NPY, npy

ROWS = np.c_[np.arange(12) * 0.25, np.sin(np.arange(12)).round(6), -1500.5 * np.cos(np.arange(12)).round(3)].round(6)
CLEAN = "time,größe,b\n" + "".join("%r,%r,%r\n" % tuple(row) for row in ROWS.tolist())
HEADER, BODY = CLEAN.split("\n", 1)
BY_NAME, BY_INDEX = {"points": ["time"], "values": ["größe", "b"]}, {"points": [0], "values": [1, 2]}

TEXTS = {
    "clean": CLEAN,
    "semicolons_and_decimal_commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted_decimal_commas": re.sub(r"[^,\n]+", lambda cell: '"%s"' % cell[0].replace(".", ","), CLEAN),
    "tabs": CLEAN.replace(",", "\t"),
    "runs_of_spaces": "  " + CLEAN.replace(",", "    ").replace("\n", "\n  "),
    "padded": CLEAN.replace(",", " , "),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no_last_newline": CLEAN.rstrip(),
    "quotes": re.sub(r"[^,\n]+", r'"\g<0>"', CLEAN),
    "comments": "# made on 2020-01-01, run 7\n" + CLEAN.replace("\n1.0,", "\n# 1,2,3\n1.0,"),
    "header_in_a_comment": "# a note\n# " + CLEAN.replace(",", " "),
    "title": "Results of run 12\n\n" + CLEAN,
    "units": f"{HEADER}\ns,m,kg\n{BODY}",
    "blank_rows": CLEAN.replace("\n", "\n\n,,\n"),
    "trailing_separators": CLEAN.replace("\n", ",\n"),
    "text_columns": f"label,{HEADER},note\n" + "".join(f'run,{line},"a, ""b""\nc"\n' for line in BODY.splitlines()),
    "numbered_labels": f"label,{HEADER}\n".replace(",", "\t") + "".join(
        f"run 1 of 12\t{line}\n" for line in BODY.replace(",", "\t").splitlines()),
    "capitals": HEADER.title() + "\n" + BODY,
    "fortran": HEADER + "\n" + "".join("%.12E,%+.12E,%.12E\n" % tuple(row) for row in ROWS).replace("E", "D"),
    "joined_files": CLEAN.replace("\n1.0,", f"\n{HEADER}\n1.0,"),
}
FILES = {**{key: text.encode() for key, text in TEXTS.items()},
         **{code: CLEAN.encode(code) for code in ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]}}


def upload(daemon, name, file, columns=BY_NAME, **more):
    return daemon.upload({"name": name, "manifold": "euclidean(2)", "columns": columns, **more}, table=file)


def stored(daemon, name):
    samples = daemon.get(f"/surrogates/{name}/samples").ok()
    return np.c_[samples["points"], samples["values"]]


@pytest.mark.parametrize("key", FILES)
def test_a_table(daemon, name, key):
    upload(daemon, name, FILES[key]).ok()
    assert (stored(daemon, name) == ROWS).all()


@pytest.mark.parametrize("key", ["clean", "semicolons_and_decimal_commas", "runs_of_spaces"])
def test_a_table_without_a_header(daemon, name, key):
    upload(daemon, name, FILES[key].split(b"\n", 1)[1], BY_INDEX).ok()
    assert (stored(daemon, name) == ROWS).all()
    upload(daemon, name, FILES[key].split(b"\n", 1)[1]).error(422, "columns.values[0]", "index")


def test_a_code_page_can_be_named(daemon, name):
    upload(daemon, name, CLEAN.replace("größe", "сила").encode("cp1251"), {"points": "time", "values": ["СИЛА", "b"]},
           table={"encoding": "windows-1251"}).ok()
    assert (stored(daemon, name) == ROWS).all()


@pytest.mark.parametrize("write, scale", [
    (lambda time: time.isoformat(), 1),
    (lambda time: time.isoformat().replace("+00:00", "Z"), 1),
    (lambda time: time.replace(tzinfo=None).isoformat(" "), 1),
    (lambda time: time.astimezone(datetime.timezone(datetime.timedelta(hours=-5.5))).isoformat(), 1),
    (lambda time: str(int(time.timestamp() * 4) * 250000000), 1e9)])
def test_times_as_inputs(daemon, name, write, scale):
    seconds = 1709164799 + ROWS[:, 0]
    text = "".join(f"{write(datetime.datetime.fromtimestamp(time, datetime.timezone.utc))},{a},{b}\n"
                   for time, (_, a, b) in zip(seconds, ROWS))
    upload(daemon, name, text.encode(), BY_INDEX).ok()
    assert (stored(daemon, name)[:, 0] == seconds * scale).all()


@pytest.mark.parametrize("cell", ["", "NaN", "#N/A", "inf", "1e999", "0.5x", "1,2"])
def test_invalid_rows_are_listed_or_dropped(daemon, name, cell):
    file = CLEAN.replace("0.14112", cell).replace("0.656987", cell).encode()
    upload(daemon, name, file).error(422, None, "line 5", "line 9", "skip_invalid")
    assert upload(daemon, name, file, skip_invalid=True).ok()["skipped"] == 2
    assert (stored(daemon, name) == np.delete(ROWS, [3, 7], 0)).all()


def test_an_ambiguous_mark_is_never_guessed(daemon, name):
    file = "".join(f"{row}\t1,{row}00\t2\n" for row in range(1, 9)).encode()
    upload(daemon, name, file, BY_INDEX).error(422, None, "line 1, column 2", "table.decimal")
    for mark, second in [(",", 1.2), (".", 1200)]:
        upload(daemon, name, file, BY_INDEX, table={"decimal": mark}).ok()
        assert stored(daemon, name)[1, 1] == second


@pytest.mark.parametrize("file, word", [(b"", ""), (b"a,b,c\n", "no rows"), (b"PK\3\4....", "workbook"),
                                        (CLEAN.replace("größe", "width").encode(), "width")])
def test_a_file_that_will_not_do(daemon, name, file, word):
    reply = upload(daemon, name, file)
    assert reply.status in (400, 422) and word in reply.json["error"]["message"]


@pytest.mark.parametrize("dtype", ["<f8", ">f8", "<f4", ">f4", "<i8", ">i4", "<i2", "u1", ">u8"])
@pytest.mark.parametrize("order, version, shape",
                         [("C", 1, (8, 2, 2)), ("F", 2, (8, 2, 2)), ("F", 3, (8, 4)), ("C", 1, (32,))])
def test_arrays(daemon, name, dtype, order, version, shape):
    values = np.arange(8)[:, None, None] * [[1, 0], [2, 1]] + np.eye(2)
    file = npy(np.array(values.reshape(shape), dtype, order=order), version=(version, 0))
    daemon.upload({"name": name, "manifold": "general_linear(2)", "nodes": 2}, points=npy(np.arange(8, dtype=dtype)),
                  values=file).ok()
    assert daemon.get(f"/surrogates/{name}/samples").ok()["values"] == values.tolist()


@pytest.mark.parametrize("file, word", [
    (npy(np.array([[None, 1]])), "object"), (npy(np.array([["a", "b"]])), "U1"), (npy(np.zeros((4, 2)))[:-8], "bytes"),
    (npy(np.zeros((4, 3))), "3"), (b"0,0\n", "npy")])
def test_arrays_that_will_not_do(daemon, file, word):
    reply = daemon.post("/evaluate?surrogate=sphere", file, {"Content-Type": NPY})
    assert reply.status in (400, 422) and word in reply.json["error"]["message"]


def test_a_symmetric_matrix_as_its_upper_triangle(daemon, name):
    table = "".join(f"{x},{4 + x},0.1,0.2,3,0.3,2\n" for x in range(5)).encode()
    daemon.upload({"name": name, "manifold": "spd(3)", "columns": {"points": 0, "values": [1, 2, 3, 4, 5, 6]}},
                  table=table).ok()
    assert daemon.get(f"/surrogates/{name}/samples").ok()["values"][1] == [[5, 0.1, 0.2], [0.1, 3, 0.3], [0.2, 0.3, 2]]


@pytest.mark.parametrize("manifold, header, order", [
    ("quaternion", "qx,qy,qz,qw", "xyzw"), ("quaternion(xyzw)", "Q_W [-],Q_X [-],Q_Y [-],Q_Z [-]", "wxyz"),
    ("quaternion", "q1,q2,q3,q0", "xyzw"), ("product(euclidean(1),quaternion)", "x,rot.x,rot.y,rot.z,rot.w", "xyzw"),
    ("quaternion", "qw,qx,qy,qz", None), ("quaternion(xyzw)", "x,y,z,w", None), ("quaternion", "q1,q2,q3,q4", None),
    ("sphere(3)", "qx,qy,qz,qw", None)])
def test_quaternion_columns_in_another_order_draw_a_warning(daemon, name, manifold, header, order):
    width, t = header.count(",") + 1, np.linspace(0, 1, 12)
    rows = np.c_[t, t, np.sin(t), 0 * t, 0 * t, np.cos(t)][:, -width - 1:]
    table = f"t,{header}\n" + "".join(",".join(map(repr, row)) + "\n" for row in rows.tolist())
    job = upload(daemon, name, table.encode(), {"points": [0], "values": list(range(1, width + 1))},
                 manifold=manifold).ok()
    for reply in job, daemon.get(f"/surrogates/{name}").ok():
        assert re.findall(r"named in the order (\w+)", " ".join(reply["warnings"])) == ([order] if order else [])
