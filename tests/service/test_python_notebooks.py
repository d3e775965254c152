"""What a notebook uses: the estimator of scikit-learn, plots and the HTML repr."""
import os
import pickle
import sys
import xml.etree.ElementTree

import matplotlib.pyplot
import numpy as np
import pandas as pd
import pytest
import scipy.optimize
from scipy.spatial.transform import Rotation
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LinearRegression
from sklearn.metrics import r2_score
from sklearn.model_selection import GridSearchCV, cross_val_predict, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from tangentd import Client, SurrogateRegressor
from tests.service import maps
from tests.service.daemon import NATIVE_FILES, ROOT
from tests.service.packages import run

pytestmark = [pytest.mark.outside, pytest.mark.usefixtures("native")]
matplotlib.use("agg")

X = maps.uniform(maps.SQUARE, 60)
Y = np.sin(2 * X[:, 0]) * np.exp(X[:, 1])
HOSTILE = ["<img src=x onerror=alert(1)>", r"cost in $ & $\nothing"]


@pytest.fixture
def client(daemon):
    with Client(daemon.url) as opened:
        yield opened
    matplotlib.pyplot.close("all")


def test_cross_validation_compares_it_with_others():
    ours = make_pipeline(StandardScaler(), SurrogateRegressor())
    assert cross_val_score(ours, X, Y, cv=3).min() > 0.999 > 0.9 > cross_val_score(LinearRegression(), X, Y, cv=3).max()


def test_parameters_clones_and_a_search(start):
    client = Client(start().url)
    estimator = SurrogateRegressor(domain=maps.SQUARE, options={"seed": 1}, client=client)
    assert {**clone(estimator).get_params(), "client": client} == estimator.get_params()
    with pytest.raises(NotFittedError):
        estimator.predict(X)
    search = GridSearchCV(estimator, {"nodes": [2, 4]}, cv=2).fit(X, Y)
    assert search.best_params_ == {"nodes": 4} and client.surrogates() == []
    best = pickle.loads(pickle.dumps(search.best_estimator_))
    assert best.score(X, Y) == r2_score(Y, search.predict(X)) and best.predict(X).shape == Y.shape
    with pytest.raises(ValueError, match="1 features"):
        best.predict(X[:, :1])


def test_predictions_have_the_form_of_y(client):
    frame, columns = pd.DataFrame(X, columns=["a", "b"]), np.c_[Y, 100 * X[:, 0]]
    fitted = SurrogateRegressor(client=client).fit(frame, columns)
    assert np.allclose(fitted.predict(frame[["b", "a"]]), columns, atol=1e-2) and fitted.n_features_in_ == 2
    turns = Rotation.from_euler("zy", X)
    estimator = SurrogateRegressor("rotation(3)", client=client)
    assert (estimator.fit(X, turns).predict(X) * turns.inv()).magnitude().max() < 1e-3
    assert cross_val_score(estimator, X, turns, cv=2, error_score="raise").min() > 0.999
    for y in turns.as_matrix(), turns.as_matrix().reshape(-1, 9):
        assert np.allclose(cross_val_predict(estimator, X, y, cv=2), y, atol=0.02)


def test_the_score_on_a_manifold_is_about_the_frechet_mean(client):
    def on_sphere(angles):
        return Rotation.from_euler("yz", angles).apply([1, 0, 0])

    def mean_square(a, b):
        return np.average(np.arccos(np.clip(np.sum(a * b, axis=-1), -1, 1)) ** 2, weights=weights)

    weights, noisy = 2 + X[:, 0], on_sphere(X + np.random.default_rng(0).normal(0, 0.3, X.shape))
    fitted = SurrogateRegressor("sphere(2)", client=client).fit(X, on_sphere(X))
    variance = scipy.optimize.minimize(lambda angles: mean_square(on_sphere(angles), noisy), [0, 0]).fun
    assert fitted.score(X, noisy, weights) == pytest.approx(1 - mean_square(fitted.predict(X), noisy) / variance)
    with pytest.raises(ValueError, match="y has 1 values"):
        fitted.score(X, noisy[:1])


def test_a_plot_shows_slices_and_their_bounds(client, name, tmp_path):
    def f(x):
        return [np.log(x[0]) * x[1], x[1] ** 2]

    s = client.fit(name, f, manifold="euclidean(2)", domain=[(1, 100), (0, 2)], scales=["log", "linear"],
                   inputs=HOSTILE, tolerance=1e-6)
    figure = s.offline().plot()
    figure.savefig(tmp_path / "plot.png", dpi=20)
    first, first_bound, second, _ = figure.axes
    x, y = first.lines[0].get_data()
    assert (x[0], x[-1], first.get_xscale()) == (1, 100, "log") and np.allclose(y, np.log(x), atol=1e-6)
    assert np.allclose(first_bound.lines[0].get_ydata(), s.bound(np.c_[x, 0 * x + 1]), rtol=1e-6, atol=0)
    assert np.ptp(np.log10(first_bound.get_ylim())) >= 1 - 1e-12
    x, y = second.lines[0].get_data()
    assert np.allclose(y, np.log(10) * x, atol=1e-6)
    (line,), _ = [axes.lines for axes in s.plot([5, 0], inputs=HOSTILE[1], components=[1]).axes]
    assert np.allclose(line.get_ydata(), x**2, atol=1e-6)
    for wrong, words in [({"inputs": [2]}, "`inputs`"), ({"components": "x"}, "`components`"),
                         ({"inputs": []}, "`inputs`"), ({"at": [[5, 0], [5, 1]]}, "one point")]:
        with pytest.raises(ValueError, match=words):
            s.plot(**wrong)


def test_a_plot_of_a_large_value_is_its_distance_and_one_of_a_track_has_its_samples(client, name):
    when = pd.date_range("2026-03-14", periods=30, freq="1h")
    s = client.fit(name, manifold="sphere(19)", points=when,
                   values=[np.r_[np.cos(t), np.sin(t), np.zeros(18)] for t in np.linspace(0, 2, 30)])
    x, y = s.plot().axes[0].lines[0].get_data()
    assert x[0] == when[0] and np.allclose(y, abs(np.linspace(-1, 1, len(y))), atol=1e-6)
    assert np.allclose(s.plot(components=1).axes[0].collections[0].get_offsets()[:, 1], np.sin(np.linspace(0, 2, 30)))
    assert "2026-03-14 00:00:00+00:00" in s._repr_html_()


@pytest.mark.filterwarnings("ignore::tangentd.FitWarning")
def test_the_html_keeps_text_as_text_and_tells_of_a_missed_tolerance(client, name):
    s = client.fit(name, lambda x: [abs(x[0] - x[1])], manifold="euclidean(1)", domain=maps.SQUARE, inputs=HOSTILE,
                   tolerance=1e-9, max_samples=30)
    for shown in s._repr_html_(), s.offline()._repr_html_():
        cells = [cell.text for cell in xml.etree.ElementTree.fromstring(shown).iter("td")]
        assert {*HOSTILE, "euclidean(n=1)", "1e-09, NOT MET", *s.info["warnings"]} <= set(cells)


def test_numpy_is_all_that_the_client_needs():
    done = run(sys.executable, "-c", """if True:
        import sys
        sys.modules.update(dict.fromkeys(["scipy", "pandas", "sklearn", "matplotlib", "tqdm"]))
        from tangentd import *
        with local() as client:
            s = client.fit("line", lambda x: x, manifold="euclidean(1)", domain=[(0, 1)], tolerance=1e-6, progress=True)
            print(round(s.offline()(0.25)[0], 5), "<table>" in s._repr_html_())
        """, PYTHONPATH=ROOT / "api/clients/python", **NATIVE_FILES, XDG_STATE_HOME=os.environ["XDG_STATE_HOME"])
    assert done.stdout.split() == [b"0.25", b"True"] and b"line: 100%, done" in done.stderr
