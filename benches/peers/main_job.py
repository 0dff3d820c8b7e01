"""The electome of four regions, then a decoder with permutations for each connection and region."""

import time
from dataclasses import dataclass
from functools import partial
from itertools import combinations

import numpy as np
from imblearn.over_sampling import SMOTE
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft, signal
from sklearn.covariance import ledoit_wolf_shrinkage
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.ensemble import BaggingClassifier
from sklearn.metrics import balanced_accuracy_score
from sklearn.model_selection import RepeatedStratifiedKFold
from sklearn.preprocessing import MinMaxScaler
from spectral_connectivity.minimum_phase_decomposition import minimum_phase_decomposition

from . import Array, Arrays, Complex, DisagreementError, Peer, difference

RATE, SAMPLES, POINTS = 1000, 1000, 1024
BINS = slice(1, 50)
HERTZ = fft.rfftfreq(POINTS, 1 / RATE)[BINS]
THETA, GAMMA = (5, 12), (30, 48)
BANDS = (1, 4), THETA, (15, 30), GAMMA
FIRST, SECOND = np.array(list(combinations(range(4), 2))).T
# The samples that the PAC filters read on each side of a phase, and the length of their transform.
CONTEXT, PAC_POINTS = 700, 2560
# A connection's columns in one phase: 6 summaries each of Granger and PDC in both directions.
CONNECTION_COLUMNS, DIRECTED = 38, slice(12, 36)
# The trials whose features the peer computes. The step is coprime to that of the errors.
SAMPLED = slice(None, None, 16)
# On this grid the peer's Granger causality is as accurate as ours. It is slow, so it gets fewer.
FINE, SAMPLED_FINE = 16, slice(None, None, 128)


def summaries(spectra: Array) -> Array:
    """Replaces the frequency axis by each band's mean, and theta's peak and peak frequency."""
    inside = [(low <= HERTZ) & (high >= HERTZ) for low, high in BANDS]
    theta = spectra[..., inside[1]]
    means = [spectra[..., band].mean(-1) for band in inside]
    return np.stack([*means, theta.max(-1), HERTZ[inside[1]][theta.argmax(-1)]], -1)


def power_and_coherence(phases: Array, tapers: Array) -> tuple[Array, Array]:
    spectra = fft.rfft(phases[..., None, :] * tapers, POINTS)[..., BINS]
    power = (spectra.real**2 + spectra.imag**2).mean(-2)
    cross = (spectra[:, FIRST] * spectra[:, SECOND].conj()).mean(-2)
    coherence = np.abs(cross) / np.sqrt(power[:, FIRST] * power[:, SECOND])
    return 10 * np.log10(2 * power / RATE), coherence


def wpli(phases: Array) -> Array:
    segments = sliding_window_view(phases, 600, axis=-1)[..., ::6, :]
    tapered = (segments - segments.mean(-1, keepdims=True)) * np.hanning(600)
    spectra = fft.rfft(tapered, POINTS)[..., BINS]
    lags = (spectra[:, FIRST] * spectra[:, SECOND].conj()).imag
    return np.asarray(np.abs(lags.sum(-2)) / np.abs(lags).sum(-2))


def directed(phases: Array, tapers: Array, fineness: int) -> list[Array]:
    """Granger forward and back, then PDC. The package's own methods would factorise for each."""
    spectra = fft.fft(phases[..., None, :] * tapers, fineness * POINTS).transpose(0, 3, 1, 2)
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


def analytic_gain(band: tuple[int, int]) -> Array:
    taps = signal.firwin(3 * RATE // band[0] | 1, band, pass_zero=False, fs=RATE)
    gain = np.abs(fft.rfft(taps, PAC_POINTS)) ** 2
    gain[1:-1] *= 2
    return np.asarray(gain)


def coupling(surrounded: Array, slow: Array, fast: Array) -> Array:
    """Phases × phase channel × amplitude channel."""

    def phasors(spectrum: Complex) -> Complex:
        analytic = fft.ifft(spectrum * slow, PAC_POINTS)[..., CONTEXT : CONTEXT + SAMPLES]
        return np.asarray(analytic / np.abs(analytic))

    spectrum = fft.rfft(surrounded - surrounded.mean(-1, keepdims=True), PAC_POINTS)
    envelope = fft.rfft(np.abs(fft.ifft(spectrum * fast, PAC_POINTS)))
    envelope[..., 0] = 0
    return np.abs(phasors(spectrum) @ phasors(envelope).conj().swapaxes(-1, -2)) / SAMPLES


def electome(data: Array, windows: Array, fineness: int = 1) -> tuple[Array, Array]:
    """The connections' and the regions' features, as trials × sites × phases × columns."""
    starts = np.rint(windows[..., 0] * RATE).astype(int)
    stretches = sliding_window_view(data, SAMPLES + 2 * CONTEXT, axis=-1).swapaxes(0, 1)
    # In a phase of 1 s, local detrending removes one straight line.
    phases = signal.detrend(stretches[..., CONTEXT:-CONTEXT][starts - CONTEXT])
    is_extreme = np.abs(phases) > 5 * phases.std((0, 1, 3), keepdims=True)
    if is_extreme.mean((1, 3)).max() > 0.1:
        raise DisagreementError("only the peer rejects a trial")
    wide, narrow = signal.windows.dpss(SAMPLES, 9, 17), signal.windows.dpss(SAMPLES, 2, 3)
    slow, fast = analytic_gain(THETA), analytic_gain(GAMMA)
    connections, regions = [], []
    # One trial's phases, channels and segments make a batch that stays in the cache.
    for trial, start in zip(phases, starts, strict=True):
        power, coherence = power_and_coherence(trial, wide)
        spectra = [coherence, wpli(trial), *directed(trial, narrow, fineness)]
        pac = coupling(stretches[start - CONTEXT], slow, fast)
        between = pac[:, FIRST, SECOND], pac[:, SECOND, FIRST]
        connections.append(np.dstack([*map(summaries, spectra), *between]))
        regions.append(np.dstack([summaries(power), pac.diagonal(axis1=1, axis2=2)]))
    return np.swapaxes(connections, 1, 2), np.swapaxes(regions, 1, 2)


def accuracy(features: Array, labels: NDArray[np.bool_], random: np.random.RandomState) -> float:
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
class Output:
    connections: Array
    regions: Array
    accuracies: Array
    electome_seconds: float


def peers(inputs: Arrays) -> list[Peer[Output]]:
    kept = inputs["kept"].astype(int)
    data, windows, labels = inputs["data"], inputs["windows"][kept], inputs["labels"][kept] > 0
    trials = len(labels)
    between, within = np.split(inputs["features"], [len(FIRST) * 4 * CONNECTION_COLUMNS], axis=1)
    between, within = between.reshape(trials, len(FIRST), 4, -1), within.reshape(trials, 4, 4, -1)

    def run(sampled: slice, fineness: int) -> Output:
        """The electome of a sample of trials. The decoders need all, so they get our features."""
        start = time.perf_counter()
        connections, regions = electome(data, windows[sampled], fineness)
        seconds = time.perf_counter() - start
        random = np.random.RandomState(0)
        shuffled = [random.permutation(labels) for _ in range(int(inputs["permutations"]))]
        accuracies = [
            [accuracy(site.reshape(trials, -1), y, random) for y in [labels, *shuffled]]
            for site in [*between.swapaxes(0, 1), *within.swapaxes(0, 1)]
        ]
        return Output(connections, regions, np.array(accuracies), seconds)

    def skipped_seconds(output: Output) -> float:
        return output.electome_seconds * (trials / len(output.regions) - 1)

    def directed_values(features: Array) -> Array:
        """Without the peak frequencies, which jump when two peaks are nearly level."""
        return np.delete(features[..., DIRECTED], np.s_[5::6], -1)

    def check(output: Output, ours: Arrays) -> float:
        fine = electome(data, windows[:1, :1], FINE)[0]
        difference(directed_values(fine), directed_values(between[:1, :, :1]), at_most=0.005)
        # The timed grid is too coarse for one trial, and leaves some of the peer's values NaN.
        errors = np.abs(directed_values(output.connections) - directed_values(between[SAMPLED]))
        difference(np.nanmedian(errors), 0.0, at_most=0.05)

        # Each side draws its own folds, synthetic trials, subspaces and permutations.
        observed, chance = ours["accuracies"].T
        allowed = 1.6 / np.sqrt(trials)
        difference(output.accuracies[:, 0], observed, at_most=allowed)
        difference(output.accuracies[:, 1:].mean(), chance.mean(), at_most=allowed / 2)
        if min(output.accuracies[0, 0], observed[0]) < 0.5 + allowed:
            raise DisagreementError("the planted effect was missed")

        undirected = (np.delete(x, DIRECTED, -1) for x in (output.connections, between[SAMPLED]))
        return max(
            difference(*undirected, at_most=1e-8),
            difference(output.regions, within[SAMPLED], at_most=1e-8),
        )

    def check_fine(output: Output, ours: Arrays) -> float:
        theirs = directed_values(output.connections)
        errors = np.abs(theirs - directed_values(between[SAMPLED_FINE]))
        return difference(np.nanmedian(errors), 0.0, at_most=1e-4)

    return [
        Peer("Python, unpadded", partial(run, SAMPLED, 1), check, skipped_seconds),
        Peer("Python, padded", partial(run, SAMPLED_FINE, FINE), check_fine, skipped_seconds),
    ]
