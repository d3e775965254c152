"""Solvers that read decks and write files, run by `tangentd fit` and `tangentd work`."""
import fcntl
import json
import os
import pathlib
import pty
import re
import signal
import stat
import termios

import numpy as np
import pytest

from tests.service.daemon import eventually, npy
from tests.service.test_command_line import tangentd  # noqa: F401

PLANE = ["--manifold", "euclidean(2)", "--domain", "1:2,-1e-7:3e-7", "--inputs", "load,gap"]
DECK = ["--template", "case", "--fill", "deck", "--command", "./solve", "--output", "result"]


@pytest.fixture
def shell(request):
    """With a case whose solver writes its deck's numbers, after the test's own line."""
    shell = request.getfixturevalue("tangentd")
    shell.case = shell.folder / "case"
    shell.case.mkdir()
    (shell.case / "deck").write_text("{{load}} {{ gap }}\n")

    def solver(line=""):
        (shell.case / "new").write_text(
            f"#!/bin/sh\ntop={shell.folder}\ncat deck >> $top/runs\n{line}\ncp deck result\n")
        (shell.case / "new").chmod(0o755)
        (shell.case / "new").rename(shell.case / "solve")
        return DECK

    shell.solver = solver
    shell.kept = lambda: sorted((shell.folder / "tangentd-runs").glob("*"))
    solver()
    return shell


def samples(shell, subject):
    page = shell.json("samples", subject)
    return np.array(page["points"]), np.array(page["values"])


def is_running(pid):
    try:
        return pathlib.Path(f"/proc/{pid}/stat").read_text().rsplit(") ", 1)[1][0] != "Z"
    except OSError:
        return False


def started(shell, count):
    path = shell.folder / "pids"
    eventually(lambda: path.exists() and len(path.read_text().split()) >= count)
    return path.read_text().split()


def test_each_run_has_its_own_folder_and_its_point_in_full(shell, name):
    (shell.case / "result").write_text("9 9")
    job = shell.json("fit", name, *PLANE, "--nodes", 4, "-j", 4,
                     *shell.solver('[ ! -e result ] && mkdir mine && [ $# = 0 ] && [ "$PWD" = "$(pwd -P)" ] || exit 1'))
    points, values = samples(shell, name)
    assert len(shell.runs()) == job["samples"] == 16 and (points == values).all()
    assert all(re.fullmatch(r"\d\.\d+ -?\d\.\d+e-\d", line) for line in shell.runs())
    assert not (shell.folder / "tangentd-runs").exists()
    assert sorted(os.listdir(shell.case)) == ["deck", "result", "solve"]
    assert shell("samples", name, "--with-names").startswith("load,gap,")


def test_a_worker_takes_the_names_from_the_job(shell, name):
    job = shell("fit", name, *PLANE, "--nodes", 2, "--no-wait").strip()
    shell("work", job, *DECK, "--inputs", "gap,load", code=1)
    assert '"load" in place 2' in shell.errors
    shell("work", job, "--command", "echo {{a}}", "--inputs", "a", code=1)
    assert "1 names, and the job has 2" in shell.errors and not shell.runs()
    shell("work", job, "--command", "echo [{{load}},{{gap}}]")
    assert np.array_equal(*samples(shell, name))
    shell("fit", name, *PLANE[:4], "--nodes", 2, "--command", "awk 'BEGIN {{print ARGV[1], ARGV[2]}}'")
    shell("fit", name, *PLANE[:4], "--nodes", 2, "--command", "echo {{x1}} {{x0}}")
    points, values = samples(shell, name)
    assert (points[:, ::-1] == values).all()


def test_widths_formats_and_braces_that_are_the_solvers(shell, name):
    (shell.case / "deck").write_bytes(b"|{{a:8}}|{{b:8}}|{{c:10}}|{{a:12.4E}}|{{b:.9f}}|{{c}}|{{d}}|\r\n"
                                      b"{{{d}}, 2} {{1, 2}, {3}} {{1, 2}} {{.Id}} \\{{a}} \xe9\0")
    shell("fit", name, "--manifold", "euclidean(1)", "--inputs", "a,b,c,d", "--nodes", 1, "--keep-runs", "--domain",
          "0:2469.13578,-0.000246913578:0,0:2e22,1:3", "--template", "case/", "--fill", "./deck", "--command", "echo 1")
    assert (shell.kept()[0] / "deck").read_bytes() == (
        b"|1234.568|-1.23e-4|1.00000e22|  1.2346E+03|-0.000123457|1.0e+22|2.0|\r\n"
        b"{2.0, 2} {{1, 2}, {3}} {{1, 2}} {{.Id}} {{a}} \xe9\0")
    shell("fit", name, *PLANE, "--nodes", 1, "--command", "echo {{load}} {{gap:4}}", code=1)
    assert "{{gap:4}} has no room" in shell.errors


@pytest.mark.parametrize("deck, options, words", [
    ("{{load}}\n{{gapp}}\n", DECK, 'deck, line 2: {{gapp}} is not the name of an input; did you mean "gap"'),
    ("{{load}} {{2*gap}}", DECK, "{{2*gap}} is not"), ("{{load}} {{gap:s}}", DECK, "a width"),
    ("{{load}} {gap}", DECK, "{{gap}} is neither"), ("{load} {gap}", DECK, "no placeholder"),
    (None, DECK[:2] + DECK[4:], "deck has placeholders; name it by --fill"),
    (None, [*DECK, "--fill", "case/deck"], "has no file case/deck"), (None, DECK[2:], "--template"),
    (None, [*DECK, "--output", "../result"], "no other run shares"), (None, [*DECK, "--output", "deck"], "both"),
    (None, [*DECK, "--output", "shared/result"], "all runs would share"),
    (None, [*DECK, "--template", "case/deck"], "takes a folder"), (None, [*DECK, "--template", "no"], "No such file"),
    (None, [*DECK, "--runs-in", "case"], "itself"), (None, [*DECK, "--runs-in", "no/such"], "cannot make folders"),
    (None, [*DECK, "--inputs", "load,load"], "twice"), (None, [*DECK, "--timeout", "1x"], "90m"),
    (None, [*DECK, "--command", "./deck"], "not an executable"), (None, ["--timeout", "1h"], "need a --command"),
    (None, ["--command", "echo {{lode}}"], "--command: {{lode}}"), (None, ["--resume"], "--command")])
def test_mistakes_are_refused_before_a_job_is_started(shell, name, deck, options, words):
    (shell.case / "shared").symlink_to(shell.folder)
    if deck:
        (shell.case / "deck").write_text(deck)
    shell("fit", name, *PLANE, "--nodes", 2, *options, code=2)
    assert words in shell.errors and not (shell.folder / "tangentd-runs").exists()
    assert name not in [job["name"] for job in shell.daemon.get("/jobs").ok()["jobs"]]


def test_permissions_and_links(shell, name):
    case, mesh = shell.case, shell.folder / "mesh"
    mesh.write_text("nodes")
    (case / "locked").mkdir()
    (case / "locked/table").write_text("1")
    os.utime(case / "locked/table", (1e9, 1e9))
    (case / "deck").rename(shell.folder / "master")
    for link, target in [("deck", "../master"), ("mesh", "../mesh"), ("locked/absolute", case / "locked/table"),
                         ("relative", "locked/table"), ("later", "result"), ("outside", ".."), ("loop", ".")]:
        (case / link).symlink_to(target)
    shell.solver("echo 2 >> locked/absolute; echo 3 >> relative; cat mesh >> relative")
    (case / "locked/old").write_text("")
    os.utime(case / "locked/old", (1e9, 1e9))
    (case / "locked/table").chmod(0o440)
    (case / "locked").chmod(0o550)
    shell("fit", name, *PLANE, "--nodes", 1, *DECK, "--keep-runs")
    run, = shell.kept()
    assert (run / "locked/table").read_text() == "12\n3\nnodes" and (run / "later").read_text() == "1.5 1.0e-7\n"
    assert [stat.S_IMODE((run / path).stat().st_mode) for path in ("locked", "locked/table")] == [0o750, 0o640]
    assert (run / "locked/old").stat().st_mtime == 1e9 and (run / "mesh").is_symlink()
    shell("fit", name, *PLANE, "--nodes", 2, *DECK)
    assert shell.kept() == [run] and (case / "locked/table").read_text() == "1" and mesh.exists()
    assert (shell.folder / "master").read_text() == "{{load}} {{ gap }}\n"
    (case / "locked").chmod(0o750)


def test_the_current_folder_as_the_template_leaves_out_the_runs(shell, name):
    shell("fit", name, *PLANE, "--nodes", 2, "--template", ".", "--fill", "case/deck", "--command", "cat case/deck",
          "--keep-runs")
    assert [(run / "tangentd-runs").exists() for run in shell.kept()] == [False] * 4
    assert all((run / "tangentd.log").read_text() == (run / "case/deck").read_text() for run in shell.kept())


REPORT = b"""iteration 1: max stress = 9.0 MPa
iteration 2: Maxi stress 7, max stress = 1.5 MPa (node 17)
max stresses 8
TENSOR:\r
\r
  2.0  3.0\r
  4.0\r
12 steps
"""


def read_back(shell, name, content, *options, manifold="euclidean(4)", code=0):
    (shell.case / "written").write_bytes(content)
    shell("fit", name, "--manifold", manifold, "--domain", "0:1", "--nodes", 1, "--template", "case",
          "--output", "out/value", "--command", "sh -c 'install -D written out/value'", *options, code=code)
    return samples(shell, name)[1].ravel().tolist() if code == 0 else shell.errors


@pytest.fixture
def bare(shell):
    (shell.case / "deck").unlink()
    return shell


@pytest.mark.parametrize("content, options, value", [
    (b" 0.15D+01 2.d0,+3.\r\n# 7\n.4E1", [], [1.5, 2, 3, 4]),
    (b"1.0E+00-2.5E+00-3.0-100 0.4+101", [], [1, -2.5, -3e-100, 4e100]),
    (b"1.500-100.25-3.0-4.0", [], [1.5, -100.25, -3, -4]),
    ("1\u00a02;3\t4".encode("utf-16"), [], [1, 2, 3, 4]), (b"\xef\xbb\xbf[[1, 2], [3, 4]]", [], [1, 2, 3, 4]),
    (npy(np.float32([[1], [2], [3], [4.5]])), [], [1, 2, 3, 4.5]),
    (REPORT, ["--after", "max stress", "--after", "TENSOR"], [1.5, 2, 3, 4]),
    (b"t 1: 1 2 eV\nt 1.5: 8 9\n5 s = 3 4 = 12 x\n0.5 s = 7", ["--after", "t 1", "--after", "5 s"], [1, 2, 3, 4]),
    (b"a,b,c,d\n1,2,3,4\n", ["--after", "d"], [1, 2, 3, 4])])
def test_values_as_solvers_write_them(bare, name, content, options, value):
    assert read_back(bare, name, content, *options) == value


@pytest.mark.parametrize("content, options, words", [
    (b"", [], "out/value holds no numbers"), (b"1 2 3 ******", [], '"******"'), (b"1 2 3 NaN", [], '"NaN"'),
    (b"ERROR 1 2 3 4", [], "--after"), (b"1 2 3 4.0E", [], '"4.0E"'), (b"\x10\0\0\0\x01\x02\x03\xff" * 3, [], "binary"),
    (npy([1, 2, 3, np.inf]), [], "not finite"), (npy([1., 2, 3, 4])[:-3], [], ".npy that cannot be read"),
    (b"1 2 3", [], "shape [4]"), (REPORT, ["--after", "strain"], 'no "strain"'),
    (b"v = 1 2 3 4\nv = NaN\n1 2 3 4", ["--after", "v"], '"NaN"'),
    (b"v = failed\n1 2 3 4", ["--after", "v"], "no number"),
    (b"v(1,2,3,4) = 5", ["--after", "v"], "all the text before the ="),
    (b"v = 1 2 3 4.0 E+03", ["--after", "v"], "exponent"), (b"v = 1 2 3 4 x 10^3", ["--after", "v"], "exponent"),
    (b"1 2 3 4", ["--output", "other"], "wrote no file other")])
def test_what_is_no_value_fails_the_run_and_keeps_its_folder(bare, name, content, options, words):
    errors = read_back(bare, name, content, *options, code=1)
    assert words in errors and re.search(r"its log is ([^\s,]*log)", errors)[1] == str(
        bare.kept()[0].relative_to(bare.folder) / "tangentd.log")


def test_a_npy_matrix_keeps_its_shape(bare, name):
    basis = np.linalg.qr(np.arange(1., 7).reshape(3, 2))[0]
    assert read_back(bare, name, npy(np.asfortranarray(basis)), manifold="stiefel(3,2)") == basis.ravel().tolist()
    assert "transposed" in read_back(bare, name, npy(basis.T), manifold="stiefel(3,2)", code=1)


# A child in the run's group, one in another group, and one in another session.
FAMILY = """sleep 600 & echo $$ $! >> $top/pids; timeout 600 sleep 600 & echo $! >> $top/pids
setsid sleep 600 & echo $! >> $top/pids; printf 'stuck\\033[0m\\n' >&2; wait"""


def test_a_hung_run_is_ended_with_all_that_it_started(shell, name):
    hanging = shell.solver(f"if mkdir $top/hung; then trap 'cp deck result; exit 0' TERM; {FAMILY}; fi 2>&1")
    job = shell.json("fit", name, *PLANE, "--nodes", 2, *hanging, "--timeout", "0.02m", "-j", 2)
    assert job["samples"] == 4 and not any(map(is_running, started(shell, 4)))
    log = re.search(r"failed: .*--timeout of 1.2 s.* log is (\S+), which ends: stuck", shell.errors)
    assert "stuck" in (shell.folder / log[1]).read_text() and "\033" not in shell.errors


def test_a_run_that_ignores_sigterm_is_killed(shell, name):
    stubborn = shell.simulation("if mkdir hung; then trap '' TERM; sleep 600 & echo $$ $! > pids; wait; fi")
    shell("fit", name, "--manifold", "sphere(2)", "--domain", "0:1,0:1", "--nodes", 1, *stubborn, "--timeout", 1)
    assert "--timeout" in shell.errors and not any(map(is_running, started(shell, 2)))


def test_what_a_run_leaves_in_its_group_is_ended(shell, name):
    shell("fit", name, *PLANE, "--nodes", 1, *shell.solver("sleep 600 & echo $! > $top/pids"))
    assert not is_running(started(shell, 1)[0])


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGHUP, signal.SIGKILL])
def test_no_run_outlives_its_worker_and_the_same_command_resumes(shell, name, stop):
    command = ["fit", name, *PLANE, "--nodes", 3, "--lease", 0.5]
    fit = shell.start(*command, *shell.solver(f"if [ $(wc -l < $top/runs) = 5 ]; then {FAMILY}; fi"))
    family = started(shell, 4)
    os.killpg(fit.pid, stop)
    shell.finish(fit, -stop if stop == signal.SIGKILL else 1)
    eventually(lambda: not any(map(is_running, family)))
    job = re.match(r"job (\w+)", shell.errors)[1]
    assert len(shell.kept()) == 1 and len(samples(shell, job)[0]) == 4
    assert shell.json(*command, *DECK, "-j", 2, "--resume")["id"] == job and "changed" not in shell.errors
    assert len(shell.runs()) == 10 and np.array_equal(*samples(shell, name))


@pytest.fixture
def at_a_terminal(shell):
    """Starts a command as the foreground job of a terminal, whose keyboard is `shell.keys`."""
    keyboard, terminal = pty.openpty()
    with open(keyboard, "wb", buffering=0) as shell.keys, open(terminal, "rb"):
        yield lambda *command: shell.start(*command, preexec_fn=lambda: fcntl.ioctl(terminal, termios.TIOCSCTTY, 0))


def test_a_run_can_ask_at_the_terminal_unless_it_has_a_timeout(shell, name, at_a_terminal):
    asking = shell.simulation('if (: < /dev/tty); then read word < /dev/tty; fi; echo "${word:-none}" >> heard')
    for options in [], ["--timeout", 60]:
        fit = at_a_terminal("fit", name, "--manifold", "sphere(2)", "--domain", "0:1,0:1", "--nodes", 1, *asking,
                            *options)
        shell.keys.write(b"sesame\n")
        shell.finish(fit)
    assert (shell.folder / "heard").read_text().split() == ["sesame", "none"]


@pytest.mark.parametrize("stop", ["Ctrl-C", signal.SIGTERM, signal.SIGKILL])
def test_a_run_at_the_terminal_ends_with_its_worker_and_gives_no_value(shell, name, at_a_terminal, stop):
    hasty = shell.simulation(f"top=.; trap 'echo 1 0 0; exit 0' INT TERM; {FAMILY}".replace(" &", " >&2 &"))
    fit = at_a_terminal("fit", name, "--manifold", "sphere(2)", "--domain", "0:1,0:1", "--nodes", 2, *hasty)
    family = started(shell, 4)
    shell.keys.write(b"\x03") if stop == "Ctrl-C" else fit.send_signal(stop)
    shell.finish(fit, -stop if stop == signal.SIGKILL else 1)
    eventually(lambda: not any(map(is_running, family)))
    assert len(samples(shell, re.match(r"job (\w+)", shell.errors)[1])[0]) == 0


def test_a_repeated_fit_hints_at_the_job_that_it_could_resume(shell, name):
    command = ["fit", name, *PLANE, "--nodes", 3, *DECK]
    shell.solver("grep -q '^1.06' deck && exit 1")
    failed = shell.json(*command, code=1)
    shell.solver("echo $$ > $top/pids; sleep 600")
    again = shell.start(*command)
    started(shell, 1)
    again.terminate()
    shell.finish(again, 1)
    assert re.match(rf"hint: job {failed['id']}.* 6 samples.*--resume", shell.errors)
    shell.solver()
    for other, environment in (["--seed", 1], {}), ([], {"XDG_STATE_HOME": "/dev/null/none"}):
        shell(*command, *other, "--resume", environment=environment, code=1)
        assert f"--from-job {failed['id']}" in shell.errors
    (shell.case / "deck").write_text("{{load}}  {{gap}}\n")
    before = len(shell.runs())
    assert shell.json(*command, "--resume")["id"] == failed["id"] and len(shell.runs()) == before + 3
    assert "deck has changed" in shell.errors
    assert shell.json(*command, "--resume")["id"] != failed["id"]
    assert re.match(rf"hint: .* is done.* 9 samples.*--from-job {failed['id']}", shell.errors)
    before = len(shell.runs())
    shell(*command, "--resume", "--from-job", failed["id"])
    assert len(shell.runs()) == before and "hint" not in shell.errors


LINE = ["--manifold", "euclidean(1)", "--domain", "0:1", "--tolerance", 1e-4]


def formula(shell, expression):
    """`n` counts the runs."""
    return shell.simulation(f"exec awk -v x=$1 -v n=$(wc -l < runs) 'BEGIN {{ printf \"%.17g\", {expression} }}'")


@pytest.mark.parametrize("expression, found, reproduces", [
    ("int(1000 * sin(x)) / 1000", "noise", True),
    ("x + (x > 0.4) + 1e-12 * sin(n * n)", "jump", True), ("x + 0.01 * sin(n * n)", "noise", False)])
def test_one_run_is_repeated_after_noise_or_a_jump(shell, name, expression, found, reproduces):
    job = shell.json("fit", name, *LINE, *formula(shell, expression), code=3)
    assert (job["repeat"]["found"], job["repeated"]["reproduces"]) == (found, reproduces)
    assert ("does not reproduce" in shell.errors) != reproduces and ("same value again" in shell.errors) == reproduces
    assert len(shell.runs()) == job["samples"] + 1
    twice, = {run for run in shell.runs() if shell.runs().count(run) == 2}
    assert samples(shell, name)[0][job["repeat"]["sample"]].tolist() == job["repeat"]["x"] == [float(twice)]


def test_a_fit_stops_at_a_jump_that_does_not_reproduce(shell, name):
    fickle = shell.simulation("[ $(grep -cxF -- $1 runs) = 1 ] || exec echo 7\n"
                              "exec awk -v x=$1 'BEGIN { print (x > 0.4) }'")
    shell("fit", name, *LINE, *fickle, code=1)
    job = shell.job(re.match(r"job (\w+)", shell.errors)[1])
    assert job["state"] == "cancelled" and "does not reproduce, so job" in shell.errors
    assert len(shell.runs()) == job["samples"] + 1 and job["repeat"]["x"] == pytest.approx([0.4], abs=1e-8)
    done = shell.json("fit", name, *LINE, *fickle, "--resume", "--no-repeat", code=3)
    assert done["id"] == job["id"] and len(shell.runs()) == done["samples"] + 1


def test_no_run_is_repeated_without_cause_against_the_users_wish_or_beyond_the_budget(shell, name):
    noisy = formula(shell, "x + 0.01 * sin(n * n)")
    made = shell.json("fit", name, *LINE, *noisy, "--no-repeat", code=3)["samples"]
    assert len(shell.runs()) == made
    (shell.folder / "runs").unlink()
    shell("fit", name, *LINE, *noisy, "--max-samples", made, code=3)
    assert len(shell.runs()) <= made
    (shell.folder / "runs").unlink()
    job = shell.json("fit", name, *LINE, *formula(shell, "exp(x)"))
    assert len(shell.runs()) == job["samples"] and "repeat" not in job


def test_of_several_workers_one_repeats_the_run(shell, name):
    job = shell("fit", name, *LINE, "--no-wait").strip()
    noisy = formula(shell, "x + 0.01 * sin(n * n)")
    workers = [shell.start("work", job, *noisy, "--json") for _ in range(3)]
    assert sum("repeated" in json.loads(shell.finish(worker, 3)) for worker in workers) == 1
    assert len(shell.runs()) == shell.job(job)["samples"] + 1
