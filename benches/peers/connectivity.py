"""Coherence and wPLI of all pairs over trials, with a Hann taper, at 1-100 Hz."""

from typing import Any

import numpy as np
from mne_connectivity import spectral_connectivity_epochs
from scipy import fft

from . import TUNED, Array, Arrays, Peer, difference


def peers(inputs: Arrays) -> list[Peer[Any]]:
    data = inputs["data"]
    _, channels, samples = data.shape
    pairs = np.tril_indices(channels, -1)

    def check(coherence: Array, wpli: Array, ours: Arrays) -> float:
        expected = [ours["coherence"][pairs], ours["wpli"][pairs]]
        return difference([coherence, wpli], expected, at_most=1e-9)

    def with_numpy() -> list[tuple[Array, Array]]:
        spectra = fft.rfft(data * np.hanning(samples))[..., 1:101].transpose(2, 1, 0).copy()
        by_frequency = []
        for s in spectra:
            cross = s @ s.conj().T
            power = cross.diagonal().real
            re, im = s.real.copy(), s.imag.copy()
            lags = [np.abs(im[i] * re[:i] - re[i] * im[:i]).sum(1) for i in range(1, channels)]
            wpli = np.abs(cross.imag[pairs]) / np.concatenate(lags)
            by_frequency.append((np.abs(cross) / np.sqrt(np.outer(power, power)), wpli))
        return by_frequency

    def check_numpy(by_frequency: list[tuple[Array, Array]], ours: Arrays) -> float:
        coherence, wpli = (np.stack(values, -1) for values in zip(*by_frequency, strict=True))
        return check(coherence[pairs], wpli, ours)

    def with_mne() -> object:
        return spectral_connectivity_epochs(
            data, method=["coh", "wpli"], mode="fourier", sfreq=1e3, fmin=1, fmax=100, verbose=False
        )

    def check_mne(results: list[Any], ours: Arrays) -> float:
        coherence, wpli = (result.get_data("dense")[pairs] for result in results)
        return check(coherence, wpli, ours)

    return [
        Peer("NumPy", with_numpy, check_numpy, kind=TUNED),
        Peer("mne-connectivity", with_mne, check_mne),
    ]
