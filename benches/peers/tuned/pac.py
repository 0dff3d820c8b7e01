"""Tort's modulation index, with the sums over phase bins as one sparse product."""

import numpy as np
from scipy import fft, signal, sparse

from .. import Array, Complex

BINS = 18


def analytic_gain(taps: Array, points: int) -> Array:
    """Turns a real signal's spectrum into that of its analytic signal, filtered both ways."""
    gain = np.abs(fft.rfft(taps, points)) ** 2
    gain[1:-1] *= 2
    return np.asarray(gain)


class FilterBank:
    """Analytic signals in any band, from one transform of the padded data."""

    # These are ours, because a Hilbert transform sees the whole padded signal.
    PADDING, POINTS = 1000, 6144

    def __init__(self, data: Array, rate: float, margin: int) -> None:
        padded = np.pad(data, [(0, 0), (self.PADDING,) * 2], "reflect", reflect_type="odd")
        self.spectrum = fft.rfft(padded - padded.mean(-1, keepdims=True), self.POINTS)
        self.kept = slice(self.PADDING + margin, self.PADDING + data.shape[-1] - margin)
        self.rate = rate

    def analytic(self, band: list[int], cycles: int) -> Complex:
        length = int(self.rate * max(cycles / band[0], 2 / (band[1] - band[0]))) | 1
        taps = signal.firwin(length, band, pass_zero=False, fs=self.rate)
        filtered = self.spectrum * analytic_gain(taps, self.POINTS)
        return np.asarray(fft.ifft(filtered, self.POINTS)[:, self.kept])


def modulation(phase: Array, amplitude: Array, shifts: list[int]) -> Array:
    """From one trial's bands × samples, to shifts × phase bands × amplitude bands."""
    bands, samples = phase.shape
    bins = np.minimum(((phase + np.pi) * (BINS / (2 * np.pi))).astype(int), BINS - 1)
    rows = (bins + BINS * np.arange(bands)[:, None]).ravel()
    columns = np.tile(np.arange(samples), bands)
    members = sparse.csr_array((np.ones(rows.size), (rows, columns)), (bands * BINS, samples))
    # In two copies of the amplitudes, every circular shift is a contiguous slice.
    twice = np.ascontiguousarray(np.tile(amplitude.T, (2, 1)))
    sums = np.array([members @ twice[shift : shift + samples] for shift in shifts])
    shares = (sums / members.sum(axis=1)[:, None]).reshape(len(shifts), bands, BINS, -1)
    shares /= shares.sum(axis=2, keepdims=True)
    return np.asarray(1 + (shares * np.log(shares)).sum(axis=2) / np.log(BINS))


def index_and_z(phase: Array, amplitude: Array, surrogates: int) -> tuple[Array, Array]:
    """From bands × trials × samples, to trials × phase bands × amplitude bands."""
    _, trials, samples = phase.shape
    shifts = np.random.default_rng(0).integers(samples, size=(trials, surrogates))
    indices = [modulation(phase[:, t], amplitude[:, t], [0, *shifts[t]]) for t in range(trials)]
    observed, null = np.split(np.stack(indices, axis=1), [1])
    return observed[0], (observed[0] - null.mean(axis=0)) / null.std(axis=0)
