"""Covariance in one band, its tangent vectors, and a shrunk discriminant of those."""

import numpy as np

from . import TUNED, Array, Arrays, Peer, difference
from .tuned.covariance import discriminant, tangent_vectors

RATE = 1000


def peers(inputs: Arrays) -> list[Peer[Array]]:
    def with_numpy() -> Array:
        vectors = tangent_vectors(inputs["signals"], RATE)
        return discriminant(np.array([vectors[0::2], vectors[1::2]]))[0]

    def check(coefficients: Array, ours: Arrays) -> float:
        return difference(coefficients, ours["coefficients"], at_most=1e-8)

    return [Peer("NumPy", with_numpy, check, kind=TUNED)]
