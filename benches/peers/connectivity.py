"""Coherence and wPLI of all pairs over trials, with a Hann taper, at 1-100 Hz."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from mne_connectivity import spectral_connectivity_epochs

from . import TUNED, Array, Arrays, Peer, difference
from .tuned.connectivity import coherence_and_wpli


def peers(inputs: Arrays) -> list[Peer[Any]]:
    data = inputs["data"]
    pairs = np.tril_indices(data.shape[1], -1)

    def check(measures: Sequence[Array], ours: Arrays) -> float:
        return difference(measures, [ours["coherence"][pairs], ours["wpli"][pairs]], at_most=1e-9)

    def with_mne() -> object:
        return spectral_connectivity_epochs(
            data, method=["coh", "wpli"], mode="fourier", sfreq=1e3, fmin=1, fmax=100, verbose=False
        )

    def check_mne(results: list[Any], ours: Arrays) -> float:
        return check([result.get_data("dense")[pairs] for result in results], ours)

    return [
        Peer("NumPy", lambda: coherence_and_wpli(data, slice(1, 101)), check, kind=TUNED),
        Peer("mne-connectivity", with_mne, check_mne),
    ]
