"""assemble.py PROGRAM LIBRARY FOLDER: builds the client's wheel, and adds those two and what they need."""
from __future__ import annotations

import hashlib
import os
import platform
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

HERE = Path(__file__).resolve().parent
CLIENT = HERE.parents[1] / "api/clients/python"
# Every manylinux system has these (PEP 600, and the policy of auditwheel), and glibc's cannot be moved.
OF_THE_SYSTEM = re.compile(r"(lib(c|m|mvec|dl|rt|pthread|util|resolv|anl|gcc_s|stdc\+\+|z)|ld-linux.*|ld64)\.so")

NOTICE = """\
This wheel holds the libraries below, from Debian's packages. They are shared objects in tangentd/_bundle/lib, changed
only in their names and search paths, and may be replaced there. Each package's terms are in its file beside this one;
the licences that those cite from /usr/share/common-licenses are in common-licenses.

Some are under the LGPL or the GPL, so whoever passes this wheel on must also offer their sources:
`apt-get source SOURCE=VERSION` fetches them, and https://snapshot.debian.org keeps every version.

library, package, SOURCE=VERSION
"""


def run(*command: str | Path, cwd: Path | None = None) -> str:
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True, env={**os.environ, "LC_ALL": "C"})
    if done.returncode != 0:
        sys.exit(f"{' '.join(map(str, command))} failed:\n{done.stdout}{done.stderr}")
    return done.stdout


def needed_libraries(*files: Path) -> dict[str, Path]:
    """By soname, with those that they need in turn."""
    found = {name: path for file in files for name, path in re.findall(r"(\S+) => (\S+)", run("ldd", file))}
    if missing := [name for name, path in found.items() if not path.startswith("/")]:
        sys.exit(f"these libraries are not installed: {', '.join(missing)}")
    return {name: Path(path).resolve() for name, path in sorted(found.items()) if not OF_THE_SYSTEM.match(name)}


def unique_name(soname: str, file: Path) -> str:
    """A process has one library of each name, and NumPy may have loaded another BLAS under this one."""
    return soname.replace(".so", f"-{hashlib.sha256(file.read_bytes()).hexdigest()[:8]}.so", 1)


def relink(file: Path, names: dict[str, str], search_path: str) -> None:
    run("patchelf", *(word for pair in names.items() for word in ("--replace-needed", *pair)), file)
    run("patchelf", "--force-rpath", "--set-rpath", search_path, file)


def bundle(own: list[Path], libraries: dict[str, Path], folder: Path) -> None:
    (folder / "lib").mkdir(parents=True)
    names = {soname: unique_name(soname, file) for soname, file in libraries.items()}
    for soname, file in libraries.items():
        copy = Path(shutil.copy(file, folder / "lib" / names[soname]))
        run("patchelf", "--set-soname", copy.name, copy)
        relink(copy, names, "$ORIGIN")
    for file in own:
        run("strip", "--strip-debug", "-o", folder / file.name, file)
        relink(folder / file.name, names, "$ORIGIN/lib")


def owners(files: list[Path]) -> dict[Path, str]:
    """The package of each. dpkg may know a file of /usr/lib as one of /lib."""
    patterns = ["*" + str(file).removeprefix("/usr") for file in files]
    listed = re.findall(r"^(\S+): (/.*)", run("dpkg-query", "--search", *patterns), re.MULTILINE)
    return {Path(path).resolve(): package for package, path in listed}


def add_licences(libraries: dict[str, Path], folder: Path) -> None:
    (folder / "common-licenses").mkdir(parents=True)
    notice, packages = NOTICE, owners(list(libraries.values()))
    for soname, file in libraries.items():
        package, source = run("dpkg-query", "--show", "--showformat", "${Package} ${source:Package}=${source:Version}",
                              packages[file]).split()
        notice += f"{soname}, {package}, {source}\n"
        terms = Path(shutil.copyfile(f"/usr/share/doc/{package}/copyright", folder / package)).read_text("utf-8")
        for cited in re.findall(r"/usr/share/common-licenses/[\w.-]*\w", terms):
            if os.path.exists(cited):
                shutil.copyfile(cited, folder / "common-licenses" / Path(cited).name)
    (folder / "NOTICE").write_text(notice)


def retag(description: Path) -> None:
    """What is bundled was built against this machine's glibc, so it claims nothing older."""
    major, minor = platform.libc_ver()[1].split(".")[:2]
    tag = f"py3-none-manylinux_{major}_{minor}_{platform.machine()}"
    description.write_text(description.read_text().replace("py3-none-any", tag)
                           .replace("Root-Is-Purelib: true", "Root-Is-Purelib: false"))


def unpacked_client(work: Path) -> Path:
    """Built from a copy, since setuptools writes beside its sources."""
    shutil.copytree(CLIENT, work / "client", ignore=shutil.ignore_patterns("build", "dist", "*.egg-info"))
    run(sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", work, work / "client", cwd=work)
    run(sys.executable, "-m", "wheel", "unpack", "--dest", work / "tree", *work.glob("*.whl"), cwd=work)
    return next((work / "tree").iterdir())


def main(program: Path, library: Path, folder: Path) -> None:
    if not shutil.which("dpkg-query"):
        sys.exit("The wheel is built on Debian or a system like it, whose packages give the libraries' licences.")
    libraries = needed_libraries(program, library)
    with tempfile.TemporaryDirectory() as work:
        tree = unpacked_client(Path(work))
        bundle([program, library], libraries, tree / "tangentd/_bundle")
        described = tree / f"{tree.name}.dist-info"
        add_licences(libraries, described / "licenses")
        retag(described / "WHEEL")
        shutil.copyfile(HERE / "launcher.py", tree / "_tangentd_launcher.py")
        (described / "entry_points.txt").write_text("[console_scripts]\ntangentd = _tangentd_launcher:main\n")
        run(sys.executable, "-m", "wheel", "pack", tree, cwd=Path(work) / "client")
        folder.mkdir(parents=True, exist_ok=True)
        print(shutil.copy(next(Path(work, "client").glob("*.whl")), folder))


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
