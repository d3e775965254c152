"""Smooth maps into each manifold, and distances, from NumPy and SciPy alone.

Where a distance has no closed form, the judge gives the length of the difference in the metric, which is the distance
to first order; `exact` says which it is.
"""
import collections
import functools
import itertools

import numpy as np
import scipy.linalg as la
from scipy.spatial.transform import Rotation

Case = collections.namedtuple("Case", "manifold f distance exact", defaults=[True])
SQUARE = [[-1, 1], [-1, 1]]
norm = np.linalg.norm


def flat(value):
    if isinstance(value, (list, tuple)):
        return np.concatenate([flat(part) for part in value])
    return np.ravel(value)


def uniform(domain, count, seed=0):
    low, high = np.array(domain, float).T
    return np.random.default_rng(seed).uniform(low, high, (count, len(low)))


def dense(domain, count, seed=0):
    """Random points, with corners and edges among them."""
    low, high = np.array(domain, float).T
    rng = np.random.default_rng(seed)
    t = np.cos(rng.uniform(0, np.pi, (count, len(low))))
    t = np.where(rng.random(t.shape) < np.linspace(-1, 1, count)[:, None], np.sign(t), t)
    return np.clip(low + (high - low) * (t + 1) / 2, low, high)


def field(shape, seed, size=0.3):
    """A smooth array-valued function of two inputs, of about that norm."""
    a, b, c = (size * m / norm(m) for m in np.random.default_rng(seed).normal(size=(3, *shape)))
    return lambda x: np.sin(x[0]) * a + x[1] * b + (np.exp(x[0] * x[1] / 2) - 0.7) * c


def turns(n, seed, size=0.5):
    g = field((n, n), seed, size)
    start = np.random.default_rng(seed).normal(size=(n, n))
    return lambda x: la.expm(start - start.T) @ la.expm(g(x) - g(x).T)


def unit(v):
    return v / norm(v)


def angle(a, b):
    return 2 * np.arctan2(norm(np.subtract(a, b)), norm(np.add(a, b)))


def euclidean(a, b):
    return norm(np.subtract(a, b))


def hyperbolic(a, b):
    a, b = (np.array(v[:-1], np.longdouble) for v in (a, b))
    ra, rb = np.sqrt(a @ a), np.sqrt(b @ b)
    across = ra * rb * np.sum((a / ra - b / rb) ** 2) / 4 if ra and rb else 0
    return float(2 * np.arcsinh(np.sqrt(np.sinh((np.arcsinh(ra) - np.arcsinh(rb)) / 2) ** 2 + across)))


def quaternion(a, b):
    return 2 * min(angle(a, b), angle(a, -np.array(b)))


def euler(sequence, degrees=False):
    return lambda a, b: quaternion(*Rotation.from_euler(sequence, [a, b], degrees).as_quat())


def rotation_vector(a, b):
    return quaternion(*Rotation.from_rotvec([a, b]).as_quat())


def eigenangles(a, b):
    return norm(np.angle(1 + la.eigvals(a.conj().T @ (b - a))))


def rotation(a, b):
    return eigenangles(np.array(a), np.array(b)) / np.sqrt(2)


def pairs(z):
    return np.stack([z.real, z.imag], -1)


def unitary(a, b):
    return eigenangles(complex_of(a), complex_of(b))


def complex_of(value):
    return np.array(value) @ [1, 1j]


def grassmann(a, b):
    a, b = la.qr(a, mode="economic")[0], la.qr(b, mode="economic")[0]
    return norm(np.arctan2(la.svdvals(b - a @ (a.conj().T @ b))[::-1], la.svdvals(a.conj().T @ b)))


def stiefel(a, b):
    d = np.subtract(b, a)
    return np.sqrt(norm(d) ** 2 - norm(np.transpose(a) @ d) ** 2 / 2)


def flag(dims):
    def distance(a, b):
        overlap = la.qr(a)[0].T @ la.qr(b, mode="economic")[0]
        return norm([norm(overlap[end:, start:end]) for start, end in zip([0, *dims], dims)])
    return distance


def spd(a, b):
    return norm(np.log1p(la.eigvalsh(np.subtract(b, a), a)))


def log_of(a):
    values, vectors = la.eigh(a)
    return vectors * np.log(values) @ vectors.conj().T


def log_euclidean(a, b):
    return norm(log_of(a) - log_of(b))


def through(read, distance):
    return lambda a, b: distance(read(a), read(b))


def from_voigt(v):
    xx, yy, zz, yz, xz, xy = v
    return np.array([[xx, xy, xz], [xy, yy, yz], [xz, yz, zz]])


def to_voigt(a):
    return a[[0, 1, 2, 1, 0, 0], [0, 1, 2, 2, 2, 1]]


def bures(a, b):
    return norm(np.array(b) @ la.orthogonal_procrustes(b, a)[0] - a)


def right_invariant(a, b):
    """The least ‖ξ‖ with ξS + Sξᵀ = dS."""
    a, b = np.array(a), np.array(b)
    s, n = a @ a.T, len(a)
    action = [(e @ s + s @ e.T).ravel() for e in np.eye(n * n).reshape(-1, n, n)]
    return norm(la.lstsq(np.transpose(action), (b @ b.T - s).ravel(), cond=1e-10)[0])


def segre(a, b):
    spans = [norm([angle(x, s * np.array(y)) for x, y, s in zip(a[1:], b[1:], signs)])
             for signs in itertools.product([1, -1], repeat=len(a) - 1) if np.prod(signs) > 0]
    return np.hypot(a[0] - b[0], 2 * np.sqrt(a[0] * b[0]) * np.sin(min(min(spans), np.pi) / 2))


def fixed_rank(a, b):
    a, b = (np.array(u) @ (np.diag(s) if np.ndim(s) == 1 else s) @ np.transpose(v) for u, s, v in (a, b))
    return norm(a - b)


def product(*distances):
    return lambda a, b: norm([d(x, y) for d, x, y in zip(distances, a, b)])


def g2_generators():
    """The skew matrices that keep the associative 3-form on R⁷."""
    form = np.zeros((7, 7, 7))
    for line, order in itertools.product(range(7), itertools.permutations(range(3))):
        form[tuple((line + np.array([0, 1, 3]))[list(order)] % 7)] = la.det(np.eye(3)[list(order)])
    basis = [np.outer(a, b) - np.outer(b, a) for a, b in itertools.combinations(np.eye(7), 2)]
    changes = [sum(np.moveaxis(np.tensordot(x, form, (1, axis)), 0, axis) for axis in range(3)).ravel() for x in basis]
    return np.tensordot(la.null_space(np.transpose(changes)).T, basis, 1)


def spin7_generators():
    """Products of two of the seven real 8×8 gamma matrices."""
    one, x, z, e = np.eye(2), np.array([[0., 1], [1, 0]]), np.diag([1., -1]), np.array([[0., 1], [-1, 0]])
    words = [(e, one, x), (e, one, z), (one, x, e), (one, z, e), (x, e, one), (z, e, one), (e, e, e)]
    return np.array([a @ b for a, b in itertools.combinations([functools.reduce(np.kron, w) for w in words], 2)])


def group(generators, seed):
    basis = generators * np.sqrt(2) / norm(generators[0])
    g, start = field((len(basis),), seed), la.expm(np.tensordot(field((len(basis),), 99, 9)([1, 1]), basis, 1))
    return Case({"type": "compact_group", "generators": generators},
                lambda x: start @ la.expm(np.tensordot(g(x), basis, 1)), rotation)


def unitaries(n, project=lambda a: a):
    re, im = field((n, n), 1), field((n, n), 2)
    return lambda x: pairs(la.expm(project(re(x) - re(x).T + 1j * (im(x) + im(x).T + np.eye(n)))))


def symplectic(a):
    j = np.kron([[0, 1], [-1, 0]], np.eye(len(a) // 2))
    return (a - j @ a.conj() @ j) / 2


def scrambled(f, k):
    """Another basis at every point, as a simulation might return."""
    return lambda x: f(x) @ turns(k, 5, 40)(x) @ np.diag([np.sign(np.sin(50 * x[0] + 1))] + [1] * (k - 1))


def cases():
    v3, v4, m3, m52 = field((3,), 0), field((4,), 1), field((3, 3), 2), field((5, 2), 3)
    r3, r4, r7, tall = turns(3, 0), turns(4, 1), turns(7, 2), 1.5 * np.eye(5, 2)
    mixed = np.array([[2, 1, 5], [0, -1, 3], [0, 1, 1]])

    def on_sphere(x):
        return unit([0.6, 0, 0.8] + v3(x))

    def on_hyperboloid(x):
        return np.append(2 * v3(x) + 1, np.hypot(1, norm(2 * v3(x) + 1)))

    def as_quaternion(x):
        return unit(0.5 + v4(x)) * np.sign(np.sin(40 * x[0]) + 0.1)

    def covariance(x):
        return la.expm(m3(x) + m3(x).T + np.diag([0, 1, -1]))

    def spectrum(x):
        z = (1 + 2j) * m3(x) / 2 + np.diag([0, 0.5, -0.5]) + 0.2j * np.eye(3, k=1)
        return pairs(la.expm(z + z.conj().T))

    def modes(x):
        return pairs(complex_of(unitaries(5)(x))[:, :2] @ [[np.exp(40j * x[0]), 3j], [np.sin(50 * x[1]) / 5, 2]])

    def rank_one(x):
        sign = np.sign(np.sin(30 * x[1]) + 0.1)
        return [np.exp(x[0] / 2), sign * on_sphere(x), unit(1 + v4(x)), sign * unit([1, 1] + v3(x)[:2])]

    return {
        "euclidean": Case("euclidean(3)", v3, euclidean),
        "sphere": Case("sphere(2)", on_sphere, angle),
        "hyperbolic": Case("hyperbolic(3)", on_hyperboloid, hyperbolic),
        "torus": Case("torus(3,10)", lambda x: (4 * v3(x)) % 10, lambda a, b: norm((np.subtract(a, b) + 5) % 10 - 5)),
        "quaternion": Case("quaternion(xyzw)", as_quaternion, quaternion),
        "euler": Case("euler(ZYX)", lambda x: ([6.2, 3.5, 0.1] + v3(x)) % (2 * np.pi) - np.pi, euler("ZYX")),
        "rotation_vector": Case("rotation_vector", lambda x: Rotation.from_rotvec([0, 3.1, 0] + v3(x)).as_rotvec(),
                                rotation_vector),
        "rotation": Case("rotation(3)", turns(3, 0, 0.25), rotation),
        "rotation4": Case("rotation(4)", r4, rotation),
        "orthogonal": Case("orthogonal(3)", lambda x: -r3(x), rotation),
        "unitary": Case("unitary(3)", unitaries(3), unitary),
        "special_unitary": Case("special_unitary(3)", unitaries(3, lambda a: a - np.trace(a) / 3 * np.eye(3)), unitary),
        "compact_symplectic": Case("compact_symplectic(2)", unitaries(4, symplectic), unitary),
        "g2": group(g2_generators(), 0),
        "spin7": group(spin7_generators(), 1),
        "rigid": Case("rigid(3)", lambda x: np.c_[r3(x), 5 * v3(x)], lambda a, b: product(rotation, euclidean)(
            *((np.array(v)[:, :3], np.array(v)[:, 3]) for v in (a, b)))),
        "general_linear": Case("general_linear(3)", lambda x: mixed @ la.expm(m3(x)),
                               lambda a, b: norm(la.solve(a, np.subtract(b, a))), False),
        "stiefel": Case("stiefel(7,3)", lambda x: r7(x)[:, :3], stiefel, False),
        "grassmann": Case("grassmann(7,3)", lambda x: scrambled(lambda y: r7(y)[:, :3], 3)(x) @ mixed, grassmann),
        "complex_grassmann": Case("complex_grassmann(5,2)", modes, through(complex_of, grassmann)),
        "flag": Case("flag(7,1,3)", lambda x: r7(x)[:, :3] @ mixed, flag([1, 3]), False),
        "spd": Case("spd(3)", covariance, spd),
        "log_euclidean": Case("spd(3,log_euclidean)", covariance, log_euclidean),
        "voigt": Case("spd(3,voigt)", lambda x: to_voigt(covariance(x)), through(from_voigt, spd)),
        "hpd": Case("hpd(3)", spectrum, through(complex_of, spd)),
        "log_euclidean_hpd": Case("hpd(3,log_euclidean)", spectrum, through(complex_of, log_euclidean)),
        "bures_wasserstein": Case("psd(5,2)", scrambled(lambda x: tall + m52(x), 2), bures),
        "right_invariant": Case("psd(5,2,right_invariant)", scrambled(lambda x: tall * [1, 0.6] + m52(x) / 2, 2),
                                right_invariant, False),
        "segre": Case("segre(3,4,2)", rank_one, segre),
        "fixed_rank": Case("fixed_rank(7,4,2)", lambda x: [r7(x)[:, :2], [3 + x[0] / 3, 2], r4(x / 2)[:, :2]],
                           fixed_rank),
        "product": Case("product(spd(3),product(quaternion,hyperbolic(3)),euclidean(1))",
                        lambda x: [covariance(x), [as_quaternion(x), on_hyperboloid(x)], [x[0] * x[1]]],
                        product(spd, product(quaternion, hyperbolic), euclidean)),
    }


CASES = cases()


def krylov(x, n=1000, k=5):
    """The paper's Krylov subspaces, preconditioned by the second difference."""
    h, t = 1 / (n - 1), np.linspace(0, 1, n)
    second = np.array([[1], [-2], [1]]) * np.ones(n) / h ** 2
    basis = [unit(t * (1 - t))]
    for _ in range(k - 1):
        padded = np.pad(basis[-1], 1)
        v = la.solve_banded((1, 1), second, x[0] * (padded[2:] - padded[:-2]) / (2 * h) + x[1] * basis[-1])
        for _ in range(2):
            v -= np.dot(basis, v) @ basis
        basis.append(unit(v))
    return np.transpose(basis)


def segre_example(n=100):
    """The paper's curve of rank-one matrices."""
    series = []
    for w in np.random.default_rng(0).uniform(-1, 1, (2, n, n)):
        w = unit(np.triu(w, 1) - np.triu(w, 1).T)
        terms = [np.eye(n)[0]]
        for j in range(1, 22):
            terms.append(w @ terms[-1] / j)
        series.append(np.array(terms))
    return lambda x: [np.exp(x[0]), *(t ** np.arange(22) @ terms for t, terms in zip(x[1:], series))]


def errors(daemon, name, case, points):
    reply = daemon.evaluate(name, points, bound=True)
    found = np.array([case.distance(case.f(x), value) for x, value in zip(points, reply["values"])])
    return found, np.array(reply["bounds"], float)
