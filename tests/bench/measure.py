"""Timing and reporting. Each side takes its best of several alternating rounds, so that both meet the same noise."""
import subprocess
import time

import numpy as np

from tests.service.daemon import BUILD

ROUNDS, SECONDS = 5, 0.2


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |")


def header(*titles):
    row(*titles)
    print("|---" * len(titles) + "|")


def duration(seconds):
    scale, unit = next(pair for pair in [(1e9, "ns"), (1e6, "µs"), (1e3, "ms"), (1, "s")]
                       if seconds * pair[0] < 999 or pair[1] == "s")
    return f"{seconds * scale:.3g} {unit}"


def verdict(ratio, target):
    return f"{ratio:.3g}×", "" if target is None else f"{target}×" + ("" if ratio >= target else " **missed**")


def limit(ratio, most):
    return f"{ratio:.3g}×", f"{most}×" + ("" if ratio <= most else " **missed**")


def python(f, *arguments, per=1):
    def side():
        least, end = np.inf, time.perf_counter() + SECONDS
        while (start := time.perf_counter()) < end:
            result = f(*arguments)
            least = min(least, time.perf_counter() - start)
        return least / per, result
    return side


def program(name, *arguments, numbers):
    def side():
        command = [BUILD / "bench" / name, *map(str, arguments), str(SECONDS)]
        output = np.frombuffer(subprocess.run(command, input=numbers.tobytes(), stdout=subprocess.PIPE,
                                              check=True).stdout)
        return output[0], output[1:]
    return side


def exported(daemon, name):
    file = daemon.folder / f"{name}.tangent"
    file.write_bytes(daemon.get(f"/surrogates/{name}/export").body)
    return file


def library(daemon, name, mode, points, wanted="values", kernels="best"):
    return program("evaluate", exported(daemon, name), mode, wanted, kernels, len(points), numbers=points)


def race(*sides):
    """The least time and the result of each side."""
    rounds = [[side() for side in sides] for _ in range(ROUNDS)]
    return [min(results, key=lambda result: result[0]) for results in zip(*rounds)]
