"""Power of each trial and channel, with 7 DPSS tapers."""

from typing import Any

import numpy as np
from mne.time_frequency import psd_array_multitaper
from scipy import fft, signal

from . import TUNED, Array, Arrays, Peer, difference

RATE = 1000.0


def peers(inputs: Arrays) -> list[Peer[Any]]:
    data = inputs["data"]

    def with_numpy() -> list[Array]:
        tapers = signal.windows.dpss(data.shape[-1], 4, 7)
        spectra = (fft.rfft(trial[:, None] * tapers) for trial in data)
        return [(s.real**2 + s.imag**2).mean(1) for s in spectra]

    def check_numpy(two_sided: list[Array], ours: Arrays) -> float:
        density = np.array(two_sided) / RATE
        density[..., 1:-1] *= 2
        return difference(np.log(density), np.log(ours["power"]), at_most=1e-9)

    def with_mne() -> Array:
        return np.asarray(psd_array_multitaper(data, RATE, bandwidth=4.0, verbose=False)[0])

    def check_mne(power: Array, ours: Arrays) -> float:
        # MNE's tapers are periodic, and weighted by eigenvalues that go down to 0.94.
        return difference(np.log(power / RATE), np.log(ours["power"]), at_most=0.1)

    return [Peer("NumPy", with_numpy, check_numpy, kind=TUNED), Peer("MNE", with_mne, check_mne)]
