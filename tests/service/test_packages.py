"""What the wheel holds; and, on request, the wheel and the Debian package in a root that has nothing else."""
import os
import platform
import re
import shutil
import stat
import sys

import pytest

import tangentd
from tests.service.daemon import ROOT
from tests.service.packages import PRIVATE_USER, assert_is_the_arc, bootstrap, run

pytestmark = pytest.mark.outside
needs_a_root = pytest.mark.skipif(os.environ.get("TANGENTD_TEST_ROOTS") != "1", reason="set TANGENTD_TEST_ROOTS=1")


def test_the_wheel_needs_only_what_its_tag_promises_and_has_the_licences_of_the_rest(installed):
    bundle, = installed.glob("lib/*/site-packages/tangentd/_bundle")
    described, = bundle.parents[1].glob("tangentd-*.dist-info")
    loaded = re.findall(r"(\S+) => (\S+)", run("ldd", bundle / "tangentd", bundle / "libtangent.so.1").stdout.decode())
    unbundled = {name.split(".so")[0] for name, path in loaded if not path.startswith(str(bundle))}
    assert unbundled <= {"libc", "libm", "libdl", "librt", "libpthread", "libresolv", "libgcc_s", "libstdc++", "libz"}
    major, minor = re.search(r"Tag: py3-none-manylinux_(\d+)_(\d+)_", (described / "WHEEL").read_text()).groups()
    symbols = run("objdump", "-p", bundle / "tangentd", bundle / "libtangent.so.1", *bundle.glob("lib/*")).stdout
    assert major == "2" and max(map(int, re.findall(rb"GLIBC_2\.(\d+)", symbols))) <= int(minor)
    assert re.findall(r"^Requires-Dist: (\w+)[^;\n]*$", (described / "METADATA").read_text(), re.M) == ["numpy"]
    listed = dict(re.findall(r"^(\S+\.so\S*), (\S+), \S+=\S+$", (described / "licenses/NOTICE").read_text(), re.M))
    assert set(listed) == {re.sub(r"-[0-9a-f]{8}\.so", ".so", file.name) for file in bundle.glob("lib/*")}
    assert all((described / "licenses" / package).stat().st_size for package in listed.values())
    assert (described / "licenses/common-licenses/LGPL-2.1").exists()


def inside(root, *command, **options):
    """With no mounts, and none of this machine's variables."""
    return run("chroot", root, "env", "-i", "PATH=/usr/sbin:/usr/bin", "DEBIAN_FRONTEND=noninteractive", *command,
               **options).stdout


@pytest.fixture
def root(tmp_path):
    bootstrap(tmp_path / "root", "python3-numpy", "python3-venv")
    yield tmp_path / "root"
    shutil.rmtree(tmp_path / "root")


@needs_a_root
def test_the_wheel_in_a_bare_root(root):
    run("make", "wheel", f"PACKAGES={root}/tmp", f"PYTHON={sys.executable}", cwd=ROOT)
    wheel, = root.glob(f"tmp/*{platform.machine()}.whl")
    inside(root, "python3", "-m", "venv", "--system-site-packages", "/opt/my env")
    inside(root, "/opt/my env/bin/pip", "install", "--no-index", f"/tmp/{wheel.name}")
    as_nobody = ["setpriv", "--reuid=65534", "--regid=65534", "--clear-groups", "env", "--chdir=/tmp"]
    assert_is_the_arc(inside(root, *as_nobody, "/opt/my env/bin/python", "-c", PRIVATE_USER))
    assert inside(root, "/opt/my env/bin/tangentd", "--version").split()[1].decode() == tangentd.__version__
    inside(root, "/opt/my env/bin/pip", "uninstall", "--yes", "tangentd")
    assert not list(root.glob("opt/**/*tangent*"))


SERVICE = """
command=$(sed -n 's/^ExecStart=//p' /lib/systemd/system/tangentd.service | sed 's|%S|/var/lib|')
export CREDENTIALS_DIRECTORY=/etc/tangentd TANGENTD_LISTEN=unix:/run/api.sock TANGENTD_URL=unix:/run/api.sock
mkdir -p /var/lib/tangentd
mkfifo /run/said
eval "exec $command" > /run/said &
trap 'kill $!; wait' EXIT
read -r listening < /run/said
if tangentd list; then exit 1; fi
tangentd import arc /arc.tangent --token-file /etc/tangentd/token > /dev/null
tangentd evaluate arc 0.5 --token-file /etc/tangentd/token
"""


@needs_a_root
def test_the_debian_package_in_a_bare_root(root):
    run("make", "deb", f"PACKAGES={root}/tmp", cwd=ROOT)
    package, = root.glob("tmp/*.deb")
    install = ["apt-get", "install", "-y", "--no-install-recommends", "--reinstall", f"/tmp/{package.name}"]
    inside(root, *install, "systemd")
    assert_is_the_arc(inside(root, "python3", "-c", PRIVATE_USER))
    token = root / "etc/tangentd/token"
    first = token.read_text()
    assert len(first) == 64 and stat.S_IMODE(token.stat().st_mode) == 0o600
    inside(root, "systemctl", "enable", "tangentd")
    assert_is_the_arc(inside(root, "sh", "-ec", SERVICE).replace(b",", b" "))
    inside(root, *install)
    assert token.read_text() == first and inside(root, "dpkg", "--verify", "tangentd") == b""
    inside(root, "apt-get", "purge", "-y", "tangentd")
    assert not [*root.glob("usr/**/*tangent*"), *root.glob("etc/**/*tangent*")]
    assert (root / "var/lib/tangentd/tangentd.db").exists()
