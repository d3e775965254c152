"""The commands that describe and study a surrogate, and those that need no daemon."""
import re

import numpy as np
import pytest

from tests.service.test_command_line import tangentd  # noqa: F401


@pytest.fixture
def shell(request, daemon, name, tmp_path):
    """With a + 2b on the unit square, as a name and as a file. `alone` has no daemon to ask."""
    shell = request.getfixturevalue("tangentd")
    daemon.fit_grid(name, "euclidean(1)", lambda x: [x[0] + 2 * x[1]], [[0, 1], [0, 1]], 6, inputs=["a", "b"])
    shell("export", name, "sum.tangent")
    shell.alone = {"environment": {"TANGENTD_URL": f"unix:{tmp_path}/absent"}}
    return shell


def test_a_file_answers_as_its_name_does(shell, name, tmp_path):
    (tmp_path / "points.csv").write_text("b,a\n0.25,0.5\n2,0\n")
    for command, *rest in (["evaluate", 0.5, 0.25, "--jacobian", "--bound"], ["bound"], ["bound", 0.5, 0.25], ["show"],
                           ["evaluate", "--points", "points.csv", "--outside", "clamp", "--with-names"],
                           ["statistics", "--input", "b=0:0.5"]):
        assert shell(command, "sum.tangent", *rest, **shell.alone) == shell(command, name, *rest).replace(
            f"{name}@1", "sum.tangent")
    shell("evaluate", "sum.tangent", "--points", "points.csv", "--outside", "linear", "-o", "out.npy", **shell.alone)
    assert np.allclose(np.load(tmp_path / "out.npy"), [[1], [4]])
    refusal = shell.json("evaluate", name, 0, 7, code=1)
    assert shell.json("evaluate", "sum.tangent", 0, 7, code=1, **shell.alone) == refusal


def test_a_name_stays_a_name(shell, tmp_path):
    (tmp_path / "sphere").write_bytes((tmp_path / "sum.tangent").read_bytes())
    assert "sphere(n=2)" in shell("show", "sphere") and "euclidean(n=1)" in shell("show", "./sphere")
    (tmp_path / "cut.tangent").write_bytes((tmp_path / "sum.tangent").read_bytes()[:-9])
    for subject, words in (("sphere", "write ./sphere"), ("no.tangent", "no file no.tangent"), ("./no", "No such file"),
                           ("cut.tangent", "cut.tangent: "), ("./", "Is a directory")):
        shell("show", subject, code=1, **shell.alone)
        assert words in shell.errors


def test_show(shell, daemon, name):
    assert shell.json("show", name) == daemon.get(f"/surrogates/{name}").ok()
    daemon.fit(name=name, manifold="product(euclidean(1),euler(ZYX,degrees))", inputs=["day\033"],
               points=[f"2026-03-{day:02}" for day in range(1, 21)], values=[[t, t, 0, 0] for t in range(20)])
    shown = shell("show", name)
    assert "product(euclidean(n=1),euler(sequence=ZYX,unit=degrees))" in shown and "cross-validation" in shown
    assert re.search(r"inputs +day +from 2026-03-01\S* to 2026-03-20", shown)


@pytest.mark.parametrize("options, mean, variances", [
    ([], 1.5, [1 / 12, 4 / 12]), (["--input", "b=0.25:0.5"], 1.25, [1 / 12, 1 / 48]),
    (["--input", "a=0.2", "--samples", 4096], 1.2, [0, 4 / 12]),
    (["--input", "a=normal:0.4,0.05", "--input", 'b={"mean": 0.5, "deviation": 0.05}'], 1.4, [0.0025, 0.01])])
def test_statistics(shell, options, mean, variances):
    shown = shell("statistics", "sum.tangent", *options, **shell.alone)
    figures = {line.split()[0]: re.findall(r"(\S+) \+- ", line) for line in shown.splitlines() if line}
    assert float(*figures["mean"]) == pytest.approx(mean, abs=2e-3)
    assert float(*figures["spread"]) == pytest.approx(np.sqrt(sum(variances)), rel=5e-3)
    assert np.allclose(np.array([figures["a"], figures["b"]], float).T, np.divide(variances, sum(variances)), atol=5e-3)


def test_statistics_print_the_digits_that_their_errors_vouch_for(shell, daemon, name):
    daemon.fit_grid(name, "euclidean(1)", lambda x: [1e9 + x[0]], [[0, 1]], 4)
    assert float(re.search(r"mean +(\S+)", shell("statistics", name))[1]) == pytest.approx(1e9 + 0.5, abs=1e-3)


def test_a_file_has_no_samples(shell):
    shell("samples", "sum.tangent", code=1)
    assert "file holds no samples" in shell.errors


def test_statistics_know_unnamed_inputs_and_refuse_unknown_ones(shell, daemon, name):
    assert shell.json("statistics", "sphere", "--input", "x1=0.5", "--seed", 3) == daemon.post(
        "/statistics", {"surrogate": "sphere", "distributions": [None, 0.5], "seed": 3}).ok()
    shell("statistics", name, "--input", "c=1", code=1)
    shell("statistics", name, "--input", "a", code=2)


def test_distance_log_and_exp(shell, tmp_path):
    def rows(*arguments, **options):
        return np.loadtxt(shell(*arguments, **options, **shell.alone).splitlines(), delimiter=",")

    assert rows("distance", "sphere(2)", "1,0,0", "-0.6,0.8,0") == pytest.approx(np.arccos(-0.6))
    assert rows("distance", "spd(1)", 2, 8) == pytest.approx(np.log(4))
    assert rows("distance", "orthogonal(2)", "1,0,0,1", "[[1,0],[0,-1]]") == np.inf
    np.save(tmp_path / "base.npy", np.eye(2))
    np.save(tmp_path / "many.npy", [np.diag([np.e, 1]), np.diag([1, np.e ** 2])])
    assert np.allclose(rows("distance", "spd(2)", "base.npy", "--rows", "many.npy"), [1, 2])
    tangents = shell("log", "spd(2)", "base.npy", "--rows", "many.npy", **shell.alone)
    assert np.allclose(rows("exp", "spd(2)", "base.npy", "--rows", "-", given=tangents),
                       np.load(tmp_path / "many.npy").reshape(2, 4))
    assert shell.json("log", "sphere(2)", "1,0,0", "-1,0,0", code=1, **shell.alone)["error"]["type"] == "cut_locus"
    shell("exp", "sphere(2)", "1,0,0", code=2, **shell.alone)
