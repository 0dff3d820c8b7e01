"""Tort's modulation index per trial, for 10 x 15 bands, with 50 surrogates."""

import numpy as np
from numpy.typing import NDArray
from scipy import signal
from tensorpac import Pac

from . import Array, Arrays, Peer, difference

RATE = 1000.0
PHASE = [[f - 1, f + 1] for f in range(4, 14)]
AMPLITUDE = [[f - 15, f + 15] for f in range(50, 200, 10)]
MARGIN = 170  # The reach of our longest amplitude filter.
PADDING, POINTS = 1000, 6144  # Ours, because a Hilbert transform sees the whole padded signal.


def analytic(data: Array, band: list[int], cycles: int) -> NDArray[np.complex128]:
    """Our filters, built from SciPy. Tensorpac's are too short to resolve a band of 2 Hz."""
    length = int(RATE * max(cycles / band[0], 2 / (band[1] - band[0]))) | 1
    taps = signal.firwin(length, band, pass_zero=False, fs=RATE)
    padded = np.pad(data, [(0, 0), (PADDING, PADDING)], "reflect", reflect_type="odd")
    spectrum = np.fft.rfft(padded - padded.mean(-1, keepdims=True), POINTS)
    filtered = np.fft.irfft(spectrum * np.abs(np.fft.rfft(taps, POINTS)) ** 2)
    kept = slice(PADDING + MARGIN, PADDING + data.shape[-1] - MARGIN)
    return np.asarray(signal.hilbert(filtered))[:, kept]


def peers(inputs: Arrays) -> list[Peer[Array]]:
    data = inputs["data"][:, 0]
    options = {"n_perm": 50, "n_jobs": 1, "random_state": 0, "verbose": False}

    def estimator() -> Pac:
        return Pac((2, 2, 4), PHASE, AMPLITUDE, verbose=False)

    def run() -> Array:
        return np.asarray(estimator().filterfit(RATE, data, **options))

    def check(timed: Array, ours: Arrays) -> float:
        difference(np.corrcoef(timed.T.ravel(), ours["z"].ravel())[0, 1], 1, at_most=0.5)
        phase = np.angle([analytic(data, band, 3) for band in PHASE])
        amplitude = np.abs([analytic(data, band, 6) for band in AMPLITUDE])
        index, z, single = np.empty_like(ours["z"]), np.empty_like(ours["z"]), estimator()
        # One phase at a time: tensorpac divides a bin's sum by its count over all bands and trials.
        for trial, band in np.ndindex(z.shape[:2]):
            scores = single.fit(phase[band, trial][None, None], amplitude[:, [trial]], **options)
            index[trial, band], z[trial, band] = single.pac.ravel(), scores.ravel()
        # Each side draws its own shifts, so single z-scores differ.
        difference(np.median(np.abs(z - ours["z"])), 0, at_most=0.25)
        return difference(index, ours["index"], at_most=1e-9)

    return [Peer("tensorpac", run, check)]
