"""Builds the image on a base made by debootstrap, and runs it. That needs root, but no engine and no registry."""
import json
import os
import pathlib
import signal
import subprocess

import pytest

from tests.service.daemon import ROOT, Daemon, plain_environment
from tests.service.packages import bootstrap

pytestmark = [pytest.mark.outside,
              pytest.mark.skipif(os.environ.get("TANGENTD_TEST_IMAGE") != "1", reason="set TANGENTD_TEST_IMAGE=1")]


def output_of(*command):
    done = subprocess.run([str(word) for word in command], capture_output=True, text=True, timeout=3000)
    assert done.returncode == 0, done.stdout[-3000:] + done.stderr[-3000:]
    return done.stdout.strip()


@pytest.fixture(scope="module")
def buildah(tmp_path_factory):
    """The command, with a store of its own that holds the image `tangentd`."""
    folder = tmp_path_factory.mktemp("image")
    command = ["buildah", "--root", str(folder / "store"), "--runroot", str(folder / "run"), "--storage-driver", "vfs"]
    bootstrap(folder / "base")
    empty = output_of(*command, "from", "scratch")
    output_of(*command, "add", empty, folder / "base", "/")
    output_of(*command, "commit", "--rm", empty, "base")
    output_of(*command, "build", "--isolation", "chroot", "--format", "docker", "--pull-never", "--build-arg",
              "BASE=localhost/base", "--ignorefile", ROOT / "docker/Dockerfile.dockerignore",
              "--file", ROOT / "docker/Dockerfile", "--tag", "tangentd", ROOT)
    yield command
    output_of(*command, "rm", "--all")
    output_of(*command, "rmi", "--all")


def descendants(process):
    for children in pathlib.Path(f"/proc/{process}/task").glob("*/children"):
        for child in map(int, children.read_text().split()):
            yield child
            yield from descendants(child)


class Container(Daemon):
    """The image's own command, on a free port of loopback."""

    def start(self):
        with open(self.log, "ab") as log:
            self.process = subprocess.Popen(self.command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=log,
                                            env=plain_environment())
        self.read_address()
        self.inner = next(child for child in descendants(self.process.pid)
                          if pathlib.Path(f"/proc/{child}/comm").read_text() == "tangentd\n")

    def stop(self):
        os.kill(self.inner, signal.SIGTERM)
        assert self.process.wait(30) == 0, self.log.read_text()


def test_the_image_runs_unprivileged_and_keeps_its_data_in_the_volume(buildah, tmp_path):
    config = json.loads(output_of(*buildah, "inspect", "--type", "image", "tangentd"))["Docker"]["config"]
    assert list(config["Volumes"]) == ["/data"]
    volume = tmp_path / "data"
    volume.mkdir()
    os.chown(volume, 10001, 10001)

    def in_new_container(*words, **environment):
        settings = [f"--env=TANGENTD_{key}={value}" for key, value in environment.items()]
        container = output_of(*buildah, "from", "--pull-never", "tangentd")
        output_of(*buildah, "config", "--volume", "/data-", container)  # Or buildah mounts its own over ours.
        return [*buildah, "run", "--isolation=chroot", f"--volume={volume}:/data", *settings, container, "--", *words]

    *prefix, last = in_new_container(*config["Entrypoint"], *config["Cmd"], LISTEN="127.0.0.1:0", TOKEN="secret")
    daemon = Container(tmp_path / "daemon", token="secret", prefix=prefix, program=last)
    try:
        assert os.stat(f"/proc/{daemon.inner}").st_uid == 10001
        health_check = in_new_container(*config["Healthcheck"]["Test"][1:], URL=daemon.url)
        output_of(*health_check)
        output_of(*in_new_container(
            "tangentd", "fit", "tumble", "--manifold=quaternion", "--domain=-1:1,1.5:2.5", "--tolerance=1e-6",
            "--command=sh /usr/local/share/tangentd/tumble.sh", URL=daemon.url, TOKEN="secret"))
        values = daemon.evaluate("tumble", [[0.3, 2]])["values"]
    finally:
        daemon.stop()
    assert subprocess.run(health_check, capture_output=True).returncode != 0
    assert (volume / "tangentd.db").stat().st_uid == 10001
    truth = [float(word) for word in output_of("sh", ROOT / "docker/tumble.sh", 0.3, 2).split()]

    *prefix, last = in_new_container(*config["Entrypoint"], *config["Cmd"], LISTEN="127.0.0.1:0")
    daemon = Container(tmp_path / "daemon", prefix=prefix, program=last)
    try:
        assert daemon.evaluate("tumble", [[0.3, 2]])["values"] == values
        assert daemon.distance("quaternion", values[0], truth) < 1e-6
    finally:
        daemon.stop()
    assert output_of(*in_new_container("sh", "-c", "command -v gcc make || echo no compiler")) == "no compiler"
