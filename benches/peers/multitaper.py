"""Power of each trial and channel, with 7 DPSS tapers."""

from typing import Any

import numpy as np
from mne.time_frequency import psd_array_multitaper
from scipy import signal

from . import TUNED, Array, Arrays, Peer, difference

RATE = 1000.0
# So many signals are transformed at once, which keeps them in the cache.
BATCH = 8


def peers(inputs: Arrays) -> list[Peer[Any]]:
    data = inputs["data"]

    def with_numpy() -> Array:
        tapers = np.ascontiguousarray(signal.windows.dpss(data.shape[-1], 4, 7))
        signals = data.reshape(-1, 1, data.shape[-1])
        sums = np.empty((len(signals), data.shape[-1] // 2 + 1))
        for start in range(0, len(signals), BATCH):
            parts = np.fft.rfft(signals[start : start + BATCH] * tapers).view(float)
            squares = np.einsum("stf,stf->sf", parts, parts)
            np.add(squares[:, ::2], squares[:, 1::2], out=sums[start : start + BATCH])
        return sums.reshape(*data.shape[:-1], -1)

    def check_numpy(sums: Array, ours: Arrays) -> float:
        density = sums / (7 * RATE)
        density[..., 1:-1] *= 2
        return difference(np.log(density), np.log(ours["power"]), at_most=1e-9)

    def with_mne() -> Array:
        return np.asarray(psd_array_multitaper(data, RATE, bandwidth=4.0, verbose=False)[0])

    def check_mne(power: Array, ours: Arrays) -> float:
        # MNE's tapers are periodic, and weighted by eigenvalues that go down to 0.94.
        return difference(np.log(power / RATE), np.log(ours["power"]), at_most=0.1)

    return [Peer("NumPy", with_numpy, check_numpy, kind=TUNED), Peer("MNE", with_mne, check_mne)]
