"""Granger causality over trials, for all pairs of channels."""

import numpy as np
from scipy import fft, signal

from .. import Array
from . import wilson

# So many pairs are factorised at once, which keeps them in the cache.
BATCH = 12
TOLERANCE = 1e-9


def pairwise(data: Array) -> Array:
    """From trials × channels × samples, to sources × targets × frequencies."""
    _, channels, samples = data.shape
    tapers = signal.windows.dpss(samples, 2, 3)
    centered = data - data.mean(-1, keepdims=True)
    spectra = fft.rfft(centered[:, None] * tapers[:, None])
    by_frequency = spectra.reshape(-1, *spectra.shape[2:]).T.copy()
    cross = (by_frequency @ by_frequency.conj().swapaxes(1, 2)).transpose(1, 2, 0)
    power = cross.diagonal().real.T.copy()

    result = np.zeros(cross.shape)
    pairs = np.array(np.triu_indices(channels, 1))
    for start in range(0, pairs.shape[1], BATCH):
        first, second = pairs[:, start : start + BATCH]
        factor = wilson.factorize(power[first], power[second], cross[first, second], TOLERANCE)
        result[first, second], result[second, first] = wilson.granger(factor)
    return result
