import os
import pathlib
import sys

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# pytest's own setting for this came with pytest 7.
sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[2] / "api/clients/python"))

import pytest  # noqa: E402

from tests.service import packages, schema  # noqa: E402
from tests.service.daemon import NATIVE_FILES, SANITIZED, Daemon  # noqa: E402

Daemon.observers.append(schema.check_exchange)


def pytest_runtest_setup(item):
    if SANITIZED and item.get_closest_marker("outside"):
        pytest.skip("not under the sanitizers")


@pytest.fixture(scope="session")
def daemon(tmp_path_factory):
    """Shared, with the examples fitted. Tests keep to names of their own."""
    shared = Daemon(tmp_path_factory.mktemp("shared"), "--examples")
    yield shared
    shared.stop()


@pytest.fixture(scope="session")
def installed(tmp_path_factory):
    """A virtual environment with the wheel in it. The processes of one run share it."""
    own = tmp_path_factory.getbasetemp()
    return packages.installed_wheel((own.parent if "PYTEST_XDIST_WORKER" in os.environ else own) / "installed")


@pytest.fixture
def native(monkeypatch, tmp_path):
    """The Python client finds this build's program and library, and none of the developer's settings."""
    for key in [key for key in os.environ if key.startswith("TANGENTD_")]:
        monkeypatch.delenv(key)
    for key, path in {**NATIVE_FILES, "XDG_STATE_HOME": str(tmp_path)}.items():
        monkeypatch.setenv(key, path)


@pytest.fixture
def start(tmp_path):
    """Starts daemons of the test's own."""
    started = []

    def start_daemon(*flags, **options):
        started.append(Daemon(options.pop("folder", tmp_path / f"daemon{len(started)}"), *flags, **options))
        return started[-1]

    yield start_daemon
    for each in started:
        each.stop()


@pytest.fixture(scope="session")
def chromium(tmp_path_factory):
    from tests.service.browser import Browser  # Only the dashboard's tests need Selenium.

    browser = Browser(tmp_path_factory.mktemp("chromium"))
    yield browser
    browser.driver.quit()


@pytest.fixture
def page(chromium, start):
    """Depends on `start` so that the page is left before a test's daemons stop."""
    yield chromium
    chromium.go("nowhere")
    assert chromium.console() == []


@pytest.fixture
def name(request):
    """A surrogate name that no other test uses."""
    return "".join(c if c.isalnum() else "_" for c in request.node.name)[-120:].strip("_")


@pytest.fixture
def data():
    folder = os.environ.get("TANGENTD_DATA")
    if not folder:
        pytest.skip("TANGENTD_DATA is not set")
    return pathlib.Path(folder)
