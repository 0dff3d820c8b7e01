"""Morlet power of each trial and channel: 1-48 Hz, 3 cycles, steps of 10 ms."""

from typing import Any

import numpy as np
from mne.time_frequency import tfr_array_morlet

from . import Array, Arrays, Peer, difference

RATE = 1000.0


def peers(inputs: Arrays) -> list[Peer[Any]]:
    def with_mne() -> Array:
        frequencies = np.arange(1.0, 49.0)
        power = tfr_array_morlet(
            inputs["data"], RATE, frequencies, 3, zero_mean=True, decim=10, output="power"
        )
        return np.asarray(power)

    def check(power: Array, ours: Arrays) -> float:
        return difference(np.log(power), np.log(ours["power"]), at_most=1e-9)

    return [Peer("MNE", with_mne, check)]
