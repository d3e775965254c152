"""Building and installing packages as a user would, outside the checkout."""
import fcntl
import importlib.metadata
import os
import subprocess
import sys

import numpy as np
import pytest

from tests.service.daemon import BUILD, PROGRAM, ROOT, plain_environment

HAS_SETUPTOOLS = int(importlib.metadata.version("setuptools").split(".")[0]) >= 61
WITHOUT_SETUPTOOLS = "without isolation, the package needs setuptools 61 installed"
needs_setuptools = pytest.mark.skipif(not HAS_SETUPTOOLS, reason=WITHOUT_SETUPTOOLS)

PRIVATE_USER = """
import numpy as np, tangentd
with tangentd.local() as client:
    s = client.fit("arc", lambda x: [np.cos(x[0]), np.sin(x[0])], manifold="sphere(1)", domain=[(0, 1)], tolerance=1e-9)
    s.export("arc.tangent")
print(*tangentd.load("arc.tangent")(0.5))
"""


def assert_is_the_arc(printed):
    assert np.allclose(np.array(printed.split(), float), [np.cos(0.5), np.sin(0.5)], rtol=0, atol=1e-9)


def run(*command, cwd=None, given=None, code=0, **variables):
    environment = {key: value for key, value in plain_environment().items()
                   if not key.startswith(("MAKE", "MFLAGS", "PYTHON", "SANITIZE", "BUILD"))}
    done = subprocess.run([str(word) for word in command], cwd=cwd, input=given, capture_output=True,
                          env={**environment, **{key: str(value) for key, value in variables.items()}})
    assert done.returncode == code, done.stderr.decode()[-4000:]
    return done


def bootstrap(folder, *packages):
    """A bare Debian 12, from the mirror that this machine uses."""
    sources = run("apt-get", "indextargets", "--no-release-info", "--format", "$(RELEASE) $(REPO_URI)").stdout.decode()
    mirror = next(line.split()[1] for line in sources.splitlines() if line.split()[0] == "bookworm")
    run("debootstrap", "--variant=minbase", "bookworm", folder, mirror)
    if packages:
        run("chroot", folder, "apt-get", "install", "-y", "--no-install-recommends", *packages,
            DEBIAN_FRONTEND="noninteractive")
    run("chroot", folder, "apt-get", "clean")


def new_environment(folder, requirement):
    """It sees the system's NumPy, since there may be no index to fetch one from."""
    run(sys.executable, "-m", "venv", "--system-site-packages", "--without-pip", folder)
    run(folder / "bin/python", "-m", "pip", "install", "--no-index", "--no-build-isolation", "--no-cache-dir",
        requirement, PIP_CONFIG_FILE=os.devnull)
    return folder


def installed_wheel(folder):
    """The first to come builds it, from the build under test, and the others wait."""
    if not HAS_SETUPTOOLS:
        pytest.skip(WITHOUT_SETUPTOOLS)
    folder.mkdir(exist_ok=True)
    with open(folder / "lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (folder / "environment/bin/tangentd").exists():
            run(sys.executable, ROOT / "packages/wheel/assemble.py", PROGRAM, BUILD / "libtangent.so.1", folder)
            new_environment(folder / "environment", *folder.glob("*.whl"))
    return folder / "environment"
