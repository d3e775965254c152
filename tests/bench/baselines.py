"""The same surrogates in NumPy and SciPy, as a skilled user would write them: prepared once, vectorised, on BLAS."""
import numpy as np
from numpy.polynomial import chebyshev
from scipy.spatial.transform import Rotation


def nodes(count):
    return -np.cos((np.arange(count) + 0.5) * np.pi / count)


def grid(*counts):
    return np.stack(np.meshgrid(*map(nodes, counts), indexing="ij"), -1).reshape(-1, len(counts))


def along(tensor, axis, matrix):
    return np.moveaxis(np.tensordot(matrix, tensor, (1, axis)), 0, axis)


def coefficients(values, counts):
    tensor = values.reshape(*counts, -1)
    for axis, count in enumerate(counts):
        tensor = along(tensor, axis, np.linalg.inv(chebyshev.chebvander(nodes(count), count - 1)))
    return np.ascontiguousarray(tensor)


def dense_batch(tensor, points):
    first, *others = [chebyshev.chebvander(t, count - 1) for t, count in zip(points.T, tensor.shape)]
    partial = first @ tensor.reshape(len(tensor), -1)
    for table in others:
        partial = np.einsum("pj,pjr->pr", table, partial.reshape(*table.shape, -1))
    return partial


def dense_single(tensor, x):
    for table in np.cos(np.outer(np.arccos(x), np.arange(len(tensor)))):
        tensor = table @ tensor.reshape(len(table), -1)
    return tensor


def rotation_batch(base, tensor, points):
    return base @ Rotation.from_rotvec(dense_batch(tensor, points)).as_matrix()


def rotation_single(base, tensor, x):
    return base @ Rotation.from_rotvec(dense_single(tensor, x)).as_matrix()


def spd_exp(root, tangents):
    eigenvalues, vectors = np.linalg.eigh(tangents[:, [[0, 1, 2], [1, 3, 4], [2, 4, 5]]])
    factor = root @ vectors * np.exp(eigenvalues / 2)[:, None, :]
    return factor @ factor.transpose(0, 2, 1)


def spd_batch(root, tensor, points):
    return spd_exp(root, dense_batch(tensor, points))


def grassmann_tangent(base, factors, core, basis, x):
    first, second = np.cos(np.outer(np.arccos(x), np.arange(len(factors[0]))))
    return (second @ factors[1] @ (first @ factors[0] @ core).reshape(-1, len(basis)) @ basis).reshape(base.shape)


def grassmann_single(base, *polynomial_and_point):
    delta = grassmann_tangent(base, *polynomial_and_point)
    squares, vectors = np.linalg.eigh(delta.T @ delta)
    angles = np.sqrt(squares)
    return base @ (vectors * np.cos(angles) @ vectors.T) + delta @ (vectors * (np.sin(angles) / angles) @ vectors.T)


class SegreFit:
    """The paper's algorithm around the normalised mean, on three inputs, with ST-HOSVD by SVDs."""

    def __init__(self, values, count):
        factors = values[:, 1:].reshape(len(values), 2, -1)
        self.base = factors.mean(0) / np.linalg.norm(factors.mean(0), axis=1, keepdims=True)
        cosines = np.einsum("pfi,fi->pf", factors, self.base)
        normal = factors - cosines[..., None] * self.base
        sines = np.sqrt(np.einsum("pfi,pfi->pf", normal, normal))
        angles = np.arctan2(sines, cosines)
        total = np.hypot(*angles.T)
        normal *= (angles / sines * (values[:, 0] * np.sinc(total / np.pi))[:, None])[..., None]
        core = coefficients(np.c_[values[:, 0] * np.cos(total), normal.reshape(len(values), -1)], [count] * 3)
        self.factors = []
        for axis in range(4):
            unfolded = np.moveaxis(core, axis, -1).reshape(-1, core.shape[axis])
            singular, rows = np.linalg.svd(unfolded, full_matrices=False)[1:]
            self.factors.append(rows[singular > 1e-14 * singular[0]])
            core = along(core, axis, self.factors[-1])
        self.core = core

    def __call__(self, x):
        tensor = self.core
        for t, factor in zip(x, self.factors):
            tensor = np.tensordot(factor @ chebyshev.chebvander(t, factor.shape[1] - 1)[0], tensor, 1)
        tangent = tensor @ self.factors[3]
        normal = tangent[1:].reshape(2, -1)
        lengths = np.linalg.norm(normal, axis=1, keepdims=True)
        angles = np.arctan2(np.linalg.norm(lengths), tangent[0]) * lengths / np.linalg.norm(lengths)
        return np.r_[np.linalg.norm(tangent), (np.cos(angles) * self.base + np.sin(angles) * normal / lengths).ravel()]
