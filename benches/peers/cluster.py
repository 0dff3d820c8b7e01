"""A two-sided one-sample cluster test of smooth maps, with 10,000 sign flips."""

from functools import partial

import mne
import numpy as np

from . import TUNED, Array, Arrays, Peer, difference
from .tuned.cluster import masses_and_p

FLIPS = 10_000


def peers(inputs: Arrays) -> list[Peer[tuple[Array, Array]]]:
    maps = inputs["maps"]

    def run(adjacency: object) -> tuple[Array, Array]:
        t, clusters, p, _ = mne.stats.permutation_cluster_1samp_test(
            maps, n_permutations=FLIPS, adjacency=adjacency, seed=0, verbose=False
        )
        return np.array([t[cluster].sum() for cluster in clusters]), p

    def check(theirs: tuple[Array, Array], ours: Arrays) -> float:
        mass, p = theirs
        order = np.argsort(-np.abs(mass))
        difference(mass[order], ours["mass"], at_most=1e-8)
        # Each side draws its own flips: this is four standard errors at p = 0.5.
        return difference(p[order], ours["p"], at_most=0.03)

    lattice = mne.stats.combine_adjacency(*maps.shape[1:])
    return [
        Peer("MNE", partial(run, None), check),
        Peer("MNE with adjacency", partial(run, lattice), check),
        Peer("NumPy", partial(masses_and_p, maps, FLIPS), check, kind=TUNED),
    ]
