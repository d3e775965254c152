"""Four public data sets, credited in docs/performance.md, with every tenth row from row 5 held out.

Each baseline is the held-out root mean square error of the best SciPy or NumPy method that was tried on it.
"""
import collections

import numpy as np

from tests.service import maps
from tests.service.daemon import npy

Dataset = collections.namedtuple("Dataset", "spec files points values distance baseline")


def is_held_out(count):
    return np.arange(count) % 10 == 5


def from_table(path, header_lines, delimiter, manifold, points, values, columns=None):
    """The file as it is, less the held-out rows; and those rows."""
    lines = path.read_bytes().splitlines(keepends=True)
    rows = np.array(lines[header_lines:], object)
    held = is_held_out(len(rows))
    numbers = np.array([line.decode().split(delimiter) for line in rows[held]], float)
    return ({"manifold": manifold, "columns": columns or {"points": points, "values": values}},
            {"table": b"".join([*lines[:header_lines], *rows[~held]])}, numbers[:, points], numbers[:, values])


def between_quaternions(a, b):
    return maps.quaternion(maps.unit(a), b)


def freiburg(folder):
    columns = {"points": ["timestamp"], "values": ["qx", "qy", "qz", "qw"]}
    return Dataset(*from_table(folder / "freiburg1_xyz-groundtruth.txt", 3, None, "quaternion(xyzw)", [0], [4, 5, 6, 7],
                               columns), between_quaternions, 1.69e-3)


def v102(folder):
    return Dataset(*from_table(folder / "V102_groundtruth.csv", 1, ",", "quaternion", [0], [4, 5, 6, 7]),
                   between_quaternions, 4.90e-5)


def airfoil(folder):
    points, values = np.load(folder / "airfoil_parameter.npy"), np.load(folder / "airfoil_pressure.npy")
    held = is_held_out(len(points))
    return Dataset({"manifold": f"euclidean({values.shape[1]})"},
                   {"points": npy(points[~held]), "values": npy(values[~held])},
                   points[held], values[held], maps.euclidean, 3186)


def diffusion(folder):
    return Dataset(*from_table(folder / "diffusion_tensors.csv", 1, ",", "spd(3)", [0, 1], [2, 3, 4, 5, 6, 7]),
                   lambda a, b: maps.spd(a.take([[0, 1, 2], [1, 3, 4], [2, 4, 5]]), b), 0.352)


READERS = {read.__name__: read for read in (freiburg, v102, airfoil, diffusion)}


def fit(daemon, name, dataset, **more):
    return daemon.upload({"name": name, **dataset.spec, **more}, **dataset.files).ok()


def held_out_errors(daemon, name, dataset):
    """With their pointwise bounds. A held-out row may lie just outside the box of the others."""
    reply = daemon.evaluate(name, dataset.points, bound=True, outside="extrapolate")
    errors = [dataset.distance(truth, np.array(answer)) for truth, answer in zip(dataset.values, reply["values"])]
    return np.array(errors), np.array(reply["bounds"], float)
