"""Extended infomax of a mixture of peaked and flat sources, from whitening to time courses."""

from functools import partial

import numpy as np
from mne.preprocessing import infomax
from picard import picard

from . import Array, Arrays, Peer, difference


def peers(inputs: Arrays) -> list[Peer[Array]]:
    mixed, planted = inputs["mixed"], inputs["planted"]

    def run_mne() -> Array:
        centered = mixed - mixed.mean(axis=1, keepdims=True)
        variances, axes = np.linalg.eigh(centered @ centered.T / centered.shape[1])
        white = (axes / np.sqrt(variances)).T @ centered
        return np.asarray(infomax(white.T, extended=True, rng=0, verbose="error") @ white)

    def run_picard(*, ortho: bool) -> Array:
        return np.asarray(picard(mixed, ortho=ortho, extended=True, random_state=0)[2])

    def recovery(sources: Array) -> Array:
        correlations = np.corrcoef(planted, sources)[: len(planted), len(planted) :]
        return np.asarray(np.abs(correlations).max(axis=1))

    def check(sources: Array, ours: Arrays) -> float:
        found = recovery(ours["sources"])
        difference(found, np.ones_like(found), at_most=0.01)
        return difference(recovery(sources), found, at_most=0.005)

    return [
        Peer("MNE", run_mne, check),
        Peer("python-picard", partial(run_picard, ortho=False), check),
        Peer("python-picard orthogonal", partial(run_picard, ortho=True), check),
    ]
