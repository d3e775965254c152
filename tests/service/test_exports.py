"""Tables as programs write them: the fit and /preview find the same numbers, and say what they leave out."""
import datetime

import numpy as np
import pytest

from tests.service.test_files import stored

T = np.arange(1, 7) * 0.125
ROWS = np.c_[T, np.sin(T), -np.cos(T), 1 + T].round(6)
START = datetime.datetime(2023, 1, 7, 13, tzinfo=datetime.timezone.utc)


def lines(form):
    return "".join(form.format(*row, i=i) + "\n" for i, row in enumerate(ROWS.tolist(), 1))


MOTIVE = """Format Version,1.23,Take Name,walk,Capture Frame Rate,120.000000,Total Frames,6

,Type,Rigid Body,Rigid Body,Rigid Body,Rigid Body,Rigid Body,Rigid Body,Rigid Body
,Name,Box,Box,Box,Box,Box,Box,Box
,ID,1,1,1,1,1,1,1
,,Rotation,Rotation,Rotation,Position,Position,Position,Mean Marker Error
Frame,Time (Seconds),X,Y,Z,X,Y,Z,
""" + lines("{i},{0},9,8,7,{1},{2},{3},0.01")
FORCES = "# Forces\n# CofR : (0 0 0)\n# Time  \tforces(pressure viscous) moment(pressure viscous)\n" + lines(
    "{0}   \t((9 8 7) ({1} {2} {3})) ((1 2 3) (4 5 6))")

# The text, the column of the points, and those of the values.
EXPORTS = {
    "openfoam": (lines("{0}   ({1} {2} {3})"), 0, [1, 2, 3]),
    "openfoam_tabs": ("# Time\t(f_x f_y f_z)\n" + lines("{0}\t({1} {2} {3})"), "time", ["f_x", "f_y", "f_z"]),
    "openfoam_nested": (FORCES, "Time", "forces/viscous"),
    "openfoam_by_index": (FORCES, 0, [4, 5, 6]),
    "openfoam_probes": ("# Probe 0 (0 0 0)\n# Probe 1 (1 0 0)\n#  Probe  0  1\n#  Time\n"
                        + lines("  {0}   (9 9 9)   ({1} {2} {3})"), "Time", "1"),
    "opensim": ("DataRate=100.000000\nversion=3\nendheader\ntime\tfoot\timu\n" + lines("{0}\t1,0,0,0\t{1},{2},{3}"),
                "time", "imu"),
    "opensim_entries": ("time\timu\n" + lines("{0}\t{3},{1},{2},0"), "time", ["imu[1]", "imu[2]", "imu[0]"]),
    "simbody": ("time\tp\n" + lines("{0}\t~[{1},{2},{3}]"), "time", "p"),
    "quoted_lists": ("t,p,note\n" + lines('{0},"[{1}, {2}, {3}]",ok'), "t", "p"),
    "bare_tuples": ("t,p\n" + lines("{0},({1}, {2}, {3})"), "t", "p"),
    "numpy_cells": (",t,p\n" + lines("{i},{0},[ {1} {2}  {3} ]"), "t", "p"),
    "spaces_in_a_cell": ("t,p\n" + lines("{0},{1} {2} {3}"), "t", "p"),
    "named_entries": ("t x y z\n" + lines("{0} ({1} {2} {3})"), "t", ["x", "y", "z"]),
    "blank_names": ("Type,Body,Body,Body\nTime,X,Y,\n" + lines("{0},{1},{2},{3}"), "Time", ["X", "Y", 3]),
    "motive": (MOTIVE, "Time", "Box/Position"),
    "motive_columns": (MOTIVE, "Time", ["Position/X", "position/y", "Position[2]"]),
    "vicon": ("Trajectories\n100\n,,S:Toe,,,S:Heel,,,\nFrame,Time,X,Y,Z,X,Y,Z\n,,mm,mm,mm,mm,mm,mm\n"
              + lines("{i},{0},9,8,7,{1},{2},{3}"), "Time", "S:Heel"),
    "trc": ("PathFileType\t4\t(X/Y/Z)\twalk.trc\nDataRate\tCameraRate\tNumFrames\tNumMarkers\tUnits\tOrigDataRate\t"
            "Start\tFrames\n8\t8\t6\t2\tmm\t8\t1\t6\nFrame#\tTime\tToe\t\t\tHeel\n\t\tX1\tY1\tZ1\tX2\tY2\tZ2\n\n"
            + lines("{i}\t{0}\t9\t8\t7\t{1}\t{2}\t{3}\t"), "Time", "Heel"),
    "xsens": ("// Start Time: 0\n// Update Rate: 100.0Hz\nPacket\tFine\tTime\tRoll\tPitch\tYaw\n"
              + lines("0000{i}\t\t{0}\t{1}\t{2}\t{3}"), "Time", ["Roll", "Pitch", "Yaw"]),
    "ros": ("%time,field.frame_id,field.x,field.y,field.z\n" + lines("{0},map,{1},{2},{3}"),
            "%time", ["field.x", "field.y", "field.z"]),
    "stk": ("stk.v.11.0\nBEGIN Attitude\nNumberOfAttitudePoints 6\nScenarioEpoch 1 Jun 2002\nAttitudeTimeEulerAngles\n"
            + lines("{0} {1} {2} {3}") + "\nEND Attitude\n", 0, [1, 2, 3]),
    "fluent": ('"report"\n"Time Step" "a etc.."\n("Time Step" "a" "b" "c" "flow-time")\n'
               + lines("{i} {1} {2} {3} {0}"), "flow-time", ["a", "b", "c"]),
    "fluent_plot": ('(title "a b c")\n(labels "t" "a" "b" "c")\n\n((xy/key/label "line")\n'
                    + lines("{0}\t{1}\t{2}\t{3}") + ")\n", "t", ["a", "b", "c"]),
    "comsol": ("% Model:   beam.mph\n% Nodes:   6\n% Time (s)    u (mm)    v (mm)    von Mises (Pa)\n"
               + lines("{0}    {1}    {2}    {3}"), "Time", ["u", "v", "von Mises"]),
    "abaqus": ("Field Output Report\n\n  Step Time     U.U1     U.U2     U.U3\n     @Loc 1   @Loc 1   @Loc 1\n"
               + "-" * 40 + "\n" + lines("  {0}   {1}   {2}   {3}") + "\n  Minimum  1  2  3\n  At Node  4  5  6\n"
               "  Total  7  8  9\n", "Step Time", ["U.U1", "U.U2", "U.U3"]),
    "tecplot": ('TITLE = "wake"\nVARIABLES = "t", "u", "v", "w"\nZONE I=6\n' + lines("{0} {1} {2} {3}"),
                "t", ["u", "v", "w"]),
    "dashes_for_units": ("t,a,b,c\n-,-,-,-\n" + lines("{0},{1},{2},{3}"), "t", ["a", "b", "c"]),
    "a_closing_word": ("t,a,b,c\ns,-,-,m/s\n" + lines("{0},{1},{2},{3}") + "endcurve\n", "t", ["a", "b", "c"]),
    "a_total": ("run,t,a,b,c\n" + lines("r{i},{0},{1},{2},{3}") + "Total,1,2,3,4\n", "t", ["a", "b", "c"]),
    "labels_that_end_in_numbers": ("run,t,a (m),b,c\n" + lines("run; {i},{0},{1},{2},{3}"), "t", ["a", "b", "c"]),
    "labels_and_no_header": ('"a, b",' + lines("{0},{1},{2},{3}").replace("\n", "\nrun 7,", 5), 1, [2, 3, 4]),
    "labels_with_commas": (lines("x,{i} {0} {1} {2} {3}"), 1, [2, 3, 4]),
    "an_unused_list": ("# t (s)\ta\tb\tc\tlist (m)\n" + lines("{0}\t{1}\t{2}\t{3}\t[1, 2, 3]"),
                       "t", list("abc")),
    "a_sentence_in_a_comment": ("# made 2020, run 7\n" + lines("x,{i} {0} {1} {2} {3}"), 1, [2, 3, 4]),
    "a_number_in_a_title": ("Results of run 12\n" + lines("x {0} {1} 2023/01/0{i} {2} {3}"), 1, [2, 4, 5]),
    "commas_between_spaces": ("# t k p\n" + lines("{0} 7.5 {1},{2},{3}"), "t", "p"),
    "other_cases": ("Zeit,größe,Łódź,café\n" + lines("{0},{1},{2},{3}"), "ZEIT", ["GRÖSSE", "łÓDŹ", "CAFE\u0301"]),
    "wide_spaces_in_names": ("t\u00a0(s),a\u00a0b,\u3000c,d\u2003e\n" + lines("{0},\u2007{1},{2}\u00a0,{3}"),
                             "t", ["a b", "c", "d  e"]),
    "wide_spaces_between": (("t a b c\n" + lines("{0} {1} {2} {3}")).replace(" ", "\u00a0"), "t", ["a", "b", "c"]),
}


def fit(daemon, name, text, points=0, values=(1, 2, 3), size=3, **more):
    return daemon.upload({"name": name, "manifold": f"euclidean({size})", "nodes": 2, **more,
                          "columns": {"points": points, "values": values}}, table=text.encode())


def preview(daemon, text):
    return daemon.post("/preview", text.encode()).ok()


@pytest.mark.parametrize("key", EXPORTS)
def test_an_export(daemon, name, key):
    text, points, values = EXPORTS[key]
    fit(daemon, name, text, points, values).ok()
    assert np.array_equal(stored(daemon, name), ROWS)
    shown = preview(daemon, text)
    assert (shown["shape"][0], shown["invalid_rows"]) == (len(ROWS), 0)
    assert shown["not_data"]["count"] == sum(1 for line in text.splitlines() if line) - len(ROWS)
    for key in "index", "path":
        chosen = [each.get(key, each["name"]) or each["index"] for each in shown["columns"]]
        fit(daemon, name, text, shown["columns"][np.array(shown["rows"]).T.tolist().index(T.tolist())]["index"],
            chosen, len(chosen), table={"as_previewed": True}).ok()
        assert stored(daemon, name)[:, 1:].tolist() == shown["rows"]


@pytest.mark.parametrize("key, names", [
    ("blank_names", ["Time", "X", "Y", None]), ("dashes_for_units", ["t", "a", "b", "c"]), ("stk", [None] * 4),
    ("opensim_entries", ["time", "imu[0]", "imu[1]", "imu[2]", "imu[3]"]),
    ("trc", ["Frame#", "Time", "X1", "Y1", "Z1", "X2", "Y2", "Z2"]),
    ("motive", ["Frame", "Time (Seconds)", "X", "Y", "Z", "X", "Y", "Z", "Mean Marker Error"])])
def test_the_names_that_are_shown(daemon, key, names):
    assert [column["name"] for column in preview(daemon, EXPORTS[key][0])["columns"]] == names


def test_a_name_that_could_mean_two_columns_is_refused(daemon, name):
    fit(daemon, name, MOTIVE, "Time", ["X", "Y", "Z"]).error(422, "columns.values[0]", "both called", "Rotation/X")


def test_what_is_left_out_is_shown(daemon, name):
    text = "a title\nrun,t,a,b,c\n" + lines("r,{0},{1},{2},{3}") + "# done\nEND\n"
    shown = preview(daemon, text)
    assert [line["line"] for line in shown["not_data"]["lines"]] == [1, 2, 9, 10]
    assert shown["text_columns"] == [{"index": 0, "name": "run"}]
    assert 'Line 10 of the table, "END"' in fit(daemon, name, text, 1, [2, 3, 4]).ok()["warnings"][-1]


@pytest.mark.parametrize("line, place", [
    ("0.9,1", 6), ("0.9x,1,2,3", 6), ("bad,1,2,3", 6), ("NaN,NaN,NaN,NaN", 6), ("-,-,-,-", 6), ("0.9,a,b,c", 6),
    ("crashed", 3), ("Total,1,2,3", 3), ("NaN,NaN,NaN,NaN", 0), ("0.1,-,-,-", 0), ("bad,worse,2,3", 0)])
def test_a_faulty_row_is_not_taken_for_a_remark(daemon, name, line, place):
    rows = lines("{0},{1},{2},{3}").splitlines()
    text = "\n".join(["t,a,b,c"] + rows[:place] + [line] + rows[place:])
    fit(daemon, name, text).error(422, None, f"line {place + 2}", "skip_invalid")
    assert preview(daemon, text)["invalid_rows"] == 1


@pytest.mark.parametrize("vector", ["(1 2)", "(1 2 3 4)", "(1 nan 3)", "(1 2 3", "1,,3", "7", "(1,5 2,5)"])
def test_a_faulty_vector_is_a_faulty_row(daemon, name, vector):
    fit(daemon, name, lines("{0}\t({1} {2} {3})") + f"0.9\t{vector}\n").error(422, None, "line 7")


def test_decimal_commas_within_vectors_must_be_named(daemon, name):
    text = lines("{0};({1} {2} {3})").replace(".", ",")
    fit(daemon, name, text).error(422)
    fit(daemon, name, text, table={"decimal": ","}).ok()
    assert np.array_equal(stored(daemon, name), ROWS)


def test_decimal_commas_between_spaces_are_no_vectors(daemon):
    assert preview(daemon, "1,25 -45,3\n2,25 0,81\n")["rows"] == [[1.25, -45.3], [2.25, 0.81]]


def test_a_marker_that_is_mostly_hidden(daemon, name):
    text = "t,a,b,c,d\n" + lines("{0},{1},{2},{3},").replace("1.25,", "1.25,5").replace("1.5,", "1.5,6")
    fit(daemon, name, text).ok()
    assert np.array_equal(stored(daemon, name), ROWS)
    assert fit(daemon, name, text, "t", "d", 1, skip_invalid=True).ok()["skipped"] == 4


@pytest.mark.parametrize("form, values", [('{0},"[7, 8, {i}]",{1},{2},{3}', [2, 3, 4]),
                                          ("{0} 2023/01/07 07:00:0{i} {1} {2} {3}", [3, 4, 5])])
def test_indices_that_count_cells_keep_their_meaning(daemon, name, form, values):
    assert "as_previewed" in " ".join(fit(daemon, name, lines(form), 0, values).ok()["warnings"])
    assert np.array_equal(stored(daemon, name), ROWS)


def test_a_file_of_values_may_still_have_a_date_for_a_label(daemon, name):
    job = daemon.upload({"name": name, "manifold": "euclidean(3)", "points": T},
                        values=lines("2023/1/{i},{1},{2},{3}").encode()).ok()
    assert np.array_equal(stored(daemon, name), ROWS) and "left out" in " ".join(job["warnings"])


def dated(form, delimiter=" "):
    return [delimiter.join([(START + datetime.timedelta(seconds=t)).strftime(form), *map(repr, row)]) + "\n"
            for t, *row in ROWS.tolist()]


@pytest.mark.parametrize("delimiter", [",", " "])
@pytest.mark.parametrize("form", [
    "%Y-%jT%H:%M:%S.%f", "%Y/%m/%d %H:%M:%S.%f", "%Y/%m/%d/%H:%M:%S.%f", "%Y.%m.%d %H:%M:%S.%f", "%Y:%j:%H:%M:%S.%f",
    "%Y/1/7 1:%M:%S.%f PM", "7 Jan %Y %H:%M:%S.%f", "%d-Jan-%Y %H:%M:%S.%f", "%Y-Jan-%d %H:%M:%S.%f"])
def test_forms_of_times(daemon, name, form, delimiter):
    fit(daemon, name, "".join(dated(form, delimiter))).ok()
    assert np.array_equal(stored(daemon, name), ROWS + [START.timestamp(), 0, 0, 0])


@pytest.mark.parametrize("time", ["2023-366T00:00:00", "2023/02/29 00:00", "10/03/2024 00:00", "2023/01-07 00:00",
                                  "2023/01/07 13:00 PM", "23/01/07 00:00"])
def test_what_is_no_time(daemon, name, time):
    fit(daemon, name, "".join(dated("%Y-%jT%H:%M:%S.%f", ",")) + time + ",1,2,3\n").error(422, None, "line 7")


def test_the_segments_of_an_attitude_message(daemon, name):
    rows = dated("%Y-%jT%H:%M:%S.%f")
    segment = ("META_START\nOBJECT_NAME = Lander {}\nSTART_TIME = 2023-007T13:00:00\nMETA_STOP\n\n"
               "DATA_START\n{}DATA_STOP\n")
    text = "CCSDS_AEM_VERS = 1.0\n" + segment.format(1, "".join(rows[:4])) + segment.format(2, "".join(rows[4:]))
    assert "DATA_STOP" in " ".join(fit(daemon, name, text).ok()["warnings"])
    assert np.array_equal(stored(daemon, name)[:, 1:], ROWS[:, 1:])


@pytest.mark.parametrize("start, words", [
    (b"MATLAB 5.0 MAT-file, Platform", ["MATLAB", "savez"]), (b"MATLAB 7.3 MAT-file", ["MATLAB", "h5py"]),
    (b"\x89HDF\r\n\x1a\n", ["HDF5", "savez"]), (bytes(512) + b"\x89HDF\r\n\x1a\n", ["HDF5"]),
    (b"PAR1\x15\x04", ["Parquet", "to_csv"]), (b"ARROW1\0\0", ["Feather"]), (b"\xd0\xcf\x11\xe0", [".xls ", "CSV"]),
    (b"\x1f\x8b\x08", ["gunzip"]), (b"#ROSBAG V2.0", ["rostopic"])])
def test_other_formats_are_named(daemon, name, start, words):
    file = start + b"\n" + lines("{0},{1},{2},{3}").encode()
    daemon.post("/preview", file).error(422, None, *words)
    daemon.upload({"name": name, "manifold": "euclidean(4)", "points": T}, values=file).error(422, "values", *words)


def test_a_name_is_not_taken_for_a_format(daemon):
    assert preview(daemon, "PAR1,PAR2\n0.5,2\n")["rows"] == [[0.5, 2]]


def test_a_stray_byte_leaves_the_names_readable(daemon):
    file = "größe,Ã©\n0.5,2\n".encode().replace("Ã©".encode(), b"\xe9")
    assert [column["name"] for column in daemon.post("/preview", file).ok()["columns"]] == ["größe", "é"]


@pytest.mark.parametrize("header, day, warns", [("Date", 45361, True), ("Date", 61, False), ("load", 45361, False)])
def test_serial_dates_draw_a_warning(daemon, name, header, day, warns):
    text = f"{header},a,b,c\n" + "".join(f"{day + t},{a},{b},{c}\n" for t, a, b, c in ROWS)
    assert ("serial dates" in " ".join(fit(daemon, name, text).ok()["warnings"])) == warns
