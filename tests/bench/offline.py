"""The Python client with no daemon, against bare ctypes calls of the same functions.

A bare call has all its arguments made beforehand, and leaves its result in one array. The baseline declares the
function's prototype, as ctypes's manual advises. The last column is for a call that does not even check its arguments.
"""
import ctypes
import os
import sys

import numpy as np

from tests.bench import subjects
from tests.bench.measure import duration, header, python, race, row
from tests.service import maps
from tests.service.daemon import BUILD, ROOT

LIBRARY, MOST_FOR_ONE_POINT = BUILD / "libtangent.so.1", 3
DOUBLES = ctypes.POINTER(ctypes.c_double)


class Bare:
    def __init__(self, file, is_declared):
        self.library, self.is_declared = ctypes.CDLL(str(LIBRARY)), is_declared
        self.library.tangent_open_memory.restype = self.library.tangent_workspace_new.restype = ctypes.c_void_p
        opened = self.library.tangent_open_memory(file, ctypes.c_size_t(len(file)), None, ctypes.c_size_t(0))
        self.work = ctypes.c_void_p(self.library.tangent_workspace_new(ctypes.c_void_p(opened)))

    def one_by_one(self, name, points, size):
        function, work, result = getattr(self.library, name), self.work, np.empty(size)
        if self.is_declared:
            function.argtypes = [ctypes.c_void_p, DOUBLES, DOUBLES]
        room, pointers = result.ctypes.data_as(DOUBLES), [x.ctypes.data_as(DOUBLES) for x in points]

        def each():
            for x in pointers:
                function(work, x, room)
            return result
        return python(each, per=len(points))

    def batch(self, points, size):
        result = np.empty((len(points), size))
        arguments = ctypes.c_size_t(len(points)), points.ctypes.data_as(DOUBLES), result.ctypes.data_as(DOUBLES)
        return python(lambda: (self.library.tangent_evaluate_batch(self.work, *arguments), result)[1], per=len(points))


def one_by_one(f, points):
    def each():
        for x in points:
            result = f(x)
        return result
    return python(each, per=len(points))


def compare(work, ours, bare, most=None):
    (slow, answer), (fast, expected), (least, _) = race(ours, *bare)
    assert np.array_equal(np.ravel(answer), np.ravel(expected)), work
    target = "" if most is None else f"at most {most}×" + ("" if slow <= most * fast else " **missed**")
    row(work, duration(slow), duration(fast), f"{slow / fast:.3g}×", target, duration(least))


def run(daemon):
    sys.path.insert(0, str(ROOT / "api/clients/python"))
    os.environ["TANGENTD_LIBRARY"] = str(LIBRARY)
    import tangentd

    header("offline in Python", "ours", "bare ctypes", "ratio", "target", "unchecked ctypes")
    subjects.rotation(daemon)
    subjects.grassmann(daemon, "subspace")
    daemon.fit_grid("line", "euclidean(1)", lambda x: [2 * x[0]], [[-1, 1]], 2)
    for name, title in [("rotation", "rotation(3)"), ("subspace", "Gr(1000,5)"), ("line", "a straight line")]:
        file = daemon.export(name)
        s, bare = tangentd.load(file), [Bare(file, True), Bare(file, False)]
        size, many = s.info["value_size"], maps.uniform(s.domain, 256 if name == "subspace" else 4096)
        few = list(many[:64])
        value = [each.one_by_one("tangent_evaluate", few, size) for each in bare]
        compare(f"{title}, one point as an array", one_by_one(s, few), value, MOST_FOR_ONE_POINT)
        compare("the same as a list", one_by_one(s, many[:64].tolist()), value, MOST_FOR_ONE_POINT)
        compare("its Jacobian", one_by_one(s.jacobian, few),
                [each.one_by_one("tangent_jacobian", few, len(s.domain) * size) for each in bare], MOST_FOR_ONE_POINT)
        compare(f"each of {len(many):,} points", python(s, many, per=len(many)),
                [each.batch(many, size) for each in bare])
