"""How a surrogate's flat answers change across the borders of its patches."""
import numpy as np

from tests.service import maps


def patches_of(daemon, name):
    return daemon.get(f"/surrogates/{name}/patches?limit=1000").ok()["patches"]


def with_slopes(daemon, name, points):
    """[point][value, then each input's derivative][number]"""
    points = np.array(points, float).reshape(len(points), -1)
    return daemon.flat_values(name, points, "&jacobian=true").reshape(len(points), 1 + points.shape[1], -1)


def crossings(daemon, name, each=1):
    """Points on every inner face of each patch's box and of its reach, and the inputs that those faces lie across."""
    domain, points, inputs = daemon.get(f"/surrogates/{name}").ok()["domain"], [], []
    for patch in patches_of(daemon, name):
        for i, (low, high) in enumerate(domain):
            for edge in {*patch["box"][i], *patch["reach"][i]}:
                for x in maps.uniform(patch["box"], each, len(points)) if low < edge < high else []:
                    x[i] = edge
                    points.append(x)
                    inputs.append(i)
    return np.array(points), np.array(inputs)


def jumps(daemon, name, each=3):
    """The largest in the value and in the Jacobian, between neighbouring doubles."""
    points, inputs = crossings(daemon, name, each)
    before = np.where(np.arange(points.shape[1]) == inputs[:, None], np.nextafter(points, -np.inf), points)
    change = abs(with_slopes(daemon, name, points) - with_slopes(daemon, name, before))
    return change[:, 0].max(), change[:, 1:].max()


def acceleration_jump(daemon, name, step):
    """With one input: between the second derivatives that differences of that step find on the two sides."""
    x = crossings(daemon, name)[0]
    slopes = [with_slopes(daemon, name, x + k * step)[:, 1] for k in range(-2, 3)]
    return abs(np.tensordot([-1, 4, -6, 4, -1], slopes, 1)).max() / (2 * step)


def longest_step(daemon, name, line):
    """Between the flat answers at consecutive points, against the longest that the Jacobian accounts for."""
    table = with_slopes(daemon, name, line)
    along = np.diff(np.reshape(line, (len(line), -1)), axis=0)
    foretold = np.linalg.norm(np.einsum("pi,pin->pn", along, table[1:, 1:]), axis=1)
    return np.linalg.norm(np.diff(table[:, 0], axis=0), axis=1).max() / foretold.max()
