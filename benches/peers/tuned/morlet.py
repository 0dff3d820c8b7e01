"""Morlet power, with the convolution computed only at the times that are kept."""

from itertools import groupby

import numpy as np
from mne.time_frequency import morlet
from scipy import fft

from .. import Array, Complex
from .arithmetic import squared_magnitude

# So many signals are transformed at once, which keeps them in the cache.
BATCH = 32
# Fast lengths of transforms. A long wavelet needs more padding than a short one.
LENGTHS = 7680, 9600


def stacked_spectra(signals: Array | Complex, points: int, step: int) -> Complex:
    """Spectra cut into `step` pieces, as bins of a piece × signals × pieces."""
    pieces = fft.fft(signals, points).reshape(len(signals), step, -1)
    return np.ascontiguousarray(pieces.transpose(2, 0, 1))


def centered(wavelet: Complex, points: int) -> Complex:
    return np.roll(np.pad(wavelet, (0, points - len(wavelet))), -(len(wavelet) // 2))


def power(data: Array, rate: float, frequencies: Array, cycles: float, step: int) -> Array:
    """Replaces the last axis by frequencies × every `step`th time."""
    samples = data.shape[-1]
    signals, times = data.reshape(-1, samples), samples // step

    def points_for(wavelet: Complex) -> int:
        return next(points for points in LENGTHS if points >= samples + len(wavelet) // 2)

    result = np.empty((len(signals), len(frequencies), times))
    done = 0
    for points, group in groupby(morlet(rate, frequencies, cycles, zero_mean=True), points_for):
        wavelets = np.array([centered(wavelet, points) / step for wavelet in group])
        kernels = np.ascontiguousarray(stacked_spectra(wavelets, points, step).swapaxes(1, 2))
        rows = slice(done, done + len(wavelets))
        for start in range(0, len(signals), BATCH):
            batch = slice(start, start + BATCH)
            # Keeping every nth time adds up the spectrum's n pieces, which this product does.
            folded = stacked_spectra(signals[batch], points, step) @ kernels
            coefficients = fft.ifft(folded, axis=0, overwrite_x=True)[:times]
            result[batch, rows] = squared_magnitude(coefficients).transpose(1, 2, 0)
        done = rows.stop
    return result.reshape(*data.shape[:-1], len(frequencies), times)
