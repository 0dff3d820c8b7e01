"""Coherence and wPLI of all pairs over trials, by matrix products."""

import numpy as np
from scipy import fft

from .. import Array, Complex

# So many channels are paired with the earlier ones at once, which keeps the pairs in the cache.
BATCH = 16


def absolute_lags(spectra: Complex) -> Array:
    """From trials × channels, to each pair's sum of |imaginary part|, below the diagonal."""
    trials, channels = spectra.shape
    left = np.stack([spectra.imag, -spectra.real], axis=2)
    right = np.stack([spectra.real, spectra.imag], axis=1)
    sums = np.zeros((channels, channels))
    for start in range(0, channels, BATCH):
        stop = start + BATCH
        lags = left[:, start:stop] @ right[..., :stop]
        total = np.ones(trials) @ np.abs(lags, out=lags).reshape(trials, -1)
        sums[start:stop, :stop] = total.reshape(lags.shape[1:])
    return sums


def coherence_and_wpli(data: Array, bins: slice) -> tuple[Array, Array]:
    """From trials × channels × samples, to pairs below the diagonal × frequencies."""
    _, channels, samples = data.shape
    first, second = np.tril_indices(channels, -1)
    by_frequency = fft.rfft(data * np.hanning(samples))[..., bins].transpose(2, 0, 1).copy()
    coherence, wpli = [], []
    for spectra in by_frequency:
        products = spectra.T @ spectra.conj()
        cross, amplitude = products[first, second], np.sqrt(products.diagonal().real)
        coherence.append(np.abs(cross) / (amplitude[first] * amplitude[second]))
        wpli.append(np.abs(cross.imag) / absolute_lags(spectra)[first, second])
    return np.transpose(coherence), np.transpose(wpli)
