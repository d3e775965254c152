"""Building and installing packages as a user would, outside the checkout."""
import fcntl
import importlib.metadata
import os
import subprocess
import sys

import pytest

from tests.service.daemon import BUILD, PROGRAM, ROOT, plain_environment

HAS_SETUPTOOLS = int(importlib.metadata.version("setuptools").split(".")[0]) >= 61
WITHOUT_SETUPTOOLS = "without isolation, the package needs setuptools 61 installed"
needs_setuptools = pytest.mark.skipif(not HAS_SETUPTOOLS, reason=WITHOUT_SETUPTOOLS)


def run(*command, cwd=None, given=None, code=0, **variables):
    environment = {key: value for key, value in plain_environment().items()
                   if not key.startswith(("MAKE", "MFLAGS", "PYTHON", "SANITIZE", "BUILD"))}
    done = subprocess.run([str(word) for word in command], cwd=cwd, input=given, capture_output=True,
                          env={**environment, **{key: str(value) for key, value in variables.items()}})
    assert done.returncode == code, done.stderr.decode()[-4000:]
    return done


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
