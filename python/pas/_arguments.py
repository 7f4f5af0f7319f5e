"""Checks that turn what users pass into what the C++ core takes."""

import math
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray


def numbers(value: ArrayLike, name: str, *, real: bool = False) -> NDArray[Any]:
    array = np.asarray(value)
    if array.dtype.kind not in ("iuf" if real else "iufc"):
        found = array.dtype if array.ndim else type(value).__name__
        raise TypeError(f"{name} must hold {'real ' if real else ''}numbers, not {found}")
    return array


def vector(value: ArrayLike, name: str, *, real: bool = False) -> NDArray[Any]:
    array = numbers(value, name, real=real)
    if array.ndim != 1:
        raise ValueError(f"{name} must be one-dimensional, but has shape {array.shape}")
    return array


def polarisations(value: ArrayLike, name: str) -> NDArray[Any]:
    """With one column or two."""
    array = numbers(value, name)
    if array.shape[1:] not in ((), (1,), (2,)) or not array.ndim:
        raise ValueError(f"{name} must have the shape (n,) or (n, 2), not {array.shape}")
    return array if array.ndim == 2 else array[:, None]


def symbols(value: ArrayLike, name: str = "rx") -> NDArray[np.complex64]:
    array = vector(value, name)
    if array.dtype == np.complex64:
        return array if array.flags.c_contiguous and array.flags.aligned else array.copy()
    # What overflows single precision is infinite, and is treated as such.
    with np.errstate(over="ignore", invalid="ignore"):
        return array.astype(np.complex64)


def labels(value: ArrayLike, points: int, count: int | None = None) -> NDArray[np.uint16]:
    array = vector(value, "labels", real=True)
    if count is not None and len(array) != count:
        raise ValueError(f"there are {len(array)} labels for {count} symbols")
    if array.dtype.kind == "f" and not np.array_equal(array, np.rint(array)):
        raise ValueError("labels must be whole numbers; for symbols, use Constellation.labels_of")
    if array.size and not 0 <= array.min() <= array.max() < points:
        raise ValueError(
            f"labels must lie from 0 to {points - 1}, but run from {array.min()} to {array.max()}"
        )
    return array.astype(np.uint16)


def side_information(noise: Any, places: Any, count: int) -> tuple[Any, Any]:
    """The relative noise and the places of `count` symbols; either may be None."""
    if noise is not None:
        with np.errstate(over="ignore"):
            noise = np.require(vector(noise, "relative_noise", real=True), np.float32, ["C", "A"])
        if len(noise) != count:
            raise ValueError(f"relative_noise has {len(noise)} values for {count} symbols")
    if places is not None:
        places = vector(places, "places", real=True)
        if len(places) != count or places.dtype.kind == "f" or (places < 0).any():
            raise ValueError(f"places must hold {count} integers, none negative")
    return noise, places


def real(value: object, name: str) -> float:
    # The test for an abstract class is slow, so the usual one comes first.
    if type(value) is not float and not isinstance(value, Real):
        raise TypeError(f"{name} must be a real number, not {type(value).__name__}")
    if not math.isfinite(value):
        raise ValueError(f"{name} must be finite, not {value}")
    return float(value)


def whole(value: Any, name: str, lowest: int = -(2**31), highest: int = 2**31 - 1) -> int:
    """Also takes 2e4, as people write it in Companion."""
    if not isinstance(value, int) and not real(value, name).is_integer():
        raise ValueError(f"{name} must be a whole number, not {value}")
    if not lowest <= value <= highest:
        bound = f"at least {lowest}" if value < lowest else f"at most {highest}"
        raise ValueError(f"{name} must be {bound}, not {value}")
    return int(value)


def text(value: object, name: str) -> str:
    if not isinstance(value, str):
        raise TypeError(f"{name} must be a string, not {type(value).__name__}")
    return value
