"""Arithmetic that NumPy has no fast function for."""

from .. import Array, Complex


def squared_magnitude(values: Complex) -> Array:
    """Faster than `abs(values) ** 2`, which takes a careful square root first."""
    squares = values.real**2
    squares += values.imag**2
    return squares
