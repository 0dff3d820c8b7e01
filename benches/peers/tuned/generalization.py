"""Z-scoring, PCA and ridge regression, folded into one weight vector for each training time."""

import numpy as np

from .. import Array

EXPLAINED, PENALTY = 0.8, 1.0


def fit(features: Array, target: Array) -> tuple[Array, float]:
    """The weights and the intercept. Overwrites the features."""
    mean = features.mean(axis=0)
    features -= mean
    scale = np.sqrt(np.einsum("ij,ij->j", features, features) / len(features))
    features /= scale
    # With fewer trials than features, the trials × trials matrix is the cheaper one to decompose.
    variances, axes = np.linalg.eigh(features @ features.T)
    kept = np.searchsorted(np.cumsum(variances[::-1]), EXPLAINED * variances.sum(), "right") + 1
    variances, axes = variances[-kept:], axes[:, -kept:]
    mix = axes @ ((target - target.mean()) @ axes / (variances + PENALTY))
    weights = mix @ features / scale
    return weights, target.mean() - weights @ mean


def predictions(data: Array, target: Array, folds: int) -> Array:
    """From trials × features × times, to trials × training times × testing times."""
    by_time = np.ascontiguousarray(data.transpose(2, 0, 1))
    trials = np.arange(len(data))
    predicted = np.empty((len(data), len(by_time), len(by_time)))
    for test in np.array_split(trials, folds):
        train = np.delete(trials, test)
        weights, intercepts = zip(*(fit(x[train], target[train]) for x in by_time), strict=True)
        predicted[test] = (by_time[:, test] @ np.transpose(weights) + intercepts).transpose(1, 2, 0)
    return predicted
