"""The commands of the program, run as a user would."""
import json
import os
import pty
import re
import signal
import subprocess

import numpy as np
import pytest

from tests.service.daemon import PROGRAM, eventually, free_port, plain_environment
from tests.service.mocks import MockServer

SPHERE = ["--manifold", "sphere(2)", "--domain", "-1:1,0:1"]
X = [0.3, 0.4]

# Logs its arguments, runs the test's own line, and prints `direction`.
SIMULATION = """#!/bin/sh
echo "$@" >> runs
%s
awk -v a="$1" -v b="$2" 'BEGIN {
    printf "# a remark\\n[%%.17g, %%.17g]\\n%%.17g\\n", cos(a) * cos(b), sin(a) * cos(b), sin(b) }'
"""


def direction(x):
    return np.array([np.cos(x[0]) * np.cos(x[1]), np.sin(x[0]) * np.cos(x[1]), np.sin(x[1])])


class Shell:
    def __init__(self, daemon, folder):
        self.daemon, self.folder, self.started = daemon, folder, []

    def start(self, *arguments, environment=None, **streams):
        streams = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **streams}
        self.started.append(subprocess.Popen(
            [PROGRAM, *map(str, arguments)], cwd=self.folder, text=True, start_new_session=True,
            env=plain_environment(**{"TANGENTD_URL": self.daemon.url, "XDG_STATE_HOME": str(self.folder / "state"),
                                     **(environment or {})}), **streams))
        return self.started[-1]

    def finish(self, process, code=0, given=None):
        self.output, self.errors = process.communicate(given, timeout=120)
        assert process.returncode == code and "Sanitizer" not in (self.errors or ""), self.errors
        return self.output

    def __call__(self, *arguments, code=0, given=None, **options):
        return self.finish(self.start(*arguments, **options), code, given)

    def json(self, *arguments, **options):
        return json.loads(self(*arguments, "--json", **options))

    def simulation(self, line=""):
        # Under a new name, since a shell may still be reading the old file.
        (self.folder / "new").write_text(SIMULATION % line)
        (self.folder / "new").chmod(0o755)
        (self.folder / "new").rename(self.folder / "simulate")
        return "--command", "./simulate"

    def runs(self):
        return (self.folder / "runs").read_text().splitlines() if (self.folder / "runs").exists() else []

    def open_job(self, name, nodes=6):
        return self("fit", name, *SPHERE, "--nodes", nodes, "--no-wait").strip()

    def job(self, id):
        return self.daemon.job({"id": id})

    def error_at(self, name, x=X):
        return np.linalg.norm(self.daemon.flat_values(name, [x])[0] - direction(x))


@pytest.fixture
def tangentd(daemon, tmp_path):
    shell = Shell(daemon, tmp_path)
    yield shell
    for process in shell.started:
        if process.poll() is None:
            os.killpg(process.pid, signal.SIGKILL)
            process.communicate()


def test_every_command_has_help_whose_examples_use_its_own_options(tangentd, daemon):
    assert tangentd("--version") == f"tangentd {daemon.get('/health').ok()['version']}\n"
    commands = re.findall(r"^  (\w+) ", tangentd("--help"), re.MULTILINE)
    assert {"serve", "fit", "work", "evaluate", "bound", "list", "export", "import", "delete"} <= set(commands)
    for command in commands:
        options, examples = tangentd(command, "--help").split("Examples:")
        assert f"tangentd {command}" in examples
        assert all(f"{option} " in options for option in re.findall(r" (--[a-z-]+)", re.sub("'.*?'", "", examples)))
    assert tangentd("help", "fit") == tangentd("fit", "-h")


@pytest.mark.parametrize("arguments, words", [
    ([], "Usage"), (["lst"], 'did you mean "list"'), (["--json", "list"], "after the command"),
    (["list", "--jsn"], '"json"'), (["delete"], "takes NAME"), (["evaluate", "sphere"], "give one point"),
    (["work", "1"], "--command"), (["work", "1", "-j", "0"], "above 0"), (["fit", "a", "--name", "b"], "not both"),
    (["fit", "a", "--command", "'open"], "quote"), (["fit", "a", "--command", "./absent"], "No such file"),
    (["fit", "a", "--command", "absent-program"], "not on the PATH"), (["fit", "a", "--command", "./"], "executable"),
    (["fit", "a", "--command", "true", "--no-wait"], "tangentd work"),
    (["fit", "a", "--command", "true", "--example", "sphere"], "give one"),
    (["fit", "a", "--command", "true", "--spec", '{"model": {}}'], "never be run"),
    (["fit", "a", "--command", "true", "--from", "sphere", "--no-more-runs"], "never be run"),
    (["fit", "a", "--more-runs", "--no-more-runs"], "not both"),
])
def test_wrong_usage_exits_with_2(tangentd, arguments, words):
    assert tangentd(*arguments, code=2) == "" and words in tangentd.errors


def test_a_failure_exits_with_1_and_gives_the_daemons_error(tangentd, daemon):
    expected = daemon.post("/evaluate", {"surrogate": "sphere", "x": [0, 7]}).ok(422)
    assert tangentd.json("evaluate", "sphere", 0, 7, code=1) == expected
    assert expected["error"]["message"] in tangentd.errors
    for arguments, words in ((["list", "--url", f"http://127.0.0.1:{free_port()}"], "`tangentd serve`"),
                             (["fit", "a", "--values", "absent"], "absent: No such file"),
                             (["fit", "a", "--table", "."], "Is a directory"),
                             (["export", "sphere", "absent/file"], "cannot write"),
                             (["work", "absent", "--command", "true"], "no job")):
        assert tangentd(*arguments, code=1) == "" and words in tangentd.errors
    with open("/dev/full", "w") as full:
        tangentd("list", stdout=full, code=1)


def test_evaluate(tangentd, daemon, tmp_path):
    points = np.array([[0.3, -0.5], [-1, 1e-3]])
    expected = daemon.flat_values("sphere", points)

    def rows(*arguments, **options):
        return np.loadtxt(tangentd("evaluate", "sphere", *arguments, **options).splitlines(), delimiter=",", ndmin=2)

    assert np.allclose([rows(0.3, -0.5)[0], rows("-1,1e-3")[0]], expected, rtol=0, atol=1e-14)
    assert np.array_equal(rows("--points", "-", given="a,b\n0.3,-0.5\n-1,1e-3\n"), expected)
    assert np.array_equal(rows(0, 7, "--outside", "clamp"), rows(0, 1))
    np.save(tmp_path / "in.npy", points)
    for output in ("out.npy", "out.csv"):
        tangentd("evaluate", "sphere", "--points", "in.npy", "--jacobian", "--bound", "-o", output)
    table = daemon.flat_values("sphere", points, "&jacobian=true&bound=true")
    assert np.array_equal(np.load(tmp_path / "out.npy"), table)
    assert np.array_equal(np.loadtxt(tmp_path / "out.csv", delimiter=",", skiprows=1), table)
    assert tangentd.json("evaluate", "sphere", "--points", "in.npy") == daemon.evaluate("sphere", points)


def test_a_velocity_follows_the_value(tangentd, daemon, name):
    daemon.fit_grid(name, "torus(1)", lambda x: x ** 2, [[0, 1]], 3)
    line = tangentd("evaluate", name, 2, "--velocity", "body", "--outside", "linear")
    assert np.allclose(np.loadtxt([line], delimiter=","), [3, 2], rtol=0, atol=1e-12)


def test_a_header_with_the_names_of_the_inputs_decides_their_order(tangentd, daemon, name):
    daemon.fit(name=name, example="sphere", inputs=["a", "b"])
    expected = tangentd("evaluate", name, "--points", "-", given="0.3,-0.5\n")
    for table in "b,a\n-0.5,0.3\n", "run,B [m],a\n7,-0.5,0.3\n", "a,other\n0.3,-0.5\n":
        assert tangentd("evaluate", name, "--points", "-", given=table) == expected
    tangentd("evaluate", name, "--points", "-", given="b,other\n-0.5,0.3\n", code=1)
    assert "all of those names" in tangentd.errors


def test_bounds_are_never_shown_smaller_than_they_are(tangentd, daemon):
    assert tangentd("bound", "sphere") == f"sphere@1: bound {daemon.bound('sphere')['bound']!r} (estimated)\n"
    assert tangentd.json("bound", "hyperbolic", *X) == daemon.bound("hyperbolic", x=X)
    shown = {line.split()[0]: line.split()[4] for line in tangentd("list").splitlines()}
    listed = {each["surrogate"]: each["bound"] for each in tangentd.json("list")["surrogates"]}
    for example in ("sphere@1", "hyperbolic@1", "krylov@1", "segre@1"):
        assert listed[example] <= float(shown[example]) <= 1.01 * listed[example]


def test_export_import_and_delete(tangentd, daemon, name, tmp_path):
    tangentd("export", "sphere@1", "file")
    assert (tmp_path / "file").read_bytes() == daemon.get("/surrogates/sphere/export").body
    assert tangentd("import", name, "file") == f"imported {name}@1\n"
    with tangentd.start("export", "sphere") as export:
        assert tangentd.json("import", name, stdin=export.stdout)["version"] == 2
    assert tangentd("evaluate", name, *X) == tangentd("evaluate", "sphere", *X)
    assert tangentd("delete", name) == f"deleted {name}@1\ndeleted {name}@2\n"
    tangentd("delete", name, code=1)


def test_the_token_comes_from_a_flag_a_file_or_the_environment(start, tmp_path):
    tangentd = Shell(start("--token", "secret"), tmp_path)
    (tmp_path / "token").write_text("secret\n")
    assert tangentd("health") == "ok\n" and tangentd.json("list", code=1)["error"]["type"] == "unauthorized"
    assert (tangentd.json("list", "--token", "secret") == tangentd.json("list", "--token-file", "token")
            == tangentd.json("list", environment={"TANGENTD_TOKEN": "secret"}) == {"surrogates": [], "next": None})


def test_fit_from_files(tangentd, daemon, name, tmp_path):
    nodes = daemon.nodes([[-1, 1], [0, 1]], [14, 12])
    values = np.array([direction(x) for x in nodes])
    np.save(tmp_path / "values.npy", values)
    np.savetxt(tmp_path / "points.csv", nodes, delimiter=",")
    table = "a b x y z\n" + "".join(" ".join(map(str, row.tolist())) + "\n" for row in np.hstack([nodes, values]))
    (tmp_path / "spec.json").write_text('{"manifold": "sphere(2)", "nodes": 1, "inputs": ["a", "b"]}')
    for arguments, given in (
            ([*SPHERE, "--nodes", "14,12", "--values", "values.npy"], None),
            ([*SPHERE, "--points", "points.csv", "--values", "values.npy"], None),
            (["--spec", "spec.json", "--domain", "-1:1,0:1", "--nodes", "14,12", "--values", "values.npy"], None),
            ([*SPHERE, "--table", "-", "--point-columns", "a,b", "--value-columns", "2-4", "--skip-invalid"],
             table + "0 0 0 0 0\n")):
        job = tangentd.json("fit", name, *arguments, given=given)
        assert job["samples"] == len(nodes) and tangentd.error_at(job["surrogate"]) < 1e-6


def test_fit_a_program_to_a_tolerance(tangentd, name):
    output = tangentd("fit", name, *SPHERE, "--tolerance", "1e-5", *tangentd.simulation(), "-j", 2)
    samples, bound = re.fullmatch(rf"{name}@1: (\d+) samples, bound (\S+) \(validated\)\n", output).groups()
    assert tangentd.error_at(name) <= float(bound) <= 1e-5 and "\r" not in tangentd.errors
    assert len(set(tangentd.runs())) == len(tangentd.runs()) == int(samples)
    points = tangentd.daemon.get(f"/surrogates/{name}/samples").ok()["points"]
    assert set(map(tuple, points)) <= {tuple(map(float, line.split())) for line in tangentd.runs()}


def test_a_program_adds_to_a_table_or_a_data_fit(tangentd, name, tmp_path):
    points = np.random.default_rng(0).uniform([-1, 0], 1, (20, 2))
    np.savetxt(tmp_path / "runs.csv", np.c_[points, [direction(x) for x in points]], delimiter=",")
    table = [*SPHERE, "--table", "runs.csv", "--point-columns", "0-1", "--value-columns", "2-4"]
    data = tangentd.json("fit", name, *table)
    for start in table, ["--from", data["surrogate"]]:
        before = len(tangentd.runs())
        job = tangentd.json("fit", name, *start, "--tolerance", "1e-5", *tangentd.simulation())
        assert job["samples"] == 20 + len(tangentd.runs()) - before > 20 and tangentd.error_at(name) < 1e-5
    tangentd("work", data["id"], *tangentd.simulation(), code=1)
    assert "never be run" in tangentd.errors
    tangentd("fit", name, *table, "--max-samples", 60, *tangentd.simulation("exit 1"), code=1)
    assert tangentd.job(re.match(r"job (\w+)", tangentd.errors)[1])["state"] == "cancelled"


def test_the_runs_of_a_failed_job_are_printed_and_fitted(tangentd, name, tmp_path):
    failed = tangentd.json("fit", name, *SPHERE, "--nodes", 6, *tangentd.simulation('case $1 in 0.9*) exit 1; esac'),
                           code=1)
    header, *rows = tangentd("samples", failed["id"]).splitlines()
    tangentd("samples", failed["id"], "-o", "runs.npy")
    table = np.load(tmp_path / "runs.npy")
    assert header == "x0,x1,value0,value1,value2" and np.array_equal(np.loadtxt(rows, delimiter=","), table)
    assert np.allclose(table[:, 2:], [direction(x) for x in table], rtol=0, atol=1e-15) and len(table) == 30
    assert tangentd.json("fit", name, "--from-job", failed["id"], "--no-more-runs")["source"] == "data"
    before = len(tangentd.runs())
    tangentd("fit", name, "--from-job", failed["id"], *tangentd.simulation())
    assert len(tangentd.runs()) == before + 6 and len(tangentd.json("samples", name)["points"]) == 36
    tangentd("samples", "0123456789abcdef", code=1)
    assert "no job" in tangentd.errors


def test_scales_and_weights(tangentd, daemon, name, tmp_path):
    nodes = daemon.nodes([[1, 1e6], [0, 360]], [2, 3], scales=["log", "periodic"])
    np.save(tmp_path / "values.npy", np.c_[np.log10(nodes[:, 0]), np.sin(np.radians(nodes[:, 1]))])
    for manifold in "euclidean(2,weights=[1,50])", '{"type": "euclidean", "n": 2, "weights": [1, 50]}':
        output = tangentd("fit", name, "--manifold", manifold, "--domain", "1:1e6,0:360", "--scales", "log,periodic",
                          "--nodes", "2,3", "--values", "values.npy")
        assert "chose" not in output and daemon.get(f"/surrogates/{name}").ok()["manifold"]["weights"] == [1, 50]
        assert np.allclose(np.loadtxt([tangentd("evaluate", name, 100, 390)], delimiter=","), [2, 0.5])


class ChoosesLog(MockServer):
    def answer(self, method, path, body, headers):
        return 200, {"id": "1", "state": "done", "surrogate": "a@1", "samples": 9, "warnings": [],
                     "scales": ["log", "linear"], "chose_scales": True}, {}


def test_a_scale_that_the_fit_chose_is_told_and_is_no_warning(tangentd):
    with ChoosesLog() as server:
        output = tangentd("fit", "a", "--example", "sphere", "--url", server.url)
    assert output.endswith("the fit chose --scales log,linear\n") and tangentd.errors == ""


def test_an_unmet_tolerance_exits_with_3(tangentd, name):
    output = tangentd("fit", name, *SPHERE, "--tolerance", "1e-12", "--max-samples", 50, *tangentd.simulation(), code=3)
    assert "not converged" in output and "max_samples" in tangentd.errors


def test_the_command_meets_no_shell(tangentd, name):
    tangentd.simulation("shift 4")
    tangentd("fit", name, *SPHERE, "--nodes", 1, "--command", "./simulate '$HOME; touch x' * \"a 'b'\" c\\ d")
    assert tangentd.runs() == ["$HOME; touch x * a 'b' c d 0.0 0.5"] and tangentd.error_at(name, [0, 0.5]) < 1e-14


def test_so_many_run_at_a_time_and_no_more(tangentd, name, tmp_path):
    job = tangentd.open_job(name)
    worker = tangentd.start("work", job, *tangentd.simulation("until [ -e go ]; do sleep 0.02; done"), "-j", 3)
    eventually(lambda: len(tangentd.runs()) == 3)
    free = tangentd.daemon.claim({"id": job}, count=1000, lease=1e-3)["ids"]
    assert len(free) == tangentd.job(job)["wanted"] - 3
    (tmp_path / "go").touch()
    assert tangentd.finish(worker).startswith(f"{name}@1")


def test_workers_share_a_job_and_take_over_from_one_that_dies(tangentd, name):
    job = tangentd.open_job(name)
    simulation = tangentd.simulation('[ -z "$STUCK" ] || exec sleep 600')
    stuck = tangentd.start("work", job, *simulation, "-j", 2, "--lease", 0.5, environment={"STUCK": "1"})
    eventually(lambda: len(tangentd.runs()) == 2)
    workers = [tangentd.start("work", job, *simulation, "--json") for _ in range(2)]
    os.killpg(stuck.pid, signal.SIGKILL)
    tangentd.finish(stuck, -signal.SIGKILL)
    assert [json.loads(tangentd.finish(worker))["surrogate"] for worker in workers] == [f"{name}@1"] * 2
    assert len(tangentd.runs()) == tangentd.job(job)["samples"] + 2 and tangentd.error_at(name) < 1e-2


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_fit_gives_its_points_back_and_says_how_to_go_on(tangentd, name, stop):
    stalling = tangentd.simulation("[ $(wc -l < runs) -ne 10 ] || exec sleep 600")
    fit = tangentd.start("fit", name, *SPHERE, "--nodes", 6, *stalling, "--lease", 3600)
    eventually(lambda: len(tangentd.runs()) == 10)
    fit.send_signal(stop)
    tangentd.finish(fit, 1)
    job = re.search(r"interrupted.*tangentd work (\w+)", tangentd.errors)[1]
    assert tangentd.json("work", job, *stalling)["samples"] == len(tangentd.runs()) - 1


def test_cancelling_stops_the_runs_and_resuming_goes_on(tangentd, name):
    job = tangentd.open_job(name)
    worker = tangentd.start("work", job, *tangentd.simulation("exec sleep 600"), "--lease", 0.3)
    eventually(tangentd.runs)
    assert re.search(rf"^{job} +{name} +sampled +sampling +0 ", tangentd("jobs"), re.MULTILINE)
    assert tangentd("cancel", job) == f"cancelled {job}\n"
    tangentd.finish(worker, 1)
    assert "cancelled" in tangentd.errors
    assert tangentd.json("work", job, "--resume", *tangentd.simulation())["state"] == "done"


def test_a_worker_outlasts_a_restart_of_the_daemon(start, tmp_path):
    tangentd = Shell(start(), tmp_path)
    simulation = tangentd.simulation("until [ -e go ]; do sleep 0.02; done")
    worker = tangentd.start("work", tangentd.open_job("restarted", 3), *simulation)
    eventually(tangentd.runs)
    tangentd.daemon.kill()
    (tmp_path / "go").touch()
    assert "not answering" in worker.stderr.readline()
    tangentd.daemon.start()
    assert tangentd.finish(worker).startswith("restarted@1") and len(set(tangentd.runs())) == len(tangentd.runs())


@pytest.mark.parametrize("failure, words", [
    ("exit 4", "status 4"), ("kill -9 $$", "signal 9"), ("exit 0", "no numbers"), ("echo nan", '"nan"'),
    ("exec echo 5 0 0", "off the sphere"),
])
def test_a_failed_run_is_reported_and_made_again(tangentd, name, failure, words):
    job = tangentd.json("fit", name, *SPHERE, "--nodes", 3,
                        *tangentd.simulation(f"[ $(wc -l < runs) -ne 5 ] || {failure}"))
    assert len(tangentd.runs()) == job["samples"] + 1 and re.search(f"failed: .*{words}", tangentd.errors)


@pytest.mark.parametrize("fault, runs, words", [("exit 1", 12, "none has succeeded"), ("echo 1", 1, "shape [3]")])
def test_a_broken_program_is_given_up_early_and_leaves_no_open_job(tangentd, name, fault, runs, words):
    tangentd("fit", name, *SPHERE, "--nodes", 30, *tangentd.simulation(fault), code=1)
    assert words in tangentd.errors and len(tangentd.runs()) == runs
    assert tangentd.job(re.match(r"job (\w+)", tangentd.errors)[1])["state"] == "cancelled"


def test_a_failed_job_exits_with_1(tangentd, name):
    corner = tangentd.simulation('case "$1 $2" in 0.8*\\ 0.9*) exit 1; esac')
    assert tangentd.json("fit", name, *SPHERE, "--nodes", 3, *corner, code=1)["error"]["type"] == "failed_run"


def test_on_a_terminal(tangentd, name):
    screen, terminal = pty.openpty()
    tangentd("import", name, stdin=terminal, code=2)
    tangentd("export", "sphere", stdout=terminal, code=2)
    fit = tangentd.start("fit", name, *SPHERE, "--nodes", 3, *tangentd.simulation(), stderr=terminal)
    os.close(terminal)
    shown = b""
    with open(screen, "rb", buffering=0) as reader, pytest.raises(OSError):  # That is how a terminal ends.
        while True:
            shown += reader.read(4096)
    tangentd.finish(fit)
    assert re.search(rb"\r\x1b\[K\[#+ +\] +\d+%  sampling, \d+ samples", shown)
