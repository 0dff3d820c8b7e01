"""The electome of four regions, then a decoder with permutations for each connection and region.

The two kinds of peer differ in the factorisation and the decoder. No package computes the rest.
"""

import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from imblearn.over_sampling import SMOTE
from scipy import fft
from sklearn.covariance import ledoit_wolf_shrinkage
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.ensemble import BaggingClassifier
from sklearn.metrics import balanced_accuracy_score
from sklearn.model_selection import RepeatedStratifiedKFold
from sklearn.preprocessing import MinMaxScaler
from spectral_connectivity.minimum_phase_decomposition import minimum_phase_decomposition

from . import PACKAGE, TUNED, Array, Arrays, DisagreementError, Kind, Mask, Peer, difference
from .tuned import subspace_lda
from .tuned.electome import BINS, FIRST, POINTS, SECOND, directed, electome

# A connection's columns in one phase: 6 summaries each of Granger and PDC in both directions.
CONNECTION_COLUMNS, DIRECTED = 38, slice(12, 36)
# On a grid so many times as fine, a peer's Granger causality is as accurate as ours.
FINE = 16


def package_directed(tapered: Array, fineness: int) -> list[Array]:
    """The package's own methods would factorise once for Granger causality and again for PDC."""
    spectra = fft.fft(tapered, fineness * POINTS).transpose(0, 3, 1, 2)
    pairs = spectra[:, :, np.stack([FIRST, SECOND], -1)].swapaxes(1, 2)
    cross = pairs @ pairs.conj().swapaxes(-1, -2)
    factor = np.reshape([minimum_phase_decomposition(c) for c in cross], cross.shape)
    at_lag_0 = factor.mean(-3, keepdims=True).real
    noise = at_lag_0 @ at_lag_0.swapaxes(-1, -2)
    transfer = np.abs(factor[:, :, ::fineness][:, :, BINS] @ np.linalg.inv(at_lag_0)) ** 2
    granger, pdc = [], []
    for source, target in (0, 1), (1, 0):
        own = noise[..., source, source] - noise[..., 0, 1] ** 2 / noise[..., target, target]
        power = cross[:, :, ::fineness][:, :, BINS, target, target].real
        granger.append(-np.log1p(-own * transfer[..., target, source] / power))
        pdc.append(np.sqrt(transfer[..., target, source] / transfer[..., target, :].sum(-1)))
    return granger + pdc


def package_accuracy(features: Array, labels: Mask, generator: np.random.Generator) -> float:
    random = np.random.RandomState(generator.bit_generator)
    truth, predicted = [], []
    folds = RepeatedStratifiedKFold(n_splits=5, n_repeats=2, random_state=random)
    for train, test in folds.split(features, labels):
        scaled = MinMaxScaler().fit(features[train]).transform(features)
        x, y = SMOTE(random_state=random).fit_resample(scaled[train], labels[train])
        # One shrinkage for all learners, as ours has. "auto" in each of them is slower.
        residuals = x - np.where(y[:, None], x[y].mean(0), x[~y].mean(0))
        unit = residuals.std(0)
        shrinkage = ledoit_wolf_shrinkage(residuals / unit, assume_centered=True)
        learner = LinearDiscriminantAnalysis(solver="lsqr", shrinkage=shrinkage)
        model = BaggingClassifier(
            learner, 30, max_features=0.5, bootstrap=False, random_state=random
        )
        predicted.extend(model.fit(x / unit, y).predict(scaled[test] / unit))
        truth.extend(labels[test])
    return float(balanced_accuracy_score(truth, predicted))


@dataclass(frozen=True)
class Tools:
    name: str
    kind: Kind
    directed: Callable[[Array, int], list[Array]]
    accuracy: Callable[[Array, Mask, np.random.Generator], float]


PACKAGES = Tools("Python", PACKAGE, package_directed, package_accuracy)
NUMPY = Tools("NumPy", TUNED, directed, subspace_lda.balanced_accuracy)


@dataclass(frozen=True)
class Output:
    connections: Array
    regions: Array
    accuracies: Array
    electome_seconds: float


def directed_values(features: Array) -> Array:
    """Without the peak frequencies, which jump when two peaks are nearly level."""
    return np.delete(features[..., DIRECTED], np.s_[5::6], -1)


def check_accuracies(theirs: Array, ours: Array, trials: int) -> None:
    """Each side draws its own folds, synthetic trials, subspaces and permutations."""
    observed, chance = ours.T
    allowed = 1.6 / np.sqrt(trials)
    difference(theirs[:, 0], observed, at_most=allowed)
    difference(theirs[:, 1:].mean(), chance.mean(), at_most=allowed / 2)
    if min(theirs[0, 0], observed[0]) < 0.5 + allowed:
        raise DisagreementError("the planted effect was missed")


def peer(inputs: Arrays, tools: Tools, *, is_padded: bool, step: int) -> Peer[Output]:
    """It computes the features of every `step`th trial. Its decoders need all, so they get ours."""
    kept = inputs["kept"].astype(int)
    data, windows, labels = inputs["data"], inputs["windows"][kept], inputs["labels"][kept] > 0
    trials = len(labels)
    between, within = np.split(inputs["features"], [len(FIRST) * 4 * CONNECTION_COLUMNS], axis=1)
    between, within = between.reshape(trials, len(FIRST), 4, -1), within.reshape(trials, 4, 4, -1)

    def features(chosen: Array, fineness: int) -> tuple[Array, Array]:
        return electome(data, chosen, lambda tapered: tools.directed(tapered, fineness))

    def run() -> Output:
        start = time.perf_counter()
        connections, regions = features(windows[::step], FINE if is_padded else 1)
        seconds = time.perf_counter() - start
        random = np.random.default_rng(0)
        shuffled = [random.permutation(labels) for _ in range(int(inputs["permutations"]))]
        accuracies = [
            [tools.accuracy(site.reshape(trials, -1), y, random) for y in [labels, *shuffled]]
            for site in [*between.swapaxes(0, 1), *within.swapaxes(0, 1)]
        ]
        return Output(connections, regions, np.array(accuracies), seconds)

    def skipped_seconds(output: Output) -> float:
        return output.electome_seconds * (trials / len(output.regions) - 1)

    def check(output: Output, ours: Arrays) -> float:
        check_accuracies(output.accuracies, ours["accuracies"], trials)
        undirected = (np.delete(x, DIRECTED, -1) for x in (output.connections, between[::step]))
        difference(*undirected, at_most=1e-8)
        difference(output.regions, within[::step], at_most=1e-8)

        fine = output.connections[:1, :, :1] if is_padded else features(windows[:1, :1], FINE)[0]
        difference(directed_values(fine), directed_values(between[:1, :, :1]), at_most=0.005)
        # The unpadded grid is too coarse for one trial, and leaves some values NaN.
        errors = np.abs(directed_values(output.connections) - directed_values(between[::step]))
        return difference(np.nanmedian(errors), 0.0, at_most=1e-4 if is_padded else 0.05)

    name = f"{tools.name}, {'padded' if is_padded else 'unpadded'}"
    return Peer(name, run, check, skipped_seconds, kind=tools.kind, is_less_accurate=not is_padded)


def peers(inputs: Arrays) -> list[Peer[Output]]:
    # The slower a peer, the fewer trials it gets. Each step is coprime to that of the errors.
    return [
        peer(inputs, PACKAGES, is_padded=False, step=16),
        peer(inputs, PACKAGES, is_padded=True, step=128),
        peer(inputs, NUMPY, is_padded=False, step=1),
        peer(inputs, NUMPY, is_padded=True, step=16),
    ]
