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

from tests.service.daemon import ROOT, eventually, plain_environment
from tests.service.maps import CASES, SQUARE, to_voigt
from tests.service.pages import MARKUP, number, open_surrogate, rows, shown_point, wait_until_current

pytestmark = pytest.mark.outside


def test_the_first_page_shows_a_live_surrogate_and_lists_the_rest(page, start):
    daemon = start("--examples")
    page.open(daemon)
    page.settle()
    wait_until_current(page, daemon, "sphere")
    listed = daemon.get("/surrogates").ok()["surrogates"]
    assert [row[0] for row in rows(page, ".surrogates")] == [each["name"] for each in listed]
    for row, each in zip(rows(page, ".surrogates"), listed):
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
    for chart in ".picture .chart", ".bound-map .chart":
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
    assert page.count(":is(.bound-map, .spectra) .chart") == 3


@pytest.mark.parametrize("inputs", [1, 5])
@pytest.mark.parametrize("key", ["sphere", "rigid", "euclidean"])
def test_one_input_and_many(page, daemon, name, key, inputs):
    manifold, f = MAPS[key]
    daemon.fit_grid(name, manifold, lambda x: f(np.array([x[0], x[-1]])), [[-1, 1]] * inputs, 12 if inputs == 1 else 3)
    open_surrogate(page, daemon, name)
    assert page.count("[type=range]") == inputs and page.count(":is(.bound-map, .spectra) .chart") == 3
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


@pytest.mark.parametrize("route", ["", "surrogates/krylov", "compare/sphere", "jobs", "fit", "bounds", "api"])
def test_each_view_fits_a_phone_in_the_dark(page, daemon, request, route):
    page.emulate(width=360, scheme="dark")
    request.addfinalizer(page.emulate)
    page.open(daemon, route)
    page.settle()
    assert page.run("return document.documentElement.scrollWidth") <= 360
    background = page.run("return getComputedStyle(document.documentElement).backgroundColor")
    assert max(map(int, re.findall(r"\d+", background))) < 64
