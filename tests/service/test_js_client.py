"""The JavaScript client as its users get it: packed by npm, and installed outside the checkout."""
import json
import pathlib
import re
import shutil
import subprocess
import tempfile

import pytest

from tests.service.daemon import ROOT, plain_environment
from tests.service.node import needs_node

pytestmark = [pytest.mark.outside, needs_node]
CASES = pathlib.Path(__file__).with_name("js_client_cases.mjs")
PACKAGE = ROOT / "api/clients/js"


def run(folder, *command):
    environment = plain_environment(npm_config_cache=str(folder / "cache"), npm_config_update_notifier="false")
    result = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, timeout=120)
    assert result.returncode == 0, result.stderr
    return result.stdout


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    folder = tmp_path_factory.mktemp("js-project")
    (folder / "package.json").write_text("{}")
    tarball = run(folder, "npm", "pack", "--offline", PACKAGE).split()[-1]
    run(folder, "npm", "install", "--offline", "--no-audit", "--no-fund", f"./{tarball}")
    shutil.copy(CASES, folder)
    return folder


@pytest.mark.parametrize("case", re.findall(r"^  async (\w+)\(\)", CASES.read_text(), re.MULTILINE))
def test_the_installed_client(project, start, case):
    daemon = start("--token", "secret", "--max-jobs", 1)
    assert run(project, "node", CASES.name, case, daemon.url, "secret") == "passed\n"


@pytest.mark.parametrize("case", ["files", "batches", "errors", "interrupted"])
def test_it_reaches_a_unix_socket(project, start, case):
    with tempfile.TemporaryDirectory() as folder:  # A test's own has too long a path.
        url = f"unix:{folder}/api.sock"
        daemon = start("--token", "secret", "--listen", url)
        assert run(project, "node", CASES.name, case, url, "secret") == "passed\n"
        daemon.stop()
    script = f"import('tangentd').then((t) => new t.Client('{url}').health()).catch((e) => console.log(e.message))"
    assert "tangentd serve" in run(project, "node", "-e", script)


def test_the_package_has_its_types_and_the_daemons_version(project, daemon):
    installed = project / "node_modules/tangentd"
    manifest = json.loads((installed / "package.json").read_text())
    assert manifest["version"] == daemon.get("/health").ok()["version"]
    assert all((installed / path).is_file() for entry in manifest["exports"].values() for path in entry.values())
