"""The dashboard in real Chromium. Every test also fails on a console error, and so on a breach of the CSP."""
import functools
import http.server
import json
import re
import shutil
import subprocess
import sys
import threading

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from selenium.webdriver import ActionChains, Keys

from tests.service.browser import Browser
from tests.service.daemon import ROOT, eventually, npy, plain_environment
from tests.service.maps import CASES, SQUARE, to_voigt, unit
from tests.service.workbooks import sheet, workbook

pytestmark = pytest.mark.outside
MARKUP = "<img src=x onerror=alert(1)><b>'\"bold"
SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻−", "0123456789--")


@pytest.fixture(scope="module")
def chromium(tmp_path_factory):
    browser = Browser(tmp_path_factory.mktemp("chromium"))
    yield browser
    browser.driver.quit()


@pytest.fixture
def page(chromium, start):
    """Depends on `start` so that the page is left before a test's daemons stop."""
    yield chromium
    chromium.go("nowhere")
    assert chromium.console() == []


def number(text):
    return float(text.replace("\u202f×\u202f10", "e").translate(SUPERSCRIPTS))


def shown_value(page):
    return [number(line) for line in page.text(".value span").splitlines()]


def shown_point(page):
    return page.run("return [...document.querySelectorAll('.slider [type=number]')].map(box => box.valueAsNumber)")


def wait_until_current(page, daemon, name):
    expected = np.ravel(daemon.evaluate(name, [shown_point(page)])["values"])
    eventually(lambda: len(value := shown_value(page)) == len(expected) and np.allclose(value, expected, 1e-7, 1e-12))
    return expected


def open_surrogate(page, daemon, name):
    page.open(daemon, f"surrogates/{name}")
    page.settle()
    assert page.text(".error") == ""
    assert not re.search("NaN|Infinity|undefined", page.run("return document.querySelector('main').innerHTML"))


def test_the_first_page_shows_a_live_surrogate_and_lists_the_rest(page, start):
    daemon = start("--examples")
    page.open(daemon)
    page.settle()
    wait_until_current(page, daemon, "sphere")
    listed = daemon.get("/surrogates").ok()["surrogates"]
    rows = [row.split("\t") for row in page.text("tbody tr").splitlines()]
    assert [row[0] for row in rows] == [each["name"] for each in listed]
    for row, each in zip(rows, listed):
        assert each["bound"] <= number(row[5]) <= 1.1 * each["bound"] and row[6].startswith(each["evidence"])


def test_sliders_boxes_and_the_pad_change_the_value(page, daemon):
    open_surrogate(page, daemon, "sphere")
    values = [wait_until_current(page, daemon, "sphere")]
    for move in [lambda: page.find("[type=range]").send_keys(Keys.ARROW_LEFT * 20),
                 lambda: page.find("[type=number]").send_keys(Keys.CONTROL, "a", Keys.NULL, "7", Keys.ENTER),
                 lambda: ActionChains(page.driver).move_to_element(page.find(".pad")).click().perform()]:
        move()
        values.append(wait_until_current(page, daemon, "sphere"))
        assert not np.allclose(values[-1], values[-2])


def test_scales_and_weights_are_shown_and_set_the_axes(page, daemon, name):
    grid = {"domain": [[1, 1e4], [0, 360]], "nodes": 5, "scales": ["log", "periodic"]}
    daemon.fit(name=name, manifold={"type": "euclidean", "n": 2, "weights": [1, 50]}, **grid,
               values=[[np.log10(a), np.sin(np.radians(b))] for a, b in daemon.nodes(**grid)])
    open_surrogate(page, daemon, name)
    assert re.search(r"log\s\[1,\s10000\] × periodic\s\[0,\s360\] to euclidean\(2, weights=\[1, 50\]\)",
                     page.text("main"))
    assert shown_point(page) == [1000, 135]  # Three quarters along the log scale.
    for chart in ".picture .chart", ".three .chart":
        places = page.run(f"""return [...document.querySelector('{chart}').querySelectorAll('text.middle')]
                              .filter(label => /^1/.test(label.textContent)).map(label => +label.getAttribute('x'))""")
        assert len(places) == 5 and np.ptp(np.diff(places)) < 0.1
    page.run("const box = document.querySelectorAll('.slider [type=number]')[1];"
             "box.value = 390; box.dispatchEvent(new Event('change'))")
    assert wait_until_current(page, daemon, name) == pytest.approx([3, 0.5])


def test_the_sphere_turns_by_keyboard_and_by_dragging(page, daemon):
    open_surrogate(page, daemon, "sphere")
    scene = page.find(".scene")
    for turn in [lambda: scene.send_keys(Keys.ARROW_RIGHT),
                 lambda: ActionChains(page.driver).drag_and_drop_by_offset(scene, 40, 20).perform()]:
        before = scene.get_attribute("innerHTML")
        turn()
        assert scene.get_attribute("innerHTML") != before


def plane_rotation(x):
    return np.array([[np.cos(x[0]), -np.sin(x[0])], [np.sin(x[0]), np.cos(x[0])]])


# Beside the maps on every type, the sizes that have a picture of their own.
MAPS = {**{key: (case.manifold, case.f) for key, case in CASES.items()},
        "circle": ("sphere(1)", lambda x: plane_rotation(x)[0]),
        "disc": ("hyperbolic(2)", lambda x: [x[0], x[1], np.sqrt(1 + x @ x)]),
        "plane_pose": ("rigid(2)", lambda x: np.c_[plane_rotation(x), x]),
        "ellipse": ("spd(2)", lambda x: plane_rotation(x) @ np.diag([4, 1]) @ plane_rotation(x).T),
        "triangle": ("spd(4,lower)", lambda x: (3 * np.eye(4) + x[0] / 2)[np.tril_indices(4)]),
        "segment": ("psd(3,1)", lambda x: [[2], [x[0]], [x[1]]]),
        "constant": ("euclidean(1)", lambda x: [0]),
        "long": ("euclidean(3000)", lambda x: np.sin(np.linspace(0, 3, 3000) + x[0]))}


def test_the_maps_cover_every_type(daemon):
    covered = {each["type"] if isinstance(each, dict) else each.split("(")[0] for each, _ in MAPS.values()}
    assert covered == {each["type"] for each in daemon.get("/manifolds").ok()["manifolds"]}


@pytest.mark.parametrize("key", MAPS)
def test_every_manifold_has_a_picture(page, daemon, name, key):
    daemon.fit_grid(name, *MAPS[key], SQUARE, 5)
    open_surrogate(page, daemon, name)
    assert page.count(".picture svg :is(.mesh, .curve, .arm, .cell)") > 0
    assert page.count(".three .chart") == 3


@pytest.mark.parametrize("inputs", [1, 5])
@pytest.mark.parametrize("key", ["sphere", "rigid", "euclidean"])
def test_one_input_and_many(page, daemon, name, key, inputs):
    manifold, f = MAPS[key]
    daemon.fit_grid(name, manifold, lambda x: f(np.array([x[0], x[-1]])), [[-1, 1]] * inputs, 12 if inputs == 1 else 3)
    open_surrogate(page, daemon, name)
    assert page.count("[type=range]") == inputs and page.count(".three .chart") == 3
    before = page.find(".picture").get_attribute("innerHTML")
    if inputs > 2:
        page.choose(".explorer select", f"x{inputs}")
    else:
        page.find("[type=range]").send_keys(Keys.HOME)
    eventually(lambda: page.find(".picture").get_attribute("innerHTML") != before)


def test_the_geometry_behind_the_pictures(page, daemon):
    page.open(daemon, "bounds")
    matrix = CASES["spd"].f([0.3, 0.8])
    axes, quarter_turn = page.run("""
        const { cholesky, semiAxes, transpose } = await import("/dashboard/numeric.js");
        const { quaternionMatrix } = await import("/dashboard/pictures/frame.js");
        return [semiAxes(transpose(cholesky(arguments[0]))), quaternionMatrix([0, 0, 0.5 ** 0.5, 0.5 ** 0.5], "xyzw")];
    """, matrix.tolist())
    assert np.allclose(np.transpose(axes) @ axes, matrix)
    assert np.allclose(axes @ np.transpose(axes), np.diag(np.linalg.eigvalsh(matrix)[::-1]))
    assert np.allclose(quarter_turn, [[0, -1, 0], [1, 0, 0], [0, 0, 1]])


def test_angles_and_packed_tensors_are_drawn_as_their_matrices(page, daemon):
    page.open(daemon, "bounds")
    angles, matrix = [0.3, -1.1, 2], CASES["spd"].f([0.3, 0.8])
    packed = {"voigt": to_voigt(matrix), "lower": matrix[np.tril_indices(3)], "upper": matrix[np.triu_indices(3)]}
    moving, fixed, vector, *tensors = page.run("""
        const { eulerMatrix, rotationVectorMatrix } = await import("/dashboard/pictures/frame.js");
        const { unpack } = await import("/dashboard/pictures/ellipsoid.js");
        return [eulerMatrix(arguments[0], "ZYX"), eulerMatrix(arguments[0], "zxz"), rotationVectorMatrix(arguments[0]),
                ...Object.entries(arguments[1]).map(([order, entries]) => unpack(entries, 3, order))];
    """, angles, {order: entries.tolist() for order, entries in packed.items()})
    assert np.allclose(moving, Rotation.from_euler("ZYX", angles).as_matrix())
    assert np.allclose(fixed, Rotation.from_euler("zxz", angles).as_matrix())
    assert np.allclose(vector, Rotation.from_rotvec(angles).as_matrix())
    assert np.allclose(tensors, [matrix] * 3)


def test_patches_are_outlined_and_a_missing_bound_is_said(page, daemon, name):
    job = daemon.fit_sampled(lambda x: [np.cos(5 * x[0] + x[1]), np.sin(5 * x[0] + x[1])], name=name,
                             manifold="sphere(1)", domain=SQUARE, tolerance=1e-6)
    open_surrogate(page, daemon, name)
    assert page.count("rect.patch") == page.count("[name=patch] option") == job["patches"] > 1
    assert "not a guarantee" in page.text()

    daemon.fit_grid(name, "euclidean(1)", lambda x: np.sin(40 * x[0]), [[0, 1]], 5)
    open_surrogate(page, daemon, name)
    assert set(page.text(".figure").splitlines()) == {"No bound"}
    assert daemon.bound(name)["warnings"][0].replace("`", "") in page.text(".warning")
    page.choose("[aria-label=Version]", "Version 1")
    page.wait_for(f"{name}@1", "h1")


def test_markup_stays_text(page, daemon, name):
    daemon.fit_grid(name, *MAPS["sphere"], SQUARE, 5, inputs=[MARKUP, "</svg>"], metadata={MARKUP: [MARKUP]})
    open_surrogate(page, daemon, name)
    assert json.loads(page.text(".metadata pre")) == {MARKUP: [MARKUP]}
    assert MARKUP in page.text(".slider") and MARKUP in page.text(".legend")
    assert page.count("main :is(img, b)") == 0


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


def test_columns_of_roll_pitch_and_yaw_choose_their_manifold(page, daemon, tmp_path):
    file = tmp_path / "attitude.csv"
    file.write_text("time,Roll,Pitch,Yaw\n" + "".join(f"{t},{t},5,{20 * t}\n" for t in range(9)))
    page.open(daemon, "fit")
    page.find("[type=file]").send_keys(str(file))
    page.wait_for("Fit this file")
    assert page.find("#file-form [name=manifold]").get_attribute("value") == "euler(xyz,degrees)"


def test_a_workbook_with_dates_on_its_second_sheet(page, daemon, name, tmp_path):
    rows = [["A title"], ["note", "day", "level"], *[["ok", f"2026-03-{day:02}", 2.0 * day] for day in range(1, 13)]]
    file = tmp_path / f"{name}.xlsx"
    file.write_bytes(workbook({"Cover": sheet([["see next"]]), "Runs": sheet(rows)}))
    page.open(daemon, "fit")
    page.find("[type=file]").send_keys(str(file))
    page.wait_for('"Cover", "Runs"')
    page.expect_refusals(422)
    page.find("[name=sheet]").send_keys("runs\n")
    for words in "2026-03-01T00:00:00", "Left out as text: note", "2 lines are not data":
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
    page.find("[value=hyperbolic]").click()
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


def test_a_job_is_followed_cancelled_resumed_and_seen_to_fail(page, start):
    daemon, (manifold, f) = start(), MAPS["sphere"]
    job = daemon.post("/fit", {"name": "slow", "manifold": manifold, "domain": SQUARE, "tolerance": 1e-12}).ok(202)
    page.open(daemon, "jobs")
    page.wait_for("sampling", ".badge")
    while not (status := daemon.job(job))["history"]:
        claim = daemon.claim(job, wait=60, count=10000)
        daemon.results(job, claim["ids"], [f(np.array(x)) for x in claim["points"]]).ok()
    page.wait_for(f"Samples\n{status['samples']}\n")
    page.find(".chart .level")
    page.press("Cancel")
    page.wait_for("cancelled", ".badge")
    assert daemon.job(job)["state"] == "cancelled"
    page.press("Resume")
    page.wait_for("sampling", ".badge")

    doomed = daemon.fit_sampled(lambda x: None, name="doomed", manifold=manifold, domain=SQUARE, nodes=3)
    page.wait_for(doomed["error"]["message"], ".error")


def test_the_calculator(page, daemon):
    def wait_for_bound(**request):
        bound = daemon.post("/bound", {"sigma": 2, "curvature": -1, **request}).ok()["bound"]
        eventually(lambda: (text := page.text(".figure")) and bound <= number(text.splitlines()[-1]) <= 1.11 * bound)

    page.open(daemon, "bounds")
    page.type("[name=epsilon]", "0.004")
    wait_for_bound(epsilon=0.004)
    page.type("[name=sigma]", "wide")
    page.wait_for('not "wide"', ".error")
    assert page.count(".figure") == 0
    page.press("For a target")
    wait_for_bound(target=1e-6)
    page.press("From smoothness")
    wait_for_bound(analytic={"rho": 3, "magnitude": 1}, nodes=[16, 16])


def test_the_reference_shows_every_operation(page, daemon):
    paths = daemon.get("/openapi.json").ok()["paths"]
    page.open(daemon, "api")
    page.settle()
    for _ in range(3):
        page.run("for (const each of document.querySelectorAll('details')) each.open = true")
        eventually(lambda: not page.count("details[open] > summary:only-child"))
    assert set(page.text(".operation > summary code").splitlines()) == set(paths)
    assert page.count(".operation") == sum(key != "parameters" for item in paths.values() for key in item)
    assert "percentile_99" in page.text() and not re.search(r"undefined|\[object \w", page.text())


def test_tokens_are_asked_for_and_the_snippets_run(page, start, tmp_path):
    daemon = start("--token", "writer", "--read-token", "reader", token="writer")
    daemon.fit_grid("guarded", *MAPS["sphere"], SQUARE, 5)

    def enter(reason, token):
        page.wait_for(reason, "dialog")
        page.find("dialog input").send_keys(token, Keys.ENTER)

    page.open(daemon, "surrogates/guarded")
    enter("Enter a token", "wrong")
    enter("did not accept", "reader")
    page.settle()
    first = wait_until_current(page, daemon, "guarded")[0]
    shutil.copytree(ROOT / "api/clients/js", tmp_path / "node_modules/tangentd")
    environment = plain_environment(TANGENTD_TOKEN="reader", PYTHONPATH=str(ROOT / "api/clients/python"))
    for label, command in [("curl", ["sh"]), ("JavaScript", ["node", "--input-type=module"]),
                           ("Python", [sys.executable])]:
        page.press(label)
        code = page.text(".snippet pre")
        output = subprocess.run(command, input=code, cwd=tmp_path, env=environment, capture_output=True, text=True)
        printed = [float(each) for each in re.findall(r"-?\d\.\d+", output.stdout)]
        assert "reader" not in code and np.isclose(printed, first).any(), output

    page.press("Delete")
    page.press("Delete", "dialog")
    enter("may write", "writer")
    page.wait_for("No surrogates yet")
    page.press("Forget token", "header")
    page.press("Cancel", "dialog")
    page.wait_for("takes a token", ".error")
    page.expect_refusals(401, 403)


def test_only_a_listed_origin_may_evaluate(page, start, tmp_path):
    site = tmp_path / "site"
    site.mkdir()
    (site / "index.html").write_text('<!doctype html><link rel="icon" href="data:,">')
    shutil.copy(ROOT / "api/clients/js/tangentd.js", site)
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=site)
    script = """
        const { Client } = await import("/tangentd.js");
        const points = { shape: [1, 2], data: Float64Array.of(0.3, -0.5) };
        return new Client(arguments[0], { token: "secret" }).surrogate("shared").evaluateBatch(points)
            .then(({ surrogate, values }) => [surrogate, [...values.data]], (error) => error.name);"""
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        origin = f"http://127.0.0.1:{server.server_port}"
        listing, other = (start("--token", "secret", *flags, token="secret") for flags in (["--cors", origin], []))
        listing.fit_grid("shared", *MAPS["sphere"], SQUARE, 5)
        page.driver.get(origin)
        answer = page.run(script, listing.url)
        server.shutdown()
    assert answer == ["shared@1", listing.evaluate("shared", [[0.3, -0.5]])["values"][0]]
    assert page.console() == []
    assert page.run(script, other.url) == "TypeError"
    assert any("CORS" in message for message in page.console())


def test_a_daemon_that_has_gone_is_reported(page, start):
    daemon = start()
    page.open(daemon)
    page.settle()
    daemon.kill()
    page.press("Jobs", "nav")
    page.wait_for("cannot be reached", ".error")
    assert all("ERR_" in message for message in page.console())


@pytest.mark.parametrize("route", ["", "surrogates/krylov", "jobs", "fit", "bounds", "api"])
def test_each_view_fits_a_phone_in_the_dark(page, daemon, request, route):
    page.emulate(width=360, scheme="dark")
    request.addfinalizer(page.emulate)
    page.open(daemon, route)
    page.settle()
    assert page.run("return document.documentElement.scrollWidth") <= 360
    background = page.run("return getComputedStyle(document.documentElement).backgroundColor")
    assert max(map(int, re.findall(r"\d+", background))) < 64
