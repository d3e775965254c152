"""The dashboard's forms that start fits, in real Chromium."""
import shlex
import subprocess

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tests.service.daemon import PROGRAM, eventually, npy, plain_environment
from tests.service.maps import unit
from tests.service.pages import rows as table_rows
from tests.service.pages import shown_point, wait_until_current
from tests.service.workbooks import sheet, workbook

pytestmark = pytest.mark.outside


def choose_files(page, daemon, *files):
    page.open(daemon, "fit")
    page.find("[type=file]").send_keys("\n".join(map(str, files)))


def offered_manifold(page):
    return page.find("#file-form [name=manifold]").get_attribute("value")


@pytest.mark.parametrize("suffix", ["csv", "npy"])
def test_a_fit_from_a_file(page, daemon, name, tmp_path, suffix):
    def direction(t):
        return unit(np.array([1, t, t * t]))

    rows = np.array([[99, t, *direction(t)] for t in np.linspace(0, 1, 60)])
    file = tmp_path / f"{name}.{suffix}"
    lines = ["run,<b>time,x,y,z"] + [",".join(map(str, row)) for row in rows]
    file.write_bytes(npy(rows) if suffix == "npy" else "\n".join(lines).encode())
    page.open(daemon, "fit")
    if suffix == "csv":
        page.find("[type=file]").send_keys(str(file))
    else:
        page.run("""const dataTransfer = new DataTransfer();
                    dataTransfer.items.add(new File([Uint8Array.from(arguments[1])], arguments[2]));
                    arguments[0].dispatchEvent(new DragEvent("drop", { dataTransfer, cancelable: true }));""",
                 page.find(".drop-zone"), list(file.read_bytes()), file.name)
    page.wait_for("60 rows and 5 numeric columns")
    page.choose("th:nth-child(1) select", "Leave out")
    page.choose("th:nth-child(2) select", "Input")
    page.choose("[name=type]", "quaternion")
    page.press("Fit this file")
    page.wait_for("4", "#file-form .error")
    page.expect_refusals(422)

    page.choose("[name=type]", "sphere")
    page.press("Fit this file")
    page.press(f"Open {name}@1")
    page.wait_for("Cross-validation", "h2")
    assert np.allclose(wait_until_current(page, daemon, name), direction(*shown_point(page)), atol=1e-5)
    assert page.text(".slider span") == ("<b>time" if suffix == "csv" else "x1")


@pytest.mark.parametrize("header, step, manifold", [
    ("Roll,Pitch,Yaw", 20, "euler(xyz,degrees)"), ("yaw [rad],pitch [rad],roll [rad]", 0.1, "euler(ZYX,radians)"),
    ("rollDeg,pitchDeg,yawDeg", 0.1, "euler(xyz,degrees)"), ("roll_moment,pitch_moment,yaw_moment", 20, "euclidean(3)"),
    ("rate_roll_deg,rate_pitch_deg,rate_yaw_deg", 1, "euclidean(3)"), ("roll,pitch,yaw", 0.1, "euler(xyz,UNIT)")])
def test_columns_of_roll_pitch_and_yaw_choose_their_manifold(page, daemon, tmp_path, header, step, manifold):
    (tmp_path / "attitude.csv").write_text(f"time,{header}\n" + "".join(f"{t},0,1,{step * t}\n" for t in range(9)))
    choose_files(page, daemon, tmp_path / "attitude.csv")
    page.wait_for("Fit this file")
    assert offered_manifold(page) == manifold
    if "UNIT" in manifold:
        page.press("Fit this file")
        page.wait_for("degrees or radians", ".error")


def test_a_workbook_with_dates_on_its_second_sheet(page, daemon, name, tmp_path):
    rows = [["A title"], ["note", "day", "level"], *[["ok", f"2026-03-{day:02}", 2.0 * day] for day in range(1, 13)]]
    file = tmp_path / f"{name}.xlsx"
    file.write_bytes(workbook({"Cover": sheet([["see next"]]), "Runs": sheet(rows)}))
    page.open(daemon, "fit")
    page.find("[type=file]").send_keys(str(file))
    page.wait_for('"Cover", "Runs"')
    page.expect_refusals(422)
    page.find("[name=sheet]").send_keys("runs\n")
    for words in "2026-03-01 00:00:00", "Left out as text: note", "2 lines are not data":
        page.wait_for(words)
    page.choose("[name=type]", "euclidean")
    page.press("Fit this file")
    page.press(f"Open {name}@1")
    assert daemon.get(f"/evaluate?surrogate={name}&x=2026-03-05").ok()["value"] == pytest.approx([10])


def test_an_example_from_an_empty_daemon_to_its_export_and_deletion(page, start):
    daemon = start()
    page.open(daemon, "jobs")
    page.wait_for("No jobs yet")
    page.press("Start a fit")
    page.find("input[value=hyperbolic]").click()
    page.press("Fit this example")
    page.press("Open my-hyperbolic@1")
    page.press("Export")
    file = page.downloads / "my-hyperbolic@1.tangent"
    exported = daemon.get("/surrogates/my-hyperbolic/export").body
    eventually(lambda: file.exists() and file.read_bytes() == exported)
    page.settle()

    page.press("Delete")
    page.press("Cancel", "dialog")
    daemon.get("/surrogates/my-hyperbolic").ok()
    page.press("Delete")
    page.press("Delete", "dialog")
    page.wait_for("No surrogates yet")
    page.open(daemon, "surrogates/my-hyperbolic")
    page.wait_for(daemon.get("/surrogates/my-hyperbolic").error(404)["message"], ".error")
    page.expect_refusals(404)


def pose_file(path, header, start, step, form):
    turns = Rotation.from_rotvec(np.linspace(0, 1, 40)[:, None] * [1, 2, 0.5]).as_quat()
    path.write_text(header + "\n" + "".join(
        f"{start + i * step:{form}},{i / 9},1,2,{','.join(f'{entry:.4f}' for entry in turn)}\n"
        for i, turn in enumerate(turns)))
    return turns


@pytest.mark.parametrize("start, step, form", [(1305031098.6659, 0.01, ".4f"), (1305031098665900000, 10 ** 7, "d")])
def test_a_pose_log_shows_its_times_and_is_offered_as_a_pose(page, daemon, name, tmp_path, start, step, form):
    turns = pose_file(tmp_path / f"{name}.csv", "timestamp,tx,ty,tz,qx,qy,qz,qw", start, step, form)
    choose_files(page, daemon, tmp_path / f"{name}.csv")
    page.wait_for("Fit this file")
    times = [row[0] for row in table_rows(page, ".preview")]
    assert len(set(times)) == 8 and times[0].startswith("2011-05-10 12:38:18.66")
    assert offered_manifold(page) == "product(euclidean(3),quaternion(xyzw))"
    page.press("Fit this file")
    page.wait_for(f"Open {name}@1")
    assert np.allclose(daemon.flat_values(name, [[start + 20 * step]])[0], [20 / 9, 1, 2, *turns[20]], atol=1e-3)
    assert not any("order" in warning for warning in daemon.get(f"/surrogates/{name}").ok()["warnings"])


@pytest.mark.parametrize("header, manifold", [
    ("n,a,b,c,q_w [],q_x [],q_y [],q_z []", "product(euclidean(3),quaternion(wxyz))"),
    ("n,a,b,c,q0,q1,q2,q3", "product(euclidean(3),quaternion(wxyz))"),
    ("n,a,b,c,d,e,f,g", "euclidean(7)"), ("n,x,y,z,w,e,f,g", "euclidean(7)")])
def test_a_quaternion_is_offered_only_by_its_names_and_length(page, daemon, tmp_path, header, manifold):
    pose_file(tmp_path / "log.csv", header, 123456789012.25, 0.5, ".2f")
    choose_files(page, daemon, tmp_path / "log.csv")
    page.wait_for("123456789012.75", ".preview")
    assert offered_manifold(page) == manifold


@pytest.mark.parametrize("suffix", ["npy", "csv"])
def test_a_fit_from_two_files(page, daemon, name, tmp_path, suffix):
    points = np.random.default_rng(0).uniform(0, 1, (60, 2))
    turns = Rotation.from_rotvec(np.c_[points, points.sum(1)] / 2).as_matrix()
    files = [tmp_path / f"{name}.{suffix}", tmp_path / f"runs.{suffix}"]
    if suffix == "npy":
        files[0].write_bytes(npy(turns)), files[1].write_bytes(npy(points))
        choose_files(page, daemon, *files)
    else:
        np.savetxt(files[0], turns.reshape(-1, 9), delimiter=",")
        np.savetxt(files[1], np.c_[np.arange(60), points], delimiter=",", header="run,load,depth")
        choose_files(page, daemon, files[1])
        page.wait_for("Fit this file")
        page.find(".drop-zone:last-child [type=file]").send_keys(str(files[0]))
        page.choose("[aria-label='Role of run']:not(:has([value=values]))", "Leave out")
    page.wait_for("Fit these files")
    assert offered_manifold(page) == "rotation(3)"
    page.press("Fit these files")
    page.wait_for(f"Open {name}@1")
    assert np.allclose(daemon.flat_values(name, points), turns.reshape(-1, 9), atol=1e-6)
    assert daemon.get(f"/surrogates/{name}").ok().get("inputs") == (["load", "depth"] if suffix == "csv" else None)


def test_two_files_of_different_lengths(page, daemon, tmp_path):
    (tmp_path / "points.npy").write_bytes(npy(np.zeros((5, 20))))
    (tmp_path / "out.npy").write_bytes(npy(np.zeros((6, 2))))
    choose_files(page, daemon, tmp_path / "out.npy", tmp_path / "points.npy")
    page.wait_for("The points have 5 rows, and the values 6 rows", ".error")
    page.press("Swap the two")
    page.wait_for("The points have 6 rows", ".error")
    page.press("Use only the first")
    page.wait_for("Fit this file")


@pytest.mark.parametrize("points, values", [("design_inputs", "design_outputs"), ("doe", "results"), ("a", "Y"),
                                            ("param_values", "b")])
def test_the_names_of_two_files_tell_which_has_the_points(page, daemon, tmp_path, points, values):
    for stem, width in (points, 3), (values, 1):
        (tmp_path / f"{stem}.npy").write_bytes(npy(np.ones((50, width))))
    choose_files(page, daemon, tmp_path / f"{values}.npy", tmp_path / f"{points}.npy")
    page.wait_for(f"Inputs, from {points}.npy")


def test_files_that_cannot_be_fitted_are_named(page, daemon, tmp_path):
    (tmp_path / "empty.csv").touch()
    (tmp_path / "runs.csv").write_text("1,2\n3,4\n")
    (tmp_path / "old.tangent").write_bytes(daemon.export("sphere"))
    choose_files(page, daemon, tmp_path / "empty.csv")
    page.wait_for("empty.csv is empty", ".error")
    choose_files(page, daemon, tmp_path / "runs.csv", tmp_path / "old.tangent")
    page.wait_for("old.tangent is an exported surrogate", ".error")


def test_an_exported_file_is_imported(page, daemon, name, tmp_path):
    (tmp_path / f"{name}@7.tangent").write_bytes(daemon.export("sphere"))
    choose_files(page, daemon, tmp_path / f"{name}@7.tangent")
    page.press("Import it")
    page.wait_for(f"{name}@1", "h1")
    page.wait_for("holds no samples")
    assert daemon.export(name) == daemon.export("sphere")


def run_the_shown_worker(page, folder):
    (folder / "simulate").write_text("#!/bin/sh\nawk -v a=$1 -v b=$2 'BEGIN { printf \"%.15g\", a * a + log(b) }'\n")
    (folder / "simulate").chmod(0o755)
    page.wait_for("tangentd work", ".snippet pre")
    command = shlex.split(page.text(".snippet pre"))
    assert subprocess.run([PROGRAM, *command[1:]], cwd=folder, env=plain_environment(), timeout=120).returncode == 0


@pytest.mark.parametrize("aim, given", [("max_samples", 14), ("tolerance", 0.01)])
def test_a_fit_to_a_simulation_shows_the_command_that_finishes_it(page, daemon, name, tmp_path, aim, given):
    page.open(daemon, "fit")
    page.press("Add an input")
    for field, text in ("input", "depth"), ("low", "1"), ("high", "100"):
        page.type(f".input-row:last-child [name={field}]", text)
    page.choose(".input-row:last-child select", "log")
    page.type("#simulation-form [name=name]", name)
    page.press("Start the fit")
    page.wait_for("Give a tolerance, a budget, or both", ".error")
    page.type(f"#simulation-form [name={aim}]", str(given))
    page.press("Start the fit")
    run_the_shown_worker(page, tmp_path)
    page.wait_for(f"Open {name}@1")
    described = daemon.get(f"/surrogates/{name}").ok()
    assert (described["inputs"], described["scales"]) == (["x1", "depth"], ["linear", "log"])
    assert described["samples"] <= 14 if aim == "max_samples" else described["tolerance"] == 0.01
    assert daemon.flat_values(name, [[0.5, 20]]) == pytest.approx(0.25 + np.log(20), abs=0.01)


def test_runs_in_a_file_are_the_start_of_a_budget_fit(page, daemon, name, tmp_path):
    points = np.random.default_rng(0).uniform(1, 2, (8, 2))
    np.savetxt(tmp_path / f"{name}.csv", np.c_[points, points[:, 0] ** 2 + np.log(points[:, 1])], delimiter=",")
    choose_files(page, daemon, tmp_path / f"{name}.csv")
    page.type("[name=input_count]", "2")
    page.find("[name=more_runs]").click()
    page.type("#file-form [name=max_samples]", "6")
    page.press("Fit this file")
    run_the_shown_worker(page, tmp_path)
    assert daemon.get(f"/surrogates/{name}").ok()["samples"] == 14
