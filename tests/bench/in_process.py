"""Evaluation and fitting without HTTP, against NumPy."""
import numpy as np

from tests.bench import baselines, subjects
from tests.bench.measure import duration, header, library, program, python, race, row, verdict
from tests.service import maps


def compare(work, ours, baseline, target, gap=lambda a, b: abs(a - np.ravel(b)).max(), within=1e-12):
    (fast, answers), (slow, expected) = race(ours, baseline)
    assert gap(answers, expected) <= within, (work, gap(answers, expected))
    row(work, duration(fast), duration(slow), *verdict(slow / fast, target))


def one_by_one(f, model, points):
    return python(lambda: [f(*model, x) for x in points], per=len(points))


def subspaces(daemon, points):
    model = subjects.grassmann(daemon, "exp")
    exp = library(daemon, "exp", "single", points)
    compare("Gr(1000,5), one point; NumPy with `eigh`", exp, one_by_one(baselines.grassmann_single, model, points), 8)

    def gap(answers, _):
        return max(maps.grassmann(value, model[0] + baselines.grassmann_tangent(*model, x))
                   for x, value in zip(points, answers.reshape(-1, 1000, 5)))

    for chart in ["qr", "polar"]:
        subjects.grassmann(daemon, chart, chart)
        compare(f"the same, {chart} chart; our exp", library(daemon, chart, "single", points), exp, 1, gap)


def run(daemon):
    points = maps.uniform(subjects.CUBE, 4096)
    header("work; baseline", "ours", "baseline", "ratio", "target")
    subspaces(daemon, points[:16, :2].copy())
    model = subjects.rotation(daemon)
    compare("rotation(3), each of 4,096 points; NumPy and SciPy", library(daemon, "rotation", "batch", points),
            python(baselines.rotation_batch, *model, points, per=len(points)), 8)
    single = library(daemon, "rotation", "single", points[:64])
    compare("rotation(3), one point; the same code", single,
            one_by_one(baselines.rotation_batch, model, points[:64, None]), 150)
    compare("the same; NumPy rewritten for one point", single,
            one_by_one(baselines.rotation_single, model, points[:64]), None)
    compare("the same; a point of a batch without tiles", library(daemon, "rotation", "single", points),
            library(daemon, "rotation", "untiled", points), 0.5)
    model = subjects.spd(daemon)
    compare("spd(3), each of 4,096 points; NumPy with `eigh`", library(daemon, "spd", "batch", points),
            python(baselines.spd_batch, *model, points, per=len(points)), 10)
    tensor = subjects.ridge(daemon, points)
    compare(f"a scalar fitted to 1e-8, each of 4,096 points; NumPy on {'×'.join(map(str, tensor.shape[:3]))} nodes",
            library(daemon, "ridge", "batch", points), python(baselines.dense_batch, tensor, points, per=len(points)),
            8, within=2e-8)
    f = maps.segre_example()
    values = np.array([maps.flat(f(x)) for x in baselines.grid(16, 16, 16)])
    compare("fit of the segre example, 16 nodes; NumPy with SVDs",
            program("fit", "segre(100,100)", 3, 16, numbers=np.r_[values.ravel(), points[0]]),
            python(baselines.SegreFit, values, 16), 3, lambda answer, fit: abs(answer - fit(points[0])).max())
