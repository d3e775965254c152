"""The dashboard's charts of samples, times, sensitivities and versions, in real Chromium."""
import calendar

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from selenium.webdriver import ActionChains, Keys

from tests.service import datasets, maps
from tests.service.daemon import eventually
from tests.service.pages import (axis_labels, chart, dots, number, open_surrogate, rows, shown_point, shown_value,
                                 strokes)

pytestmark = pytest.mark.outside
SAMPLES, RESIDUALS, BOUND = "The samples over", "The residuals", "The pointwise bound"
START = calendar.timegm((2014, 6, 25, 16, 58, 40))


def flight(seconds):
    return Rotation.from_rotvec(np.c_[np.sin(2 * seconds), np.cos(3.1 * seconds), seconds / 30]).as_quat()


def fit_flight(daemon, name, length=80, **more):
    seconds = np.linspace(0, length, 50 * length + 1)
    daemon.fit(name=name, manifold="quaternion(xyzw)", points=1e9 * (START + seconds), values=flight(seconds),
               inputs=["timestamp"], **more)


def largest_chord_gap(page):
    """In pixels: a quarter of how far a trail's point lies from between its neighbours."""
    line, = strokes(page, ".trail")
    return np.quantile(np.linalg.norm(np.diff(line, 2, axis=0), axis=1), 0.98) / 8


def is_clipped(page, selector):
    return page.run("const box = document.querySelector(arguments[0]); return box.scrollWidth > box.clientWidth",
                    selector)


def test_nanoseconds_are_shown_and_typed_as_times(page, daemon, name):
    fit_flight(daemon, name)
    open_surrogate(page, daemon, name)
    assert "From [2014-06-25 16:58:40.00, 17:00:00.00 UTC]" in page.text(".lead") and "10¹⁸" not in page.text()
    for title in SAMPLES, RESIDUALS, BOUND:
        assert {"16:59:00", "16:59:30", "timestamp (from 2014-06-25, UTC)"} <= set(axis_labels(page, title))
    assert not is_clipped(page, ".slider [type=text]") and largest_chord_gap(page) < 0.5
    page.find(".slider [type=text]").send_keys(Keys.CONTROL, "a", Keys.NULL, "2014-06-25 16:58:52.25", Keys.ENTER)
    eventually(lambda: abs(abs(np.dot(shown_value(page), flight(np.array([12.25]))[0])) - 1) < 1e-7)


def test_a_track_too_long_to_draw_is_drawn_smoothly_near_the_point(page, daemon, name):
    fit_flight(daemon, name, 1200)
    open_surrogate(page, daemon, name)
    assert "too long to draw smoothly" in page.text(".picture") and largest_chord_gap(page) < 0.5


@pytest.mark.parametrize("seconds, labels", [
    (0.004, {"40.0005", "40.0030"}), (3 * 3600, {"17:00", "19:30"}), (3 * 86400, {"06-26 00:00", "06-27 12:00"}),
    (300 * 86400, {"2014-07", "2015-03"}), (1e9, {"2020", "2045"})])
def test_the_ticks_of_a_time_are_round_times(page, daemon, name, seconds, labels):
    daemon.fit(name=name, manifold="euclidean(1)", points=START + np.linspace(0, seconds, 9), values=np.arange(9),
               times=[True])
    open_surrogate(page, daemon, name)
    assert labels <= set(axis_labels(page, SAMPLES))


@pytest.mark.parametrize("label, side", [
    ("frequency", [1.4204e9, 1.42040001e9]), ("lifetime_cycles", [1e9, 3e9]), ("Update_count", [1e9, 2e9]),
    ("run time [ns]", [1e9, 2e9]), (None, [4e9, 4.002e9])])
def test_a_large_number_that_is_no_time_stays_a_number(page, daemon, name, label, side):
    daemon.fit_grid(name, "euclidean(1)", np.sqrt, [side], 4, **({"inputs": [label]} if label else {}))
    open_surrogate(page, daemon, name)
    assert "UTC" not in page.text() and not is_clipped(page, ".slider [type=number]")
    assert len(axis_labels(page, BOUND)) >= 3


def test_dragging_and_the_buttons_zoom_every_chart(page, daemon, name):
    fit_flight(daemon, name)
    open_surrogate(page, daemon, name)
    page.wait_for("1,000 of the 4,001 samples")
    whole = axis_labels(page, BOUND)
    across = np.ptp(dots(page, SAMPLES, "samples")[:, 0])
    drawing = page.find(chart(SAMPLES))
    pixels = round(drawing.size["width"] / float(drawing.get_dom_attribute("viewBox").split()[2]) * across / 10)
    page.run("arguments[0].scrollIntoView({block: 'center'})", drawing)
    ActionChains(page.driver).drag_and_drop_by_offset(drawing, pixels, 0).perform()
    eventually(lambda: abs(len(dots(page, SAMPLES, "samples")) - 400) < 10 and axis_labels(page, BOUND) != whole)
    assert axis_labels(page, BOUND) == axis_labels(page, SAMPLES) == axis_labels(page, RESIDUALS)
    page.press("Zoom in")
    eventually(lambda: abs(len(dots(page, SAMPLES, "samples")) - 100) < 4)
    page.press("All")
    eventually(lambda: axis_labels(page, BOUND) == whole)


def test_many_patches_are_marked_only_once_there_is_room(page, daemon, name):
    points = np.concatenate([start + np.linspace(0, 0.2, 20) for start in range(70)])
    patches = daemon.fit(name=name, manifold="euclidean(1)", points=points, values=np.sin(points))["patches"]
    open_surrogate(page, daemon, name)
    assert f"Its {patches} patches are too many to mark" in page.text(".bound-map") and page.count(".border") == 0
    page.press("Zoom in")
    page.find(".border")
    assert abs(len(strokes(page, ".border")) - patches / 4) < 3


def test_samples_are_drawn_over_the_surrogate_and_a_stray_one_is_found(page, daemon, name):
    x = np.linspace(0, 4, 200)
    values = np.c_[np.sin(x), np.cos(x)] + 0.002 * np.random.default_rng(0).standard_normal((200, 2))
    values[77, 1] += 0.05
    daemon.fit(name=name, manifold="euclidean(2)", points=x, values=values, column_names={"values": ["lift", "drag"]})
    open_surrogate(page, daemon, name)
    page.choose("[name=entry]", "drag")
    page.wait_for("held-out drag", "main")
    samples, (curve,) = dots(page, SAMPLES, "samples"), strokes(page, f"{chart(SAMPLES)} .curve")
    assert np.corrcoef(samples[:, 1], values[:, 1])[0, 1] < -0.99999
    gaps = np.abs(np.interp(samples[:, 0], *curve.T) - samples[:, 1])
    assert gaps.argmax() == 77 and np.median(gaps) < 0.5
    residuals = np.linalg.norm(daemon.flat_values(name, x[:, None]) - values, axis=1)
    assert np.corrcoef(dots(page, RESIDUALS, "samples")[:, 1], np.log(residuals))[0, 1] < -0.99999
    held_out = dots(page, "Predicted against", "held out")
    assert len(held_out) == 200 and np.corrcoef(*held_out.T)[0, 1] < -0.999
    assert rows(page, ".worst")[0][1] == "77"
    page.press("Fitted")
    assert [int(row[1]) for row in rows(page, ".worst")] == np.argsort(-residuals)[:10].tolist()
    page.press("Try it")
    assert shown_point(page) == [x[77]]


def test_thinned_charts_say_so_and_keep_the_stray_sample(page, daemon, name):
    x = np.linspace(0, 10, 5000)
    values = np.sin(x) + 0.01 * np.random.default_rng(0).standard_normal(5000)
    values[2502] += 3
    daemon.fit(name=name, manifold="euclidean(1)", points=x, values=values)
    open_surrogate(page, daemon, name)
    assert "Only 1,000 of the 5,000 samples are drawn" in page.text() and rows(page, ".worst")[0][1] == "2502"
    heights = np.sort(dots(page, SAMPLES, "samples")[:, 1])
    assert heights[1] - heights[0] > 50


def test_a_page_says_what_its_figures_mean(page, daemon, name):
    t = np.linspace(0, 1, 50)
    daemon.fit(name=name, manifold="euler(xyz,degrees)", points=t, values=np.c_[10 * t, t, 5 * t * t], tolerance=0.01,
               column_names={"values": ["roll", "pitch", "yaw"]})
    open_surrogate(page, daemon, name)
    assert "0.01, met by 99% of the rows" in page.text() and "are in radians" in page.text(".lead")
    assert page.count(".value [data-name=pitch]") == 1


def test_a_grid_shows_its_validation_samples_as_held_out(page, daemon, name):
    case, fresh = maps.CASES["sphere"], maps.uniform(maps.SQUARE, 30)
    daemon.fit_grid(name, case.manifold, case.f, maps.SQUARE, 5)
    open_surrogate(page, daemon, name)
    assert "No prediction for a held-out sample" in page.text() and len(strokes(page, ".bound-map .dots")) == 25
    daemon.fit_grid(name, case.manifold, case.f, maps.SQUARE, 5,
                    validation={"points": fresh, "values": [case.f(x) for x in fresh]})
    open_surrogate(page, daemon, name)
    assert len(dots(page, "Predicted against", "validation")) == 30


def test_the_inputs_that_matter_come_first(page, daemon, name):
    daemon.fit_sampled(lambda x: [x[0] + 3 * x[2], x[1] / 100], name=name, manifold="euclidean(2)",
                       domain=[[0, 1]] * 3, inputs=["a", "b", "c"], max_samples=20)
    open_surrogate(page, daemon, name)
    shares = {row[0]: float(row[2].rstrip("%")) for row in rows(page, ".indices")}
    assert list(shares) == ["c", "a", "b"] and list(shares.values()) == pytest.approx([90, 10, 0], abs=1)
    page.choose("[name=part]", "entry 2")
    eventually(lambda: [row[0] for row in rows(page, ".indices")][:1] == ["b"])


def test_the_indices_say_how_the_inputs_were_drawn_and_outlast_a_long_name(page, daemon, name):
    daemon.fit_grid(name, "euclidean(1)", lambda x: np.log(x[0]) + x[1], [[1, 1000], [0, 1]], 3,
                    inputs=["Re", "long_" * 20], scales=["log", "linear"])
    open_surrogate(page, daemon, name)
    assert "log-uniformly for Re." in page.text() and not is_clipped(page, ".scroller:has(.indices)")


@pytest.mark.parametrize("header, words",
                         [("b,a,lift,drag", "Their inputs differ"), ("a,b,drag,lift", "columns differ")])
def test_versions_whose_columns_are_in_another_order_are_not_compared(page, daemon, name, header, words):
    table = "".join(f"{a},{b},{a + b},{a * b}\n" for a in range(5) for b in range(5))
    for names in "a,b,lift,drag", header:
        daemon.upload({"name": name, "manifold": "euclidean(2)", "columns": {"points": [0, 1], "values": [2, 3]}},
                      table=f"{names}\n{table}".encode()).ok()
    page.open(daemon, f"compare/{name}@1")
    page.wait_for(words, ".warning")
    page.settle()


def test_the_shared_part_of_two_periods_does_not_wrap(page, daemon, name):
    for side in [0, 360], [-180, 180]:
        daemon.fit_grid(name, "euclidean(1)", lambda x: np.sin(np.radians(x)), [side], 9, scales="periodic")
    page.open(daemon, f"compare/{name}@1")
    page.settle()
    page.find(".slider [type=number]").send_keys(Keys.CONTROL, "a", Keys.NULL, "270", Keys.ENTER)
    assert shown_point(page) == [180]


def test_two_versions_side_by_side(page, daemon, name):
    daemon.fit_grid(name, "euclidean(1)", lambda x: np.exp(x[0]) + x[1], maps.SQUARE, 12)
    daemon.fit_grid(name, "euclidean(1)", lambda x: np.exp(x[0]) + x[1] + 0.25, [[0, 2], [-1, 1]], 14)
    daemon.fit_grid(name, "euclidean(2)", lambda x: x, maps.SQUARE, 4)
    open_surrogate(page, daemon, f"{name}@2")
    page.press("Compare")
    page.wait_for("Two versions")
    page.settle()
    assert ["Samples", "144 (grid)", "196 (grid)"] in rows(page, ".versions")
    x = shown_point(page)
    assert x == [0.75, -0.25] and shown_value(page) == pytest.approx(np.exp(x[0]) + x[1] + np.array([0, 0.25]))
    eventually(lambda: page.text(".distance .figure"))
    assert number(page.text(".distance .figure")) == 0.25 and page.count(".indices") == 2
    assert "At 500 of these points they differ by more than their two bounds" in page.text(".warning")
    page.choose("[aria-label='Second version']", "Version 3")
    page.wait_for("Their manifolds differ", ".warning")


@pytest.mark.parametrize("key, day", [("freiburg", "2011-05-10"), ("v102", "2014-06-25")])
def test_real_trajectories(page, daemon, data, name, key, day):
    datasets.fit(daemon, name, datasets.READERS[key](data))
    open_surrogate(page, daemon, name)
    assert axis_labels(page, BOUND)[-1] == f"timestamp (from {day}, UTC)" and largest_chord_gap(page) < 0.5
    assert len(dots(page, SAMPLES, "samples")) == 1000 and not is_clipped(page, ".slider [type=text]")
