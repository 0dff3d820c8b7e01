"""Pairwise Granger causality over trials, by Wilson's factorisation, with 3 DPSS tapers."""

import numpy as np
from spectral_connectivity import Connectivity, Multitaper

from . import Array, Arrays, Peer, difference


def peers(inputs: Arrays) -> list[Peer[Array]]:
    data = inputs["data"].transpose(2, 0, 1)

    def run() -> Array:
        spectra = Multitaper(data, sampling_frequency=1000.0, time_halfbandwidth_product=2)
        connectivity = Connectivity.from_multitaper(spectra)
        return np.asarray(connectivity.pairwise_spectral_granger_prediction())

    def check(granger: Array, ours: Arrays) -> float:
        theirs = np.nan_to_num(granger[0].T)  # The peer has NaN for 0, and reversed axes.
        # On an unpadded grid the factor is not unique: single bins of both tools are nearly 0.05
        # from the converged value. So those may differ by half of that, and the mean by far less.
        largest = difference(theirs, ours["granger"], at_most=0.025)
        difference(np.abs(theirs - ours["granger"]).mean(), 0.0, at_most=0.001)
        return largest

    return [Peer("spectral_connectivity", run, check)]
