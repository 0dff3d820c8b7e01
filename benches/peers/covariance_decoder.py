"""A motor EEG study from recordings to p: covariance, tangent vectors and a linear classifier.

No label enters the tangent vectors, so every tool computes them only once, for each run apart.
Each run is then left out in turn, and labels are shuffled within runs.
"""

import numpy as np
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from scipy import signal
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import LeaveOneGroupOut, permutation_test_score

from . import TUNED, Array, Arrays, DisagreementError, Peer, difference
from .tuned import covariance

RATE = 160

# The balanced accuracy with the true labels, and those with shuffled ones.
Test = tuple[float, Array]


def check(test: Test, ours: Arrays) -> float:
    """The tools differ in their estimators and draws, so they agree only within sampling error."""
    our_accuracy, our_null = float(ours["balanced_accuracy"]), ours["null"]
    for accuracy, null in test, (our_accuracy, our_null):
        if not accuracy > null.max():
            raise DisagreementError(f"an accuracy of {accuracy:.2f} misses the planted effect")
    accuracy, null = test
    # Shuffles spread by about 0.06, so two means of 199 differ by about 0.006.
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
        # Logistic regression is pyriemann's usual choice. scikit-learn's shrunk discriminant is
        # far slower, because it solves the features x features matrix.
        accuracy, null, _ = permutation_test_score(
            LogisticRegression(class_weight="balanced"),
            np.concatenate(vectors),
            labels.ravel(),
            groups=np.arange(len(labels)).repeat(labels.shape[1]),
            cv=LeaveOneGroupOut(),
            n_permutations=permutations,
            scoring="balanced_accuracy",
        )
        return accuracy, null

    def with_numpy() -> Test:
        random = np.random.default_rng(0)
        vectors = np.array([covariance.tangent_vectors(epochs(own), RATE) for own in signals])
        shuffles = (random.permuted(labels, axis=1) for _ in range(permutations))
        null = [covariance.balanced_accuracy(vectors, own, random) for own in shuffles]
        return covariance.balanced_accuracy(vectors, labels, random), np.array(null)

    return [Peer("pyriemann", with_pyriemann, check), Peer("NumPy", with_numpy, check, kind=TUNED)]
