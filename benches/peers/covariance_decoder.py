"""A motor EEG study from recordings to p: covariance, tangent vectors and a linear classifier.

Each run is left out in turn, and labels are shuffled within runs. No label enters the tangent
vectors, so they need to be computed only once. pyriemann's usual pipeline, which fits the tangent
space again in every fold, would be far slower than the one here.
"""

import time
from typing import NamedTuple

import numpy as np
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from scipy import signal
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import LeaveOneGroupOut, permutation_test_score

from . import TUNED, Array, Arrays, DisagreementError, Peer, difference
from .tuned import covariance

RATE = 160
# pyriemann runs only so many permutations, and their time is scaled to the full number.
SAMPLED = 199


class Test(NamedTuple):
    """The balanced accuracy with the true labels, and those with shuffled ones."""

    accuracy: float
    null: Array
    skipped_seconds: float = 0.0


def check(test: Test, ours: Arrays) -> float:
    """The tools differ in their estimators and draws, so they agree only within sampling error."""
    our_accuracy, our_null = float(ours["balanced_accuracy"]), ours["null"]
    for accuracy, null in test[:2], (our_accuracy, our_null):
        if not accuracy > null.max():
            raise DisagreementError(f"an accuracy of {accuracy:.2f} misses the planted effect")
    accuracy, null, _ = test
    # Shuffles spread by about 0.07, so the means of 199 and of 999 differ by about 0.005.
    difference([null.mean(), null.std()], [our_null.mean(), our_null.std()], at_most=0.02)
    # This is twice the standard error of an accuracy of 0.85 in 90 trials.
    return difference(accuracy, our_accuracy, at_most=0.075)


def peers(inputs: Arrays) -> list[Peer[Test]]:
    signals, labels = inputs["signals"], inputs["labels"] > 0
    samples, permutations = inputs["samples"].astype(int), int(inputs["permutations"])

    def epochs(recording: Array) -> Array:
        return np.array([recording[:, own[0] : own[-1] + 1] for own in samples])

    def with_pyriemann() -> Test:
        band = signal.butter(4, [8, 30], "bandpass", fs=RATE, output="sos")
        filtered = (epochs(signal.sosfiltfilt(band, recording)) for recording in signals)
        vectors = [TangentSpace().fit_transform(Covariances().transform(own)) for own in filtered]
        table = np.concatenate(vectors)
        start = time.perf_counter()
        # Logistic regression is pyriemann's usual choice. scikit-learn's shrunk discriminant is
        # far slower, because it solves the features x features matrix.
        accuracy, null, _ = permutation_test_score(
            LogisticRegression(class_weight="balanced"),
            table,
            labels.ravel(),
            groups=np.arange(len(labels)).repeat(labels.shape[1]),
            cv=LeaveOneGroupOut(),
            n_permutations=SAMPLED,
            scoring="balanced_accuracy",
        )
        each = (time.perf_counter() - start) / (SAMPLED + 1)
        return Test(accuracy, null, each * (permutations - SAMPLED))

    def with_numpy() -> Test:
        random = np.random.default_rng(0)
        vectors = np.array([covariance.tangent_vectors(epochs(own), RATE) for own in signals])
        shuffles = (random.permuted(labels, axis=1) for _ in range(permutations))
        null = [covariance.balanced_accuracy(vectors, own, random) for own in shuffles]
        return Test(covariance.balanced_accuracy(vectors, labels, random), np.array(null))

    return [
        Peer("pyriemann", with_pyriemann, check, lambda test: test.skipped_seconds),
        Peer("NumPy", with_numpy, check, kind=TUNED),
    ]
