"""The program, the C library and the Python package, installed and put to work outside the checkout."""
import re
import shutil
import sys
import zipfile

import numpy as np
import pytest

from tests.service.daemon import BUILD, ROOT
from tests.service.packages import PRIVATE_USER, assert_is_the_arc, needs_setuptools, new_environment, run

pytestmark = pytest.mark.outside

THREADS, POINTS = 8, 50

# Every thread writes a row for each point: the value, the same from a batch, the Jacobian and the bound.
EMBEDDING = r"""
#include <assert.h>
#include <math.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <tangent.h>

static tangent_surrogate *surrogate;
static pthread_barrier_t barrier;
static size_t inputs, size, width;
static double *points;

static void *evaluate_all(void *table) {
    tangent_workspace *work = tangent_workspace_new(surrogate);
    double *batch = malloc(POINTS * size * sizeof *batch), *row = table, low[20], high[20];
    tangent_domain(surrogate, low, high);
    pthread_barrier_wait(&barrier);
    assert(tangent_evaluate_batch(work, POINTS, points, batch) == TANGENT_OK);
    for (size_t i = 0; i < POINTS; i++, row += width) {
        assert(tangent_evaluate(work, points + i * inputs, row) == TANGENT_OK);
        memcpy(row + size, batch + i * size, size * sizeof *row);
        assert(tangent_jacobian(work, points + i * inputs, row + 2 * size) == TANGENT_OK);
        assert(tangent_bound_at(work, points + i * inputs, row + width - 1) == TANGENT_OK);
    }
    assert(tangent_evaluate(work, low, batch) == TANGENT_OK && tangent_evaluate(work, high, batch) == TANGENT_OK);
    low[0] = NAN;
    high[0] += 1;
    assert(tangent_evaluate(work, low, batch) == TANGENT_OUTSIDE);
    assert(tangent_evaluate_batch(work, 1, high, batch) == TANGENT_OUTSIDE);
    free(batch);
    tangent_workspace_free(work);
    return NULL;
}

int main(int count, char **arguments) {
    char message[200];
    if (count != 2 || !(surrogate = tangent_open(arguments[1], message, sizeof message)))
        return fprintf(stderr, "%s\n", message), 1;
    inputs = tangent_input_size(surrogate);
    size = tangent_value_size(surrogate);
    width = (2 + inputs) * size + 1;
    points = malloc(POINTS * inputs * sizeof *points);
    double *tables = malloc(THREADS * POINTS * width * sizeof *tables);
    assert(fread(points, sizeof *points, POINTS * inputs, stdin) == POINTS * inputs);
    pthread_t threads[THREADS];
    pthread_barrier_init(&barrier, NULL, THREADS);
    for (size_t i = 0; i < THREADS; i++)
        assert(pthread_create(&threads[i], NULL, evaluate_all, tables + i * POINTS * width) == 0);
    for (size_t i = 0; i < THREADS; i++)
        pthread_join(threads[i], NULL);
    fwrite(tables, sizeof *tables, THREADS * POINTS * width, stdout);
    fprintf(stderr, "%s %.17g %s", tangent_version(), tangent_bound(surrogate), tangent_evidence(surrogate));
    tangent_close(surrogate);
}
"""

PYTHON_USER = """
import sys, numpy as np, tangentd
assert tangentd.__file__.startswith(sys.prefix), tangentd.__file__
s = tangentd.Client().fit("installed", lambda x: [np.cos(x[0]), np.sin(x[0])], manifold="sphere(1)", domain=[(0, 1)],
                          tolerance=1e-9)
print(*s(0.5))
"""


@pytest.fixture(scope="module", autouse=True)
def checkout():
    if not (ROOT / ".git").exists():
        pytest.skip("this tree is not a git checkout")


def unpack_release(folder):
    run("make", "dist", f"BUILD={folder}", cwd=ROOT)
    tarball, = folder.glob("tangentd-*.tar.gz")
    run("tar", "xf", tarball, cwd=folder)
    return folder / tarball.name.removesuffix(".tar.gz")


def install(source, *variables):
    run("make", "-j2", "install", "CFLAGS=-O0", *variables, cwd=source)


def files_under(folder):
    return {str(path.relative_to(folder)) for path in folder.rglob("*") if not path.is_dir()}


def put_to_work(start, folder, prefix, libraries, **pkg_config):
    daemon = start("--examples", program=str(prefix / "bin/tangentd"))
    version = daemon.get("/health").ok()["version"]
    pkg_config["PKG_CONFIG_LIBDIR"] = libraries / "pkgconfig"
    assert run("pkg-config", "--modversion", "tangent", **pkg_config).stdout.decode().strip() == version
    flags = run("pkg-config", "--cflags", "--libs", "tangent", **pkg_config).stdout.decode().split()
    (folder / "user.c").write_text(EMBEDDING)
    run("cc", "-Wall", "-Wextra", "-Werror", "-pthread", f"-DTHREADS={THREADS}", f"-DPOINTS={POINTS}", "user.c", *flags,
        "-o", "user", cwd=folder)
    run("c++", "-x", "c++", "-", *flags, "-o", "linked", cwd=folder,
        given=b"#include <tangent.h>\nint main() { return !tangent_version(); }")
    for example in ("hyperbolic", "krylov", "segre"):
        run(prefix / "bin/tangentd", "export", example, "exported", cwd=folder, TANGENTD_URL=daemon.url)
        described = daemon.get(f"/surrogates/{example}").ok()
        low, high = np.transpose(described["domain"])
        points = np.random.default_rng(0).uniform(low, high, (POINTS, len(low)))
        done = run("./user", "exported", cwd=folder, given=points.tobytes(), LD_LIBRARY_PATH=libraries)
        tables, size = np.frombuffer(done.stdout).reshape(THREADS, POINTS, -1), described["value_size"]
        served = daemon.flat_values(example, points, "&jacobian=true&bound=true")
        assert (tables == tables[0]).all()
        assert np.allclose(tables[0], np.hstack([served[:, :size], served]), rtol=0, atol=1e-12)
        assert done.stderr.decode() == f"{version} {described['bound']:.17g} {described['evidence']}"
    for path, words in (("absent", b"No such file"), ("user.c", b"not a tangentd surrogate")):
        assert words in run("./user", path, cwd=folder, code=1, LD_LIBRARY_PATH=libraries).stderr


def test_a_release_installs_under_destdir(start, tmp_path):
    source, stage = unpack_release(tmp_path), tmp_path / "stage"
    variables = f"DESTDIR={stage}", "PREFIX=/opt/tangentd", "LIB_FOLDER=lib64"
    install(source, *variables)
    prefix = stage / "opt/tangentd"
    assert files_under(stage) == {f"opt/tangentd/{path}" for path in (
        "bin/tangentd", "include/tangent.h", "lib64/libtangent.so", "lib64/libtangent.so.1",
        "lib64/pkgconfig/tangent.pc")}
    assert str(stage) not in (prefix / "lib64/pkgconfig/tangent.pc").read_text()
    put_to_work(start, tmp_path, prefix, prefix / "lib64", PKG_CONFIG_SYSROOT_DIR=stage)
    run("make", "uninstall", *variables, cwd=source)
    assert not files_under(stage)


def check_debian_package(package, root):
    run("dpkg-deb", "--raw-extract", package, root)
    assert b"libmicrohttpd" in run("dpkg-deb", "--field", package, "Depends").stdout
    program, = re.findall(r"^ExecStart=/(\S+)", (root / "lib/systemd/system/tangentd.service").read_text(), re.M)
    library, = root.glob("usr/lib/*/libtangent.so.1")
    printed = run(sys.executable, "-c", PRIVATE_USER, cwd=root, PYTHONPATH=root / "usr/lib/python3/dist-packages",
                  TANGENTD_PROGRAM=root / program, LD_LIBRARY_PATH=library.parent, XDG_STATE_HOME=root).stdout
    assert_is_the_arc(printed)


def test_a_clone_installs_to_a_prefix_and_as_a_package_and_exports_only_its_header(start, tmp_path):
    source, prefix = tmp_path / "clone", tmp_path / "prefix"
    run("git", "clone", ROOT, source)
    # The release is compiled from nothing; these copies, being newer than the clone, spare a second time.
    shutil.copytree(BUILD / "objects", source / "build/objects", copy_function=shutil.copy)
    install(source, f"PREFIX={prefix}")
    run("make", "deb", "CFLAGS=-O0", f"PACKAGES={tmp_path}", cwd=source)
    assert run("git", "status", "--porcelain", cwd=source).stdout == b""
    source.rename(tmp_path / "gone")
    put_to_work(start, tmp_path, prefix, prefix / "lib")
    library = prefix / "lib/libtangent.so"
    exported = run("nm", "--dynamic", "--defined-only", library).stdout.decode().split()[2::3]
    assert set(exported) == set(re.findall(r"\b(tangent_\w+)\(", (prefix / "include/tangent.h").read_text()))
    assert not re.search(rb"curl|sqlite|microhttpd|zip|expat|unistring", run("readelf", "--dynamic", library).stdout)
    check_debian_package(*tmp_path.glob("*.deb"), tmp_path / "unpacked")


def install_and_use(daemon, folder, requirement):
    python = new_environment(folder / "environment", requirement) / "bin/python"
    printed = run(python, "-c", PYTHON_USER, cwd=folder, TANGENTD_URL=daemon.url, XDG_STATE_HOME=folder).stdout
    assert_is_the_arc(printed)


@needs_setuptools
def test_the_python_package_installs_from_a_wheel(daemon, tmp_path):
    package = unpack_release(tmp_path) / "api/clients/python"
    run(sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, package)
    wheel = tmp_path / f"tangentd-{daemon.get('/health').ok()['version']}-py3-none-any.whl"
    with zipfile.ZipFile(wheel) as archive:
        assert "tangentd/py.typed" in archive.namelist()
    install_and_use(daemon, tmp_path, wheel)


@needs_setuptools
def test_the_python_package_installs_from_a_git_url(daemon, tmp_path):
    install_and_use(daemon, tmp_path, f"git+{ROOT.as_uri()}#subdirectory=api/clients/python")


def test_the_build_names_a_library_that_is_too_old(tmp_path):
    (tmp_path / "sqlite3.pc").write_text("Name: SQLite\nDescription: old\nVersion: 3.26.0\n")
    done = run("make", "-C", ROOT, f"BUILD={tmp_path}", code=2, PKG_CONFIG_PATH=tmp_path)
    assert b"needs sqlite3 >= 3.34, but pkg-config finds 3.26.0" in done.stderr
