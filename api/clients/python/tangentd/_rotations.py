"""SciPy's Rotation, to and from the numbers of each manifold of rotations. SciPy is imported only to make one."""
from __future__ import annotations

import sys
import warnings
from typing import Any, Callable, Mapping

import numpy as np

from ._arrays import LISTS, Array, flatten_each

Manifold = Mapping[str, Any]


def _is_rotation(item: Any) -> bool:
    module = sys.modules.get("scipy.spatial.transform")
    return module is not None and isinstance(item, module.Rotation)


def holds_rotations(item: Any) -> bool:
    if isinstance(item, LISTS) or (getattr(item, "dtype", None) == object and np.ndim(item) > 0):
        return any(map(holds_rotations, item))
    return _is_rotation(item)


def _form(manifold: Manifold) -> str | None:
    """None unless its values are rotations of space."""
    kind: str = manifold["type"]
    if kind in ("rotation", "orthogonal"):
        return "matrix" if manifold["n"] == 3 else None
    return kind if kind in ("quaternion", "euler", "rotation_vector") else None


def _is_pose(manifold: Manifold) -> bool:
    return bool(manifold["type"] == "rigid" and manifold["n"] == 3)


def _numbers(rotation: Any, manifold: Manifold) -> Any:
    form = _form(manifold)
    if form is None:
        raise TypeError(f"a Rotation is no value of {manifold['type']} here; it fits quaternion, rotation(3), euler "
                        "and rotation_vector, and rigid(3) as (rotation, position)")
    if form == "matrix":
        return rotation.as_matrix()
    if form == "quaternion":
        return np.roll(rotation.as_quat(), int(manifold["order"] == "wxyz"), axis=-1)
    with warnings.catch_warnings():  # In gimbal lock, any angles of the rotation will do.
        warnings.filterwarnings("ignore", "Gimbal lock")
        angles = rotation.as_euler(manifold["sequence"]) if form == "euler" else rotation.as_rotvec()
    return np.degrees(angles) if manifold["unit"] == "degrees" else angles


def _converted(item: Any, manifold: Manifold) -> Any:
    """Whether its rotations are single or stacked."""
    if not holds_rotations(item):
        return item
    factors = manifold.get("factors", [])
    if _is_rotation(item) and (len(factors) < 2 or np.ndim(item.as_quat()) == 1):
        return (_converted(item, factors[0]),) if len(factors) == 1 else _numbers(item, manifold)
    parts = [item[i] for i in range(len(item))] if _is_rotation(item) else list(item)
    if _is_pose(manifold) and len(parts) == 2 and _is_rotation(parts[0]):
        matrices = parts[0].as_matrix()
        return np.concatenate([matrices, np.reshape(np.asarray(parts[1]), matrices.shape[:-1] + (1,))], axis=-1)
    if len(parts) != len(factors):
        raise TypeError(f"expected {'its ' + str(len(factors)) + ' factors' if factors else 'one Rotation'} for a "
                        f"value of {manifold['type']}, found a list of {len(parts)}")
    return tuple(_converted(part, factor) for part, factor in zip(parts, factors))


def _unstacked(item: Any) -> Any:
    """One value may have stacks of one rotation, as from_euler gives for a vector of one angle."""
    if _is_rotation(item):
        return item[0] if np.shape(item.as_quat()) == (1, 4) else item
    return [_unstacked(part) for part in item] if isinstance(item, LISTS) and holds_rotations(item) else item


def one_value(value: Any, manifold: Callable[[], Manifold]) -> Any:
    """With numbers for its rotations. The manifold is asked for only if there are any."""
    return _converted(_unstacked(value), manifold()) if holds_rotations(value) else value


def _side_by_side(parts: Any) -> Any:
    return np.hstack([_side_by_side(part) for part in parts]) if isinstance(parts, tuple) else flatten_each(parts)


def each_value(values: Any, manifold: Callable[[], Manifold]) -> Any:
    """The same for a list of values, a stack of rotations, or a tuple with a stack or an array for each part."""
    if not holds_rotations(values):
        return values
    described = manifold()
    if _is_rotation(values):
        stack = values if np.ndim(values.as_quat()) > 1 else type(values).from_quat([values.as_quat()])
        return _side_by_side(_converted(stack, described)) if _form(described) is None else _numbers(stack, described)
    has_parts = _is_pose(described) or len(described.get("factors", [])) > 1
    if has_parts and any(map(_is_rotation, values)) and not all(_is_joint(item, described) for item in values):
        return _side_by_side(_converted(values, described))
    return [_converted(_unstacked(value), described) for value in values]


def _is_joint(item: Any, manifold: Manifold) -> bool:
    """Whether it is a stack with one rotation for each factor, and so one value."""
    return _is_rotation(item) and np.shape(item.as_quat()) == (len(manifold.get("factors", [])), 4)


def has_rotations(manifold: Manifold) -> bool:
    return _form(manifold) is not None or _is_pose(manifold) or any(map(has_rotations, manifold.get("factors", [])))


def as_rotations(value: Any, manifold: Manifold) -> Any:
    """A folded value, or a stack of them, with a Rotation for each part that is one."""
    from scipy.spatial.transform import Rotation

    if manifold["type"] == "product":
        return tuple(as_rotations(part, factor) for part, factor in zip(value, manifold["factors"]))
    if _is_pose(manifold):
        return Rotation.from_matrix(value[..., :3].copy()), value[..., 3]
    form = _form(manifold)
    if form is None:
        return value
    if form == "matrix":
        if np.any(np.linalg.det(value) < 0):
            raise ValueError("these values are reflections, which no Rotation can hold")
        return Rotation.from_matrix(value.copy())
    if form == "quaternion":
        return Rotation.from_quat(np.roll(value, -int(manifold["order"] == "wxyz"), axis=-1))
    angles: Array = np.radians(value) if manifold["unit"] == "degrees" else value.copy()
    return Rotation.from_euler(manifold["sequence"], angles) if form == "euler" else Rotation.from_rotvec(angles)
