"""Wilson's factorisation of many 2 × 2 spectra at once, with the matrix algebra written out.

Arrays are pairs × frequencies, from 0 Hz to half the rate.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft

from .. import Array, Complex
from .arithmetic import squared_magnitude

MOST_STEPS = 50


class Factor(NamedTuple):
    """The causal matrix [[a, b], [c, d]]. Times its conjugate transpose, it is the spectrum."""

    a: Complex
    b: Complex
    c: Complex
    d: Complex


def at_lag_0(spectra: Array | Complex) -> Array:
    """The mean over positive and negative frequencies."""
    real = spectra.real
    ends = real[..., :1] + real[..., -1:]
    return np.asarray((real.sum(-1, keepdims=True) - ends / 2) / (real.shape[-1] - 1))


def causal_part(spectra: Complex) -> Complex:
    """Drops the negative lags, and halves the two lags that belong to both sides."""
    lags = fft.irfft(spectra)
    middle = lags.shape[-1] // 2
    lags[..., ::middle] /= 2
    lags[..., middle + 1 :] = 0
    return np.asarray(fft.rfft(lags))


def first_guess(first: Array, second: Array, cross: Complex) -> Factor:
    """The symmetric square root of the covariance, at every frequency."""
    upper, lower, shared = at_lag_0(first), at_lag_0(second), at_lag_0(cross)
    root = np.sqrt(upper * lower - shared**2)
    entries = np.array([upper + root, shared, shared, lower + root], complex)
    return Factor(*entries / np.sqrt(upper + lower + 2 * root))


def factorize(first: Array, second: Array, cross: Complex, tolerance: float) -> Factor:
    """Takes both channels' power, and the first channel times the conjugate of the second."""
    # The spectrum's Cholesky factor is [[top, 0], [corner, bottom]].
    top = np.sqrt(first)
    corner = cross.conj() / top
    bottom = np.sqrt(second - squared_magnitude(corner))
    a, b, c, d = first_guess(first, second, cross)
    error = np.empty((3, *cross.shape), complex)
    for _ in range(MOST_STEPS):
        # Up to its determinant, the factor's inverse turns that into [[w, -x], [y, z]].
        w, x, y, z = d * top - b * corner, b * bottom, a * corner - c * top, a * bottom
        scale = 1 / squared_magnitude(a * d - b * c)
        # That matrix times its conjugate transpose is the identity once the factor is right.
        error[0] = (squared_magnitude(w) + squared_magnitude(x)) * scale - 1
        error[1] = (w * y.conj() - x * z.conj()) * scale
        error[2] = (squared_magnitude(y) + squared_magnitude(z)) * scale - 1
        if np.abs(error.view(float)).max() < tolerance:
            break
        # Newton's step multiplies the factor by [[p, q], [r, s]].
        p, q, s = causal_part(error)
        r = (error[1] - q).conj()
        p += 1
        s += 1
        a, b, c, d = a * p + b * r, a * q + b * s, c * p + d * r, c * q + d * s
    return Factor(a, b, c, d)


def granger(factor: Factor, bins: slice = slice(None)) -> tuple[Array, Array]:
    """From the first channel to the second, and back."""

    def toward(left: Complex, right: Complex) -> Array:
        # At lag 0, a channel's row points along its own innovation. The rest is the other's.
        left_0, right_0 = at_lag_0(left), at_lag_0(right)
        left, right = left[..., bins], right[..., bins]
        own, caused = left * left_0 + right * right_0, right * left_0 - left * right_0
        return np.log1p(squared_magnitude(caused) / squared_magnitude(own))

    return toward(factor.c, factor.d), toward(factor.a, factor.b)


def pdc(factor: Factor, bins: slice) -> tuple[Array, Array]:
    """Partial directed coherence from the first channel to the second, and back."""
    a_0, b_0, c_0, d_0 = map(at_lag_0, factor)

    def transfer(left: Complex, right: Complex) -> tuple[Array, Array]:
        """The sizes in one row of the transfer function, up to a common scale."""
        left, right = left[..., bins], right[..., bins]
        return np.abs(left * d_0 - right * c_0), np.abs(right * a_0 - left * b_0)

    first_row, second_row = transfer(factor.a, factor.b), transfer(factor.c, factor.d)
    return second_row[0] / np.hypot(*second_row), first_row[1] / np.hypot(*first_row)
