"""Pairwise Granger causality over trials, by Wilson's factorisation, with 3 DPSS tapers."""

from functools import partial

import numpy as np
from spectral_connectivity import Connectivity, Multitaper

from . import TUNED, Array, Arrays, Peer, difference
from .tuned.granger import pairwise


def peers(inputs: Arrays) -> list[Peer[Array]]:
    data = inputs["data"].transpose(2, 0, 1)

    def run(points: int = 1000, channels: int | None = None) -> Array:
        chosen = data[..., :channels]
        spectra = Multitaper(chosen, 1000.0, time_halfbandwidth_product=2, n_fft_samples=points)
        connectivity = Connectivity.from_multitaper(spectra)
        return np.asarray(connectivity.pairwise_spectral_granger_prediction())

    def in_our_layout(granger: Array) -> Array:
        return np.nan_to_num(granger.T[..., 0])  # The peer has NaN for 0, and reversed axes.

    def check(granger: Array, ours: Arrays) -> float:
        few = len(inputs["padded"])
        theirs, padded = in_our_layout(granger), in_our_layout(run(8000, few))[..., ::8]
        # On the timed grid the factor is not unique, so there we can only be as near to the peer
        # as it is to its own padded result.
        allowed = float(np.abs(theirs[:few, :few] - padded).max())
        difference(theirs[:few, :few], ours["granger"][:few, :few], at_most=allowed)
        return difference(padded, inputs["padded"], at_most=1e-5)

    def check_numpy(granger: Array, ours: Arrays) -> float:
        return difference(granger, ours["granger"], at_most=1e-6)

    return [
        Peer("spectral_connectivity", run, check),
        Peer("NumPy", partial(pairwise, inputs["data"]), check_numpy, kind=TUNED),
    ]
