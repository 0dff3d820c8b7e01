"""The mouse electome of four regions of one channel, for phases of 1 s."""

from collections.abc import Callable
from itertools import combinations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, signal

from .. import Array, Complex, DisagreementError
from . import wilson
from .arithmetic import squared_magnitude
from .pac import analytic_gain

# From one trial's tapered signals, as phases × channels × tapers × samples: Granger causality
# forward and back, then PDC likewise, each as phases × pairs × frequencies.
Directed = Callable[[Array], list[Array]]

RATE, SAMPLES, POINTS = 1000, 1000, 1024
BINS = slice(1, 50)
HERTZ = fft.rfftfreq(POINTS, 1 / RATE)[BINS]
THETA, GAMMA = (5, 12), (30, 48)
BANDS = (1, 4), THETA, (15, 30), GAMMA
FIRST, SECOND = np.array(list(combinations(range(4), 2))).T
# The samples that the PAC filters read on each side of a phase, and the length of their transform.
CONTEXT, PAC_POINTS = 700, 2560
# The samples in a segment for wPLI, and between the starts of two.
SEGMENT, STEP = 600, 6
# So many frequencies of all pairs are factorised at once, which keeps them in the cache.
BATCH_POINTS = 6 * POINTS
# A tighter tolerance gains nothing, because the grid then limits the accuracy.
TOLERANCE = 1e-2


def summaries(spectra: Array) -> Array:
    """Replaces the frequency axis by each band's mean, and theta's peak and peak frequency."""
    inside = [(low <= HERTZ) & (high >= HERTZ) for low, high in BANDS]
    theta = spectra[..., inside[1]]
    means = [spectra[..., band].mean(-1) for band in inside]
    return np.stack([*means, theta.max(-1), HERTZ[inside[1]][theta.argmax(-1)]], -1)


def power_and_coherence(phases: Array, tapers: Array) -> tuple[Array, Array]:
    spectra = fft.rfft(phases[..., None, :] * tapers, POINTS)[..., BINS]
    power = squared_magnitude(spectra).mean(-2)
    cross = (spectra[:, FIRST] * spectra[:, SECOND].conj()).mean(-2)
    coherence = np.abs(cross) / np.sqrt(power[:, FIRST] * power[:, SECOND])
    return 10 * np.log10(2 * power / RATE), coherence


def tapered_waves() -> Array:
    """One product with these centres, tapers and transforms a segment, faster than an FFT."""
    waves = np.exp(-2j * np.pi * np.outer(np.arange(SEGMENT), HERTZ) / RATE)
    waves *= np.hanning(SEGMENT)[:, None]
    return np.asarray((waves - waves.mean(axis=0)).view(float))


def wpli(phases: Array, waves: Array) -> Array:
    segments = sliding_window_view(phases, SEGMENT, axis=-1)[..., ::STEP, :]
    spectra = (segments.reshape(-1, SEGMENT) @ waves).view(complex)
    spectra = spectra.reshape(*segments.shape[:-1], -1)
    lags = (spectra[:, FIRST] * spectra[:, SECOND].conj()).imag
    return np.asarray(np.abs(lags.sum(-2)) / np.abs(lags).sum(-2))


def directed(tapered: Array, fineness: int) -> list[Array]:
    """Factorises on a grid that is `fineness` times as fine as that of the result."""
    spectra = fft.rfft(tapered, fineness * POINTS)
    power = squared_magnitude(spectra).sum(-2)
    bins = slice(BINS.start * fineness, BINS.stop * fineness, fineness)
    result = np.empty((4, len(tapered), len(FIRST), len(HERTZ)))
    everything = np.indices(result.shape[1:3]).reshape(2, -1)
    batches = min(everything.shape[1], everything.shape[1] * spectra.shape[-1] // BATCH_POINTS)
    for phase, pair in np.array_split(everything, batches, axis=1):
        first, second = (phase, FIRST[pair]), (phase, SECOND[pair])
        cross = (spectra[first] * spectra[second].conj()).sum(-2)
        factor = wilson.factorize(power[first], power[second], cross, TOLERANCE)
        result[:, phase, pair] = *wilson.granger(factor, bins), *wilson.pdc(factor, bins)
    return list(result)


def band_gain(band: tuple[int, int]) -> Array:
    taps = signal.firwin(3 * RATE // band[0] | 1, band, pass_zero=False, fs=RATE)
    return analytic_gain(taps, PAC_POINTS)


def coupling(surrounded: Array, slow: Array, fast: Array) -> Array:
    """Phases × phase channel × amplitude channel."""

    def phasors(spectrum: Complex) -> Complex:
        analytic = fft.ifft(spectrum * slow, PAC_POINTS)[..., CONTEXT : CONTEXT + SAMPLES]
        return np.asarray(analytic / np.abs(analytic))

    spectrum = fft.rfft(surrounded - surrounded.mean(-1, keepdims=True), PAC_POINTS)
    envelope = fft.rfft(np.abs(fft.ifft(spectrum * fast, PAC_POINTS)))
    envelope[..., 0] = 0
    return np.abs(phasors(spectrum) @ phasors(envelope).conj().swapaxes(-1, -2)) / SAMPLES


def electome(data: Array, windows: Array, directed: Directed) -> tuple[Array, Array]:
    """The connections' and the regions' features, as trials × sites × phases × columns."""
    starts = np.rint(windows[..., 0] * RATE).astype(int)
    stretches = sliding_window_view(data, SAMPLES + 2 * CONTEXT, axis=-1).swapaxes(0, 1)
    # In a phase of 1 s, local detrending removes one straight line.
    phases = signal.detrend(stretches[..., CONTEXT:-CONTEXT][starts - CONTEXT])
    is_extreme = np.abs(phases) > 5 * phases.std((0, 1, 3), keepdims=True)
    if is_extreme.mean((1, 3)).max() > 0.1:
        raise DisagreementError("only the peer rejects a trial")
    wide, narrow = signal.windows.dpss(SAMPLES, 9, 17), signal.windows.dpss(SAMPLES, 2, 3)
    slow, fast, waves = band_gain(THETA), band_gain(GAMMA), tapered_waves()
    connections, regions = [], []
    # One trial's phases, channels and segments make a batch that stays in the cache.
    for trial, start in zip(phases, starts, strict=True):
        power, coherence = power_and_coherence(trial, wide)
        spectra = [coherence, wpli(trial, waves), *directed(trial[..., None, :] * narrow)]
        pac = coupling(stretches[start - CONTEXT], slow, fast)
        between = pac[:, FIRST, SECOND], pac[:, SECOND, FIRST]
        connections.append(np.dstack([*map(summaries, spectra), *between]))
        regions.append(np.dstack([summaries(power), pac.diagonal(axis1=1, axis2=2)]))
    return np.swapaxes(connections, 1, 2), np.swapaxes(regions, 1, 2)
