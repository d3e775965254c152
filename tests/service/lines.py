"""Small fits whose right answer is plain, for tests of the service rather than of the mathematics."""
import numpy as np


def constant(name, level, size=1):
    return {"name": name, "manifold": f"euclidean({size})", "domain": [[0, 1]], "nodes": 1, "values": [[level] * size]}


def level_of(daemon, name):
    return daemon.get(f"/evaluate?surrogate={name}&x=0.5").ok()["value"][0]


def circle(x):
    return [np.cos(x[0] + x[-1] ** 2), np.sin(x[0] + x[-1] ** 2)]


def sampled(name, **more):
    """A job for `circle`."""
    return {"name": name, "manifold": "sphere(1)", "domain": [[0, 1], [0, 1]], **(more or {"nodes": 6})}


def largest_error(daemon, name):
    points = np.random.default_rng(0).random((200, 2))
    return np.linalg.norm(daemon.flat_values(name, points) - [circle(x) for x in points], axis=1).max()


def noise(name, nodes, size, seed=0, **more):
    """A grid of values that do not compress."""
    values = np.random.default_rng(seed).standard_normal((int(np.prod(nodes)), size))
    return {"name": name, "manifold": f"euclidean({size})", "domain": [[0, 1]] * len(nodes), "nodes": nodes,
            "values": values, "compression": "none", **more}


def slow(name, n=32, nodes=150):
    """Small to send, and many seconds to fit: each logarithm is found by shooting, from each base point tried."""
    values = np.eye(n) + np.random.default_rng(0).normal(0, 0.05, (nodes, n, n)).round(2)
    return {"name": name, "manifold": f"general_linear({n})", "domain": [[0, 1]], "nodes": nodes, "values": values}
