"""Covariance of 8-30 Hz, its tangent vectors, and a shrunk discriminant of those."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .. import Array, Mask


def tangent_vectors(signals: Array, rate: int) -> Array:
    """From trials x channels x samples, by Hann segments of 1 s that overlap by 75 %."""
    # Few frequencies are needed, so one product with their tapered waves beats an FFT.
    angles = 2 * np.pi * np.outer(np.arange(rate), np.arange(8, 31)) / rate
    waves = np.hanning(rate)[:, None] * np.hstack([np.cos(angles), np.sin(angles)])
    waves -= waves.mean(axis=0)
    trials, channels, _ = signals.shape
    segments = sliding_window_view(signals, rate, axis=-1)[:, :, :: rate // 4].swapaxes(1, 2)
    parts = (segments @ waves).swapaxes(1, 2).reshape(trials, channels, -1)
    matrices = parts @ parts.swapaxes(1, 2)

    values, axes = np.linalg.eigh(matrices.mean(axis=0))
    whitening = (axes / np.sqrt(values)) @ axes.T
    values, axes = np.linalg.eigh(whitening @ matrices @ whitening)
    logs = np.log(0.9 * values + 0.1 * values.mean(axis=1, keepdims=True))
    rows, columns = np.triu_indices(channels)
    upper = ((axes * logs[:, None]) @ axes.swapaxes(1, 2))[:, rows, columns]
    return np.asarray(upper * np.where(rows == columns, 1, np.sqrt(2)))


def discriminant(classes: Array) -> tuple[Array, Array]:
    """The coefficients and the midpoint of 2 x trials x features, which are overwritten.

    The equations are solved through the trials x trials matrix, with Ledoit and Wolf's shrinkage.
    """
    means = classes.mean(axis=1)
    classes -= means[:, None]
    residuals = classes.reshape(-1, classes.shape[-1])
    trials, features = residuals.shape
    gains = 1 / np.sqrt(np.einsum("tf,tf->f", residuals, residuals) / trials)
    residuals *= gains
    gram, apart = residuals @ residuals.T, (means[1] - means[0]) * gains
    squares = np.vdot(gram, gram) / trials**2
    shrinkage = min(1, ((gram.diagonal() ** 2).mean() - squares) / trials / (squares - features))
    share = (1 - shrinkage) / (shrinkage * trials)
    mix = np.linalg.solve(np.eye(trials) + share * gram, residuals @ apart)
    return (apart - share * mix @ residuals) * gains / shrinkage, means.mean(axis=0)


def balanced_accuracy(vectors: Array, labels: Mask, random: np.random.Generator) -> float:
    """Leaves out one run at a time, and undersamples the rest. Both arrays are runs x trials."""
    table, is_right = vectors.reshape(labels.size, -1), np.empty_like(labels)
    for run, trains in enumerate(~np.eye(len(labels), dtype=bool)[..., None]):
        members = [random.permutation(np.flatnonzero(trains & own)) for own in (~labels, labels)]
        size = min(map(len, members))
        coefficients, midpoint = discriminant(table[np.array([own[:size] for own in members])])
        is_right[run] = (vectors[run] @ coefficients > midpoint @ coefficients) == labels[run]
    return float(is_right[labels].mean() + is_right[~labels].mean()) / 2
