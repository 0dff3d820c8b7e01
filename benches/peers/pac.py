"""Tort's modulation index per trial, for 10 x 15 bands, with 50 surrogates."""

from typing import Any

import numpy as np
from tensorpac import Pac

from . import TUNED, Array, Arrays, Peer, difference
from .tuned.pac import FilterBank, index_and_z

RATE, SURROGATES = 1000.0, 50
PHASE = [[f - 1, f + 1] for f in range(4, 14)]
AMPLITUDE = [[f - 15, f + 15] for f in range(50, 200, 10)]
MARGIN = 170  # The reach of our longest amplitude filter.


def phase_and_amplitude(data: Array) -> tuple[Array, Array]:
    """By our filters, built from SciPy. Tensorpac's are too short to resolve a band of 2 Hz."""
    bank = FilterBank(data, RATE, MARGIN)
    phase = np.array([np.angle(bank.analytic(band, 3)) for band in PHASE])
    return phase, np.array([np.abs(bank.analytic(band, 6)) for band in AMPLITUDE])


def check(theirs: tuple[Array, Array], ours: Arrays) -> float:
    index, z = theirs
    # Each side draws its own shifts, so single z-scores differ.
    difference(np.median(np.abs(z - ours["z"])), 0, at_most=0.25)
    return difference(index, ours["index"], at_most=1e-9)


def peers(inputs: Arrays) -> list[Peer[Any]]:
    data = inputs["data"][:, 0]
    options = {"n_perm": SURROGATES, "n_jobs": 1, "random_state": 0, "verbose": False}

    def estimator() -> Pac:
        return Pac((2, 2, 4), PHASE, AMPLITUDE, verbose=False)

    def with_tensorpac() -> Array:
        return np.asarray(estimator().filterfit(RATE, data, **options))

    def check_tensorpac(timed: Array, ours: Arrays) -> float:
        difference(np.corrcoef(timed.T.ravel(), ours["z"].ravel())[0, 1], 1, at_most=0.5)
        phase, amplitude = phase_and_amplitude(data)
        index, z, single = np.empty_like(ours["z"]), np.empty_like(ours["z"]), estimator()
        # One phase at a time: tensorpac divides a bin's sum by its count over all bands and trials.
        for trial, band in np.ndindex(z.shape[:2]):
            scores = single.fit(phase[band, trial][None, None], amplitude[:, [trial]], **options)
            index[trial, band], z[trial, band] = single.pac.ravel(), scores.ravel()
        return check((index, z), ours)

    def with_numpy() -> tuple[Array, Array]:
        return index_and_z(*phase_and_amplitude(data), SURROGATES)

    return [
        Peer("tensorpac", with_tensorpac, check_tensorpac),
        Peer("NumPy", with_numpy, check, kind=TUNED),
    ]
