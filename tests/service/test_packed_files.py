""".xlsx and .npz files."""
import json
import urllib.parse
import zipfile

import numpy as np
import pytest

from tests.service import workbooks as books
from tests.service.daemon import npy
from tests.service.test_exports import ROWS, START, T
from tests.service.test_files import stored
from tests.service.workbooks import archive, npz, sheet, styled, workbook

TABLE = [["t", "a", "b", "c"], *ROWS.tolist()]
BY_NAME = {"points": "t", "values": ["a", "b", "c"]}


def fit(daemon, name, file, columns=BY_NAME, manifold="euclidean(3)", **more):
    return daemon.upload({"name": name, "manifold": manifold, "nodes": 2, "columns": columns, **more}, table=file)


def preview(daemon, file, **options):
    return daemon.post("/preview?table=" + urllib.parse.quote(json.dumps(options)), file)


def each_number(write):
    return [TABLE[0], *[[write(number) for number in row] for row in TABLE[1:]]]


SHEETS = {
    "plain": sheet(TABLE),
    "shared_and_rich_strings": sheet([[('t="s"', f"<v>{i}</v>") for i in (3, 0, 1, 2)], *TABLE[1:]]),
    "formulas": sheet(each_number(lambda number: ("", f"<f>Z1+1</f><v>{number!r}</v>"))),
    "text_formulas": sheet(each_number(lambda number: ('t="str"', f"<f>Z1</f><v>{number!r}</v>"))),
    "numbers_as_text": sheet(each_number(repr)),
    "decimal_commas_as_text": sheet([TABLE[0], *[[t, repr(a).replace(".", ","), b, c] for t, a, b, c in TABLE[1:]]]),
    "units_in_the_format": sheet(each_number(lambda number: styled(books.WITH_UNIT, number))),
    "scientific": sheet(each_number(lambda number: styled(books.SCIENTIFIC, number))),
    "sparse": sheet([[], [None, "A title"], [], *[[None, t, None, a, b, c] for t, a, b, c in TABLE], [], ["the end"]]),
    "merged_title": sheet([["Run 7"], *TABLE], ["A1:D1"]),
    "labels": sheet([["run", *TABLE[0]], *[['# 1, "a"\nb', *row] for row in TABLE[1:]]]),
    "without_places": "<x:worksheet xmlns:x='x'><x:sheetData>%s</x:sheetData></x:worksheet>" % "".join(
        "<x:row>%s</x:row>" % "".join(f"<x:c t='str'><x:v>{item}</x:v></x:c>" for item in row) for row in TABLE),
}
STRINGS = ["<t>a</t>", "<r><t>b</t></r><r><rPr/><t> (mm)</t></r>", "<t>c</t><rPh><t>shi</t></rPh>",
           "<t>t_x000D_\n[s]</t>"]


@pytest.mark.parametrize("key", SHEETS)
def test_a_sheet(daemon, name, key):
    file = workbook({"data": SHEETS[key]}, STRINGS)
    fit(daemon, name, file).ok()
    assert np.array_equal(stored(daemon, name), ROWS)
    assert preview(daemon, file).ok()["rows"] == ROWS.tolist()


def test_merged_header_cells_name_their_columns(daemon, name):
    rows = [["t", "Force", None, "Position"], [None, "x", "y", "x", "y", "z"], *[[t, 9, 8, *x] for t, *x in TABLE[1:]]]
    file = workbook({"a": sheet(rows, ["A1:A2", "B1:C1", "D1:F1"])})
    for values in "Position", ["Position/x", "Position/y", "z"]:
        fit(daemon, name, file, {"points": "t", "values": values}).ok()
        assert np.array_equal(stored(daemon, name), ROWS)


def test_the_first_sheet_that_shows_or_a_named_one(daemon, name):
    file = workbook({"old": sheet(each_number(lambda x: 2 * x)), "Notes": sheet([["see next"]]),
                     "Größen": sheet(TABLE)}, hidden=["old"])
    fit(daemon, name, file).error(422, "table", '"Notes"', "table.sheet", "Größen")
    fit(daemon, name, file, table={"sheet": "runs"}).error(422, "table.sheet", "Größen")
    for chosen, scale in ("GRÖSSEN", 1), (2, 1), ("old", 2):
        fit(daemon, name, file, table={"sheet": chosen}).ok()
        assert np.array_equal(stored(daemon, name), scale * ROWS)
    shown = preview(daemon, file, sheet=2).ok()
    assert (shown["format"], shown["sheet"], shown["sheets"]) == ("xlsx", "Größen", ["old", "Notes", "Größen"])


@pytest.mark.parametrize("style, from_1904, days, start", [
    (books.BUILT_IN_DATE, False, 44933 + 13 / 24, START.timestamp()), (books.ELAPSED, False, 400, 400 * 86400),
    (books.OWN_DATE, True, 43471 + 13 / 24, START.timestamp()), (books.MINUTES, False, 0, 0),
    (books.MINUTES, False, 44933 + 13 / 24, START.timestamp()), (books.OWN_DATE, False, 1, -2208988800)])
def test_dates_and_durations(daemon, name, style, from_1904, days, start):
    rows = [TABLE[0], *[[styled(style, days + t / 86400), *row] for t, *row in TABLE[1:]]]
    fit(daemon, name, workbook({"a": sheet(rows)}, from_1904=from_1904)).ok()
    assert np.array_equal(stored(daemon, name)[:, 0], start + T)
    assert ("times" in daemon.get(f"/surrogates/{name}").ok()) == (abs(start) > 1e9)


@pytest.mark.parametrize("item, words", [
    (('t="e"', "<f>1/0</f><v>#DIV/0!</v>"), "#DIV/0!"), (('t="e"', "<v>#BUSY!</v>"), "#N/A"), (None, "empty"),
    (("", "<f>A1</f>"), "never calculated"), (('t="b"', "<v>1</v>"), "TRUE"), ("1,234", "table.decimal")])
@pytest.mark.parametrize("column", [0, 3])
def test_a_cell_without_a_number_names_its_row(daemon, name, item, words, column):
    rows = [[], *[list(row) for row in TABLE]]
    rows[4][column] = item
    fit(daemon, name, workbook({"a": sheet(rows)})).error(422, None, "line 5", words)


@pytest.mark.parametrize("file, words", [
    (workbook({"a": '<!DOCTYPE a [<!ENTITY b "1">]>' + sheet(TABLE)}), "DOCTYPE"),
    (workbook({"a": sheet(TABLE)[:-30]}), "damaged"), (workbook({"a": sheet(TABLE)})[:-40], "damaged"),
    (workbook({"a": sheet([[('t="s"', "<v>9</v>")]])}), "shared string"), (workbook({"a": "<a>" * 99}), "deep"),
    (workbook({"a": sheet(TABLE).replace('"A2"', '"ZZZZ2"')}), "ZZZZ2"), (workbook({"a": sheet([])}), "no rows"),
    (archive({"content.xml": ""}), "OpenDocument"), (archive({"log.csv": "0,1"}), "unpack"),
    (archive({"t.npy": npy(T)}, zipfile.ZIP_BZIP2), "deflate"), (archive({"t.npy": npy(T)[:-8]}), '"t"')],
    ids=lambda item: item if isinstance(item, str) else "")
def test_an_archive_that_will_not_do(daemon, name, file, words):
    reply = fit(daemon, name, file, {"points": "t", "values": "t"})
    assert reply.status in (400, 422) and words in reply.json["error"]["message"]


def test_what_a_file_unpacks_to_is_limited(start):
    wide = [["x" * 2000, 1.5], *[[None, 1.5]] * 300]
    files = [npz(np.savez_compressed, t=np.zeros(100000)), npz(np.savez_compressed, t=np.zeros(70000, "u1")),
             workbook({"a": sheet(TABLE) + " " * 600000}), workbook({"a": sheet(wide, ["A1:A301"])}),
             workbook({"a": sheet([[1.5]] * 50).replace('"A1"', '"XFD1"')})]
    limited = start("--max-unpacked", "500K")
    for file in files:
        limited.post("/preview", file).error(413, None, "--max-unpacked")
    small, half = start("--body-memory", "1M"), npz(np.savez_compressed, t=np.zeros(25000), pad=np.zeros(1))
    spec = {"name": "a", "manifold": "euclidean(1)", "columns": {"points": "t", "values": "t"}}
    small.upload(json.dumps(spec).encode() + b" " * 400000, points=half, values=half).error(413, None, "--body-memory")
    for _ in range(4):  # Each gives its memory back.
        small.post("/preview", half).ok()


@pytest.mark.parametrize("save", [np.savez, np.savez_compressed])
def test_arrays_by_name(daemon, name, save):
    file = npz(save, note=np.array(["a"]), rate=8, t=T, Pos=np.asfortranarray(ROWS[:, 1:3]), c=ROWS[:, 3], k=np.eye(2))
    for values in ["pos", "c"], ["Pos[0]", "Pos[1]", "c"], [1, 2, 3]:
        fit(daemon, name, file, {"points": "t", "values": values}).ok()
        assert np.array_equal(stored(daemon, name), ROWS)
    shown = preview(daemon, file).ok()
    assert shown["rows"] == ROWS.tolist()
    assert [each["name"] for each in shown["columns"]] == ["t", "Pos[0]", "Pos[1]", "c"]
    assert [each["shape"] for each in shown["arrays"]] == [None, [], [6], [6, 2], [6], [2, 2]]
    for values, words in ("q", "it has note, rate, t"), (["c", "k"], "rows"), ("note", "U1"), ("Pos[2]", "past"):
        fit(daemon, name, file, {"points": "t", "values": values}).error(422, None, words)
    fit(daemon, name, file, None, nodes=None).error(422, None, "columns.values", "Pos")


def test_arrays_need_no_names_where_there_is_no_choice(daemon, name):
    spec, both = {"name": name, "manifold": "euclidean(3)"}, npz(values=ROWS[:, 1:], points=T)
    for files in ({"table": both}, {"points": both, "values": both}, {"points": npz(t=T), "values": npz(x=ROWS[:, 1:])},
                  {"points": workbook({"a": sheet(T[:, None].tolist())}), "values": both}):
        daemon.upload(spec, **files).ok()
        assert np.array_equal(stored(daemon, name), ROWS)


def test_an_array_keeps_its_shape(daemon, name):
    bases = np.array([[[np.cos(t), 0], [np.sin(t), 0], [0, 1]] for t in T])
    columns = {"points": "t", "values": "u"}
    fit(daemon, name, npz(t=T, u=bases), columns, "stiefel(3,2)").ok()
    assert daemon.get(f"/surrogates/{name}/samples").ok()["values"] == bases.tolist()
    fit(daemon, name, npz(t=T, u=bases.transpose(0, 2, 1)), columns, "stiefel(3,2)").error(422, "values", "transposed")
