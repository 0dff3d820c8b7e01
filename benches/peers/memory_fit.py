"""The memory diffusion model with lapses, fitted to each subject."""

import numpy as np
from scipy import optimize, special

from . import TUNED, Array, Arrays, Peer, difference
from .tuned.memory_fit import (
    LOWER,
    UPPER,
    Conditions,
    cross_entropies,
    cross_entropies_from,
    workmem_starts,
)


def tally(inputs: Arrays) -> tuple[Conditions, Array]:
    """The distinct conditions, and each subject's count of "different" answers in each."""
    shown = inputs["delays"] + 1j * inputs["distances"]
    distinct = np.unique(shown)
    members = (shown[:, None] == distinct).astype(float)
    conditions = Conditions(distinct.real.copy(), distinct.imag.copy(), members.sum(axis=0))
    return conditions, inputs["different"] @ members


def loss(point: Array, conditions: Conditions, different: Array) -> float:
    noise, threshold, lapse = point
    near, far = conditions.edges(noise, threshold)
    rate = lapse + (1 - 2 * lapse) * (special.ndtr(near) + special.ndtr(far))
    return -float(different @ np.log(rate) + (conditions.trials - different) @ np.log1p(-rate))


def peers(inputs: Arrays) -> list[Peer[Array]]:
    def with_scipy() -> Array:
        """L-BFGS-B on the closed form, from 8 random starts."""
        conditions, subjects = tally(inputs)
        starts = np.random.default_rng(0).uniform(LOWER, UPPER, (8, 3))
        bounds = optimize.Bounds(LOWER, UPPER)
        losses = [
            [optimize.minimize(loss, x, (conditions, subject), bounds=bounds).fun for x in starts]
            for subject in subjects
        ]
        return np.asarray(np.min(losses, axis=1))

    def from_as_many_starts() -> Array:
        conditions, subjects = tally(inputs)
        return cross_entropies_from(workmem_starts(conditions), conditions, subjects)

    def check(losses: Array, ours: Arrays) -> float:
        return difference(losses, ours["cross_entropy"], at_most=1e-3)

    return [
        Peer("SciPy", with_scipy, check),
        Peer("NumPy", lambda: cross_entropies(*tally(inputs)), check, kind=TUNED),
        Peer("NumPy, from as many starts as workmem", from_as_many_starts, check, kind=TUNED),
    ]
