"""Morlet power of each trial and channel: 1-48 Hz, 3 cycles, steps of 10 ms."""

from typing import Any

import numpy as np
from mne.time_frequency import tfr_array_morlet

from . import TUNED, Array, Arrays, Peer, difference
from .tuned import morlet

RATE, CYCLES, STEP = 1000.0, 3, 10
FREQUENCIES = np.arange(1.0, 49.0)


def peers(inputs: Arrays) -> list[Peer[Any]]:
    def with_mne() -> Array:
        power = tfr_array_morlet(
            inputs["data"], RATE, FREQUENCIES, CYCLES, zero_mean=True, decim=STEP, output="power"
        )
        return np.asarray(power)

    def with_numpy() -> Array:
        return morlet.power(inputs["data"], RATE, FREQUENCIES, CYCLES, STEP)

    def check(power: Array, ours: Arrays) -> float:
        return difference(np.log(power), np.log(ours["power"]), at_most=1e-9)

    return [Peer("MNE", with_mne, check), Peer("NumPy", with_numpy, check, kind=TUNED)]
