"""Arrays of three-vectors, the components along the last axis."""

import numpy as np
from numpy.typing import ArrayLike, NDArray


def dot(a: NDArray, b: NDArray) -> NDArray:
    return np.einsum("...i,...i->...", a, b)


def norm(a: NDArray) -> NDArray:
    return np.sqrt(dot(a, a))


def unit(a: NDArray) -> NDArray:
    return a / norm(a)[..., None]


def turned(vectors: NDArray, angle: ArrayLike) -> NDArray:
    """The vectors turned anticlockwise about the z axis."""
    x, y, z = np.moveaxis(vectors, -1, 0)
    cos, sin = np.cos(angle), np.sin(angle)
    return np.stack([cos * x - sin * y, sin * x + cos * y, z], axis=-1)
