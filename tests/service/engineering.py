"""Standard test functions of the surrogate literature, with 3 to 10 inputs and their usual ranges."""
import collections

import numpy as np
import pytest
import scipy.linalg as la

from tests.service import maps


class Problem(collections.namedtuple("Problem", "case domain")):
    def values(self, points):
        return [self.case.f(x) for x in points]

    def hypercube(self, count, seed=0):
        qmc = pytest.importorskip("scipy.stats.qmc")
        return qmc.scale(qmc.LatinHypercube(len(self.domain), seed=seed).random(count), *np.transpose(self.domain))

    def diameter(self):
        values = [np.atleast_1d(value) for value in self.values(maps.dense(self.domain, 600, 7))]
        start = values[0]
        for _ in range(2):
            distances = [float(np.squeeze(self.case.distance(start, value))) for value in values]
            start = values[np.argmax(distances)]
        return max(distances)

    def spec(self, name):
        return {"name": name, "manifold": self.case.manifold, "domain": self.domain}


def scalar(f):
    return maps.Case("euclidean(1)", f, lambda a, b: abs(a - b[0]))


def water_flow(x):
    """Through a borehole between two aquifers (Harper and Gupta)."""
    radius, influence, t_upper, h_upper, t_lower, h_lower, length, k = x
    aquifers = np.log(influence / radius) * (1 / t_upper + 1 / t_lower)
    return 2 * np.pi * (h_upper - h_lower) / (aquifers + 2 * length / (radius ** 2 * k))


def wing_weight(x):
    """Of a light aircraft (Forrester, Sóbester and Keane)."""
    powers = [0.758, 0.0035, 0.6, -0.9, 0.006, 0.04, -0.3, 0.49, 0.49]
    factors = [*x[:3], np.cos(x[3] * np.pi / 180), *x[4:6], 100 * x[6], *x[7:9]]
    return 0.036 * np.prod(np.power(factors, powers)) + x[0] * x[9]


def cycle_time(x):
    """Of a piston (Kenett and Zacks)."""
    m, s, v0, k, p0, ta, t0 = x
    a, energy = p0 * s + 19.62 * m - k * v0 / s, p0 * v0 / t0 * ta
    volume = s * (np.sqrt(a * a + 4 * k * energy) - a) / (2 * k)
    return 2 * np.pi / np.sqrt((k + energy * (s / volume) ** 2) / m)


def beam_modes(x):
    """The two lowest modes of a cantilever, with a stiffness for each quarter and a mass at its tip."""
    bending = np.diff(np.eye(22), 2, axis=0)[:, 2:]
    stiffness = bending.T @ (np.repeat(x[:4], 5)[:, None] * bending)
    return la.eigh(stiffness, np.diag(np.r_[np.ones(19), 1 + x[4]]), subset_by_index=[0, 1])[1]


def steady_covariance(x):
    """Of two coupled, damped masses under white noise."""
    stiffness = np.array([[x[0] + x[1], -x[1]], [-x[1], x[1]]])
    drift = np.block([[np.zeros((2, 2)), np.eye(2)], [-stiffness, -np.diag(x[2:])]])
    return la.solve_continuous_lyapunov(drift, -np.diag([0, 0, 1, 1]))


PROBLEMS = {
    "borehole": Problem(scalar(water_flow), [[0.05, 0.15], [100, 5e4], [63070, 115600], [990, 1110], [63.1, 116],
                                             [700, 820], [1120, 1680], [9855, 12045]]),
    "wing": Problem(scalar(wing_weight), [[150, 200], [220, 300], [6, 10], [-10, 10], [16, 45], [0.5, 1], [0.08, 0.18],
                                          [2.5, 6], [1700, 2500], [0.025, 0.08]]),
    "piston": Problem(scalar(cycle_time), [[30, 60], [0.005, 0.02], [0.002, 0.01], [1e3, 5e3], [9e4, 1.1e5], [290, 296],
                                           [340, 360]]),
    "peak": Problem(scalar(lambda x: 1 / (1 + (x - 0.2) ** 2 @ [4, 2, 1, 0.5])), [[-1, 1]] * 4),
    "beam": Problem(maps.Case("grassmann(20,2)", beam_modes, maps.grassmann), [[0.5, 2]] * 4 + [[0, 5]]),
    "masses": Problem(maps.Case("spd(4)", steady_covariance, maps.CASES["spd"].distance),
                      [[1, 4], [0.5, 2], [0.2, 1], [0.2, 1]]),
}


def judge(daemon, name, problem):
    """The errors and the bounds: on uniform points, and on those that crowd toward edges and corners."""
    return [maps.errors(daemon, name, problem.case, points)
            for points in (maps.uniform(problem.domain, 500, 3), maps.dense(problem.domain, 800, 3))]


def rms(errors):
    return np.sqrt(np.mean(np.square(errors)))
