"""A motor EEG study from recordings to p: covariance, tangent vectors and a linear classifier.

Each run is left out in turn, and labels are shuffled within runs. pyriemann is given its usual
classifier, logistic regression. scikit-learn's shrunk discriminant would solve the features x
features matrix, which takes far longer.
"""

import time
from typing import NamedTuple

import numpy as np
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from scipy import signal
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import LeaveOneGroupOut, cross_val_score, permutation_test_score
from sklearn.pipeline import make_pipeline

from . import TUNED, Array, Arrays, DisagreementError, Peer, difference
from .tuned import covariance

RATE = 160
# With its vectors computed once, pyriemann runs so many permutations. Their time is then scaled.
SAMPLED = 199


class Test(NamedTuple):
    """The balanced accuracy with the true labels, and those with shuffled ones."""

    accuracy: float
    null: Array
    skipped_seconds: float = 0.0


def check_accuracy(test: Test, ours: Arrays) -> float:
    """The tools differ in their estimators and draws, so they agree only within sampling error."""
    our_accuracy = float(ours["balanced_accuracy"])
    if not (least := min(test.accuracy, our_accuracy)) > ours["null"].max():
        raise DisagreementError(f"an accuracy of {least:.2f} misses the planted effect")
    # This is about twice the standard error of such an accuracy in 90 trials.
    return difference(test.accuracy, our_accuracy, at_most=0.07)


def check(test: Test, ours: Arrays) -> float:
    # Shuffles spread by about 0.07, so the means of 199 and of 999 differ by about 0.005.
    theirs, own = ([null.mean(), null.std()] for null in (test.null, ours["null"]))
    return max(difference(theirs, own, at_most=0.02), check_accuracy(test, ours))


def peers(inputs: Arrays) -> list[Peer[Test]]:
    signals, labels = inputs["signals"], inputs["labels"] > 0
    samples, permutations = inputs["samples"].astype(int), int(inputs["permutations"])
    runs = np.arange(len(labels)).repeat(labels.shape[1])
    scheme = {"groups": runs, "cv": LeaveOneGroupOut(), "scoring": "balanced_accuracy"}
    classifier = LogisticRegression(class_weight="balanced")

    def epochs(recording: Array) -> Array:
        return np.array([recording[:, own[0] : own[-1] + 1] for own in samples])

    def matrices() -> list[Array]:
        band = signal.butter(4, [8, 30], "bandpass", fs=RATE, output="sos")
        return [Covariances().transform(epochs(signal.sosfiltfilt(band, own))) for own in signals]

    def with_pipeline() -> Test:
        """The usual way fits the tangent space in each fold. Only the true labels are run."""
        table, start = np.concatenate(matrices()), time.perf_counter()
        pipeline = make_pipeline(TangentSpace(), classifier)
        accuracy = cross_val_score(pipeline, table, labels.ravel(), **scheme).mean()
        return Test(accuracy, np.empty(0), (time.perf_counter() - start) * permutations)

    def with_vectors_once() -> Test:
        """No label enters the tangent vectors, so they need to be computed only once."""
        table = np.concatenate([TangentSpace().fit_transform(own) for own in matrices()])
        start = time.perf_counter()
        accuracy, null, _ = permutation_test_score(
            classifier, table, labels.ravel(), n_permutations=SAMPLED, **scheme
        )
        each = (time.perf_counter() - start) / (SAMPLED + 1)
        return Test(accuracy, null, each * (permutations - SAMPLED))

    def with_numpy() -> Test:
        random = np.random.default_rng(0)
        vectors = np.array([covariance.tangent_vectors(epochs(own), RATE) for own in signals])
        shuffles = (random.permuted(labels, axis=1) for _ in range(permutations))
        null = [covariance.balanced_accuracy(vectors, own, random) for own in shuffles]
        return Test(covariance.balanced_accuracy(vectors, labels, random), np.array(null))

    difference(len(inputs["null"]), permutations, at_most=0)

    def skipped(test: Test) -> float:
        return test.skipped_seconds

    return [
        Peer("pyriemann, in a pipeline", with_pipeline, check_accuracy, skipped),
        Peer("pyriemann, vectors once", with_vectors_once, check, skipped),
        Peer("NumPy", with_numpy, check, kind=TUNED),
    ]
