"""Each page's examples run, in order, in an empty folder against a fresh daemon; and its links lead somewhere."""
import re
import subprocess
import sys

import pytest

from tests.service.daemon import BUILD, NATIVE_FILES, ROOT, plain_environment
from tests.service.node import HAS_NODE

PAGES = [str(page.relative_to(ROOT)) for pattern in ["README.md", "docs/*.md", "api/clients/*/README.md"]
         for page in sorted(ROOT.glob(pattern))]
# These see nothing of the checkout: their `python`, `tangentd` and daemon are those of an installed wheel.
WORKED_PAGES = ["docs/input-deck.md", "docs/reduced-order.md", "docs/sensitivity.md"]

# The Python blocks of a page share their variables, so one interpreter runs the page.
DRIVER = """
import subprocess
for number, (language, code) in enumerate(%r):
    if language == "python":
        exec(compile(code, f"block {number}", "exec"), globals())
        continue
    with open("example." + {"js": "mjs"}.get(language, language), "w") as file:
        file.write(code)
    commands = {"sh": "bash -e -o pipefail example.sh", "js": "node example.mjs",
                "c": "cc -Wall -Werror example.c -I library build/libtangent.so.1 -Wl,-rpath,build && ./a.out"}
    subprocess.run(commands[language], shell=True, check=True)
"""


def examples(page):
    return re.findall(r"^```(sh|python|js|c)\n(.*?)^```", (ROOT / page).read_text(), re.M | re.S)


def run_examples(page, daemon, folder, python, programs, **variables):
    blocks = [(language, code.replace("http://127.0.0.1:8080", daemon.url)) for language, code in examples(page)]
    environment = plain_environment(TANGENTD_URL=daemon.url, XDG_STATE_HOME=str(folder.parent), MPLBACKEND="agg",
                                    PYTHONDONTWRITEBYTECODE="1", **variables)
    environment["PATH"] = f"{programs}:{environment['PATH']}"
    run = subprocess.run([python, "-c", DRIVER % blocks], cwd=folder, env=environment, capture_output=True, text=True)
    print(run.stdout)
    assert blocks and run.returncode == 0 and not re.search(r'^\{"error"', run.stdout, re.M), run.stderr


@pytest.mark.outside
@pytest.mark.parametrize("page", WORKED_PAGES)
def test_a_worked_page_runs_from_the_installed_wheel(installed, start, tmp_path, page):
    daemon, folder = start(program=str(installed / "bin/tangentd")), tmp_path / "reader"
    folder.mkdir()
    run_examples(page, daemon, folder, installed / "bin/python", installed / "bin", PYTHONPATH="")


@pytest.mark.outside
@pytest.mark.parametrize("page", [page for page in PAGES if examples(page) and page not in WORKED_PAGES])
def test_the_examples_run(start, tmp_path, page):
    if not HAS_NODE and any(language == "js" for language, _ in examples(page)):
        pytest.skip("needs Node 18")
    daemon, folder = start("--examples"), tmp_path / "reader"
    (folder / "node_modules").mkdir(parents=True)
    for link, target in [("build", BUILD), ("library", ROOT / "api/library"),
                         ("node_modules/tangentd", ROOT / "api/clients/js")]:
        (folder / link).symlink_to(target)
    run_examples(page, daemon, folder, sys.executable, BUILD, PYTHONPATH=str(ROOT / "api/clients/python"),
                 **NATIVE_FILES)


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    prose = re.sub(r"^```.*?^```|`[^`\n]*`", "", (ROOT / page).read_text(), flags=re.M | re.S)
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose):
        target = (ROOT / page).parent / path if path else ROOT / page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
