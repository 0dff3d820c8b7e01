"""Covariance in one band, its tangent vectors, and a shrunk discriminant of those."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from . import Array, Arrays, Peer, difference

SEGMENT, STEP = 1000, 250


def tangent_vectors(signals: Array) -> Array:
    # Few frequencies are needed, so one product with their tapered waves beats an FFT.
    angles = 2 * np.pi * np.outer(np.arange(SEGMENT), np.arange(8, 31)) / SEGMENT
    waves = np.hanning(SEGMENT)[:, None] * np.hstack([np.cos(angles), np.sin(angles)])
    waves -= waves.mean(axis=0)
    trials, channels, _ = signals.shape
    segments = sliding_window_view(signals, SEGMENT, axis=-1)[:, :, ::STEP].swapaxes(1, 2)
    parts = (segments @ waves).swapaxes(1, 2).reshape(trials, channels, -1)
    matrices = parts @ parts.swapaxes(1, 2)

    values, axes = np.linalg.eigh(matrices.mean(axis=0))
    whitening = (axes / np.sqrt(values)) @ axes.T
    values, axes = np.linalg.eigh(whitening @ matrices @ whitening)
    logs = np.log(0.9 * values + 0.1 * values.mean(axis=1, keepdims=True))
    rows, columns = np.triu_indices(channels)
    upper = ((axes * logs[:, None]) @ axes.swapaxes(1, 2))[:, rows, columns]
    return np.asarray(upper * np.where(rows == columns, 1, np.sqrt(2)))


def discriminant(vectors: Array) -> Array:
    trials, features = vectors.shape
    means = np.array([vectors[0::2].mean(axis=0), vectors[1::2].mean(axis=0)])
    residuals = vectors - means[np.arange(trials) % 2]
    scale = residuals.std(axis=0)
    residuals /= scale
    gram, apart = residuals @ residuals.T, (means[1] - means[0]) / scale
    squares = (gram**2).sum() / trials**2
    shrinkage = min(1, ((np.diag(gram) ** 2).mean() - squares) / trials / (squares - features))
    share = (1 - shrinkage) / (shrinkage * trials)
    mix = np.linalg.solve(np.eye(trials) + share * gram, residuals @ apart)
    return np.asarray((apart - share * mix @ residuals) / (shrinkage * scale))


def peers(inputs: Arrays) -> list[Peer[Array]]:
    def check(coefficients: Array, ours: Arrays) -> float:
        return difference(coefficients, ours["coefficients"], at_most=1e-8)

    return [Peer("NumPy", lambda: discriminant(tangent_vectors(inputs["signals"])), check)]
