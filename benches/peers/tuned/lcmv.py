"""LCMV weights for many sources at once, and Morlet power by products alone."""

import numpy as np
from mne.time_frequency import morlet

from .. import Array

LOADING = 0.05


def weights(gains: Array, precision: Array) -> Array:
    """From sources × sensors × 3 axes, to unit-noise-gain weights along the strongest direction."""
    # The sensors cannot see a radial source, so only the two strongest axes are kept.
    axes = np.linalg.eigh(gains.mT @ gains)[1][..., 1:]
    visible = axes.mT @ gains.mT
    filters = (visible.reshape(-1, len(precision)) @ precision).reshape(visible.shape)
    values, directions = np.linalg.eig(np.linalg.solve(filters @ filters.mT, filters @ visible.mT))
    best = np.vecmat(directions[np.arange(len(gains)), :, values.argmax(axis=1)], filters)
    return np.asarray(best / np.sqrt(np.vecdot(best, best))[:, None])


def waves(samples: int, rate: float, frequencies: list[float], cycles: float, step: int) -> Array:
    """Samples × each wavelet's real and imaginary part at every `step`th time."""
    lags = np.arange(0, samples, step) - np.arange(samples)[:, None]
    wavelets = morlet(rate, frequencies, cycles, zero_mean=True)
    shifted = [np.pad(wavelet, samples)[samples + len(wavelet) // 2 + lags] for wavelet in wavelets]
    return np.hstack(shifted).view(float)


def region_power(data: Array, gains: Array, waves: Array, regions: int) -> Array:
    """Trials × regions × pairs of `waves`. A region is an equal share of consecutive sources."""
    trials, sensors, samples = data.shape
    joined = data.swapaxes(0, 1).reshape(sensors, -1)
    covariance = joined @ joined.T
    loading = LOADING * covariance.trace() / sensors
    precision = np.linalg.inv(covariance + loading * np.eye(sensors))
    parts = (joined.reshape(-1, samples) @ waves).reshape(sensors, -1)
    power = []
    for region in np.split(gains, regions):
        sources = weights(region, precision) @ parts
        power.append(np.einsum("sc,sc->c", sources, sources) / len(sources))
    return np.asarray(np.reshape(power, (regions, trials, -1, 2)).sum(axis=-1).swapaxes(0, 1))
