"""The other tools' side of each workload: one module each, with a function `peers(inputs)`."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from enum import StrEnum
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]
Complex = NDArray[np.complex128]
Mask = NDArray[np.bool_]
Arrays = dict[str, Array]
Output = TypeVar("Output")


class Kind(StrEnum):
    """The package that users run today, or what an expert would write in NumPy and SciPy."""

    PACKAGE = "package"
    TUNED = "tuned NumPy"


PACKAGE, TUNED = Kind.PACKAGE, Kind.TUNED


@dataclass(frozen=True)
class Peer(Generic[Output]):
    """Only `run` is timed. `check` takes its output and ours, and returns their `difference`."""

    name: str
    run: Callable[[], Output]
    check: Callable[[Output, Arrays], float]
    # For a peer that runs only a sample of equal, independent items: what the rest would take.
    skipped_seconds: Callable[[Output], float] = lambda _: 0.0
    _: KW_ONLY
    kind: Kind = PACKAGE
    # Such a peer saves time by a coarser method, so its ratio is reported apart.
    is_less_accurate: bool = False


class DisagreementError(Exception):
    """Two tools did not compute the same thing."""


def difference(theirs: ArrayLike, ours: ArrayLike, *, at_most: float) -> float:
    """The largest absolute difference. Raises if it is too large or NaN, or if shapes differ."""
    theirs, ours = np.asarray(theirs), np.asarray(ours)
    if theirs.shape != ours.shape:
        raise DisagreementError(f"the shapes are {ours.shape} and {theirs.shape}")
    largest = float(np.abs(theirs - ours).max())
    if not largest <= at_most:
        raise DisagreementError(f"they differ by {largest:.3g}, and {at_most:g} is allowed")
    return largest
