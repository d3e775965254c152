"""How the cost grows when one size is ten times as large."""
import numpy as np

from tests.bench import serving, subjects
from tests.bench.measure import duration, header, library, race, row
from tests.service import maps
from tests.service.daemon import npy


def compare(work, expected, small, large, counts=(1, 1)):
    before, after = (result[0] * count for result, count in zip(race(small, large), counts))
    row(work, duration(before), duration(after), f"{after / before:.2g}×", expected)


def patched(daemon, turns):
    t = np.linspace(0, turns, 40 * turns)
    spec = {"name": f"turns{turns}", "manifold": "sphere(1)", "domain": [[0, turns]], "tolerance": 1e-6}
    job = daemon.upload(spec, points=npy(t), values=npy(np.c_[np.cos(2 * np.pi * t), np.sin(2 * np.pi * t)])).ok()
    return job["patches"], library(daemon, spec["name"], "batch", maps.uniform(spec["domain"], 32768))


def stored(daemon, count):
    """Each request names the next of that many surrogates."""
    file = daemon.get("/surrogates/rotation/export").body
    for index in range(count):
        daemon.request("PUT", f"/surrogates/copy{index}", file).ok()
    prelude = f"""
local all, turn = {{}}, 0
init = function()
  for i = 1, {count} do all[i] = wrk.format(nil, "/evaluate?x=0.3,-0.5,0.7&surrogate=copy" .. i - 1) end
end
request = function() turn = turn % {count} + 1; return all[turn] end"""
    return min(1 / serving.load(daemon.folder, daemon.url, prelude=prelude).rate for _ in range(3))


def run(daemon):
    header("size", "before", "after", "growth", "expected")
    subjects.rotation(daemon)
    sizes = 4096, 40960
    compare("a batch of 4,096 and of 40,960 rotations", "10×",
            *(library(daemon, "rotation", "batch", maps.uniform(subjects.CUBE, size)) for size in sizes), sizes)
    for n in (1000, 10000):
        subjects.grassmann(daemon, f"n{n}", n=n)
    points = maps.uniform(subjects.CUBE[:2], 16)
    compare("one point of Gr(1000,5) and of Gr(10000,5)", "10×",
            *(library(daemon, name, "single", points) for name in ("n1000", "n10000")))
    (few, small), (many, large) = patched(daemon, 40), patched(daemon, 400)
    compare(f"a point of a batch over {few} and {many} patches", "log", small, large)
    before, after = stored(daemon, 100), stored(daemon, 1000)
    row("a request among 100 and 1,000 surrogates", duration(before), duration(after), f"{after / before:.2g}×", "1×")
