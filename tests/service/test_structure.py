"""The includes of the C sources, and the map of them in docs/architecture.md."""
import graphlib
import pathlib
import re

import pytest

from tests.service.daemon import ROOT

LAYERS = ["core", "manifolds", "api", "server"]
SOURCES = [path.relative_to(ROOT) for layer in LAYERS for path in (ROOT / layer).rglob("*")
           if path.suffix in (".c", ".h", ".cpp")]
INCLUDES = [(path, pathlib.Path(header)) for path in SOURCES
            for header in re.findall(r'#include "(.*)"', (ROOT / path).read_text())]
MAP = (ROOT / "docs/architecture.md").read_text()


def test_includes_run_one_way():
    assert [(path, header) for path, header in INCLUDES
            if LAYERS.index(header.parts[0]) > LAYERS.index(path.parts[0])] == []


@pytest.mark.parametrize("folder", ["server", "server/http", "server/jobs", "core/evaluate", "core/fit"])
def test_no_circle_joins_the_modules_and_folders_of(folder):
    def member(path):
        return pathlib.Path(path.relative_to(folder).parts[0]).stem if path.is_relative_to(folder) else None

    graph = {}
    for path, header in INCLUDES:
        if member(path) and member(header) and member(path) != member(header):
            graph.setdefault(member(path), set()).add(member(header))
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) > 3


def test_the_map_names_every_folder_and_only_what_exists():
    named = {path.rstrip("/") for path in re.findall(r"`((?:%s|tests)/[\w./]*)`" % "|".join(LAYERS), MAP)}
    assert [path for path in named if "NAME" not in path and not (ROOT / path).exists()] == []
    assert {str(path.parent) for path in SOURCES} - named - set(LAYERS) == set()
