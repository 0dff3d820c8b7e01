"""SMOTE, and an ensemble of discriminants that share one covariance matrix."""

import numpy as np
from scipy import special
from scipy.linalg import lapack

from .. import Array, Mask

LEARNERS, NEIGHBORS = 30, 5
FOLDS, REPEATS = 5, 2


def oversampled(rare: Array, size: int, random: np.random.Generator) -> Array:
    """Adds points between trials and their nearest neighbours, until there are `size`."""
    products = rare @ rare.T
    # A row lacks its own trial's squared length, which does not change its order.
    distances = products.diagonal() - 2 * products
    np.fill_diagonal(distances, np.inf)
    nearest = np.argsort(distances)[:, :NEIGHBORS]
    chosen = random.integers(len(rare), size=size - len(rare))
    start, end = rare[chosen], rare[nearest[chosen, random.integers(NEIGHBORS, size=len(chosen))]]
    return np.concatenate([rare, start + random.random((len(chosen), 1)) * (end - start)])


def shrink(covariance: Array, residuals: Array) -> None:
    """Shrinks the correlations in place, by Ledoit and Wolf's estimate of the best share."""
    variances = covariance.diagonal().copy()
    squares = (1 / variances) @ covariance**2 @ (1 / variances)
    lengths = residuals**2 @ (1 / variances)
    noise = (np.mean(lengths**2) - squares) / len(residuals)
    covariance *= 1 - min(1.0, float(noise / (squares - len(variances))))
    np.fill_diagonal(covariance, variances)


def posteriors(
    features: Array, is_rare: Mask, test: Mask, random: np.random.Generator, *, is_shrunk: bool
) -> Array:
    """Each tested trial's probability of the rare class, after training on the other trials."""
    common = features[~test & ~is_rare]
    rare = oversampled(features[~test & is_rare], len(common), random)
    common_mean, rare_mean = common.mean(axis=0), rare.mean(axis=0)
    residuals = np.concatenate([common - common_mean, rare - rare_mean])
    covariance = residuals.T @ residuals / len(residuals)
    if is_shrunk:
        shrink(covariance, residuals)

    apart, size = rare_mean - common_mean, len(covariance)
    weights = np.zeros((LEARNERS, size))
    for learner in weights:
        half = np.sort(random.permutation(size)[: size // 2])
        # The transpose is the same matrix in the order that LAPACK takes without a copy.
        block = covariance.take(half, 0).take(half, 1).T
        learner[half] = lapack.dposv(block, apart[half], lower=True, overwrite_a=True)[1]
    scores = (features[test] - (common_mean + rare_mean) / 2) @ weights.T
    return np.asarray(special.expit(scores).mean(axis=1))


def balanced_accuracy(features: Array, is_rare: Mask, random: np.random.Generator) -> float:
    """The default decoder: features scaled to their range, shrinkage, and stratified folds."""
    recalls = []
    for _ in range(REPEATS):
        shuffled = random.permutation(len(features))
        by_class = shuffled[np.argsort(is_rare[shuffled], kind="stable")]
        folds, is_right = np.argsort(by_class) % FOLDS, np.empty_like(is_rare)
        for test in folds == np.arange(FOLDS)[:, None]:
            scaled = features / np.ptp(features[~test], axis=0)
            chances = posteriors(scaled, is_rare, test, random, is_shrunk=True)
            is_right[test] = (chances > 0.5) == is_rare[test]
        recalls += [is_right[is_rare].mean(), is_right[~is_rare].mean()]
    return float(np.mean(recalls))
