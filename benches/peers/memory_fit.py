"""The memory diffusion model with lapses: L-BFGS-B on the closed form, 8 starts per subject."""

import numpy as np
from scipy import optimize, special

from . import Array, Arrays, Peer, difference

BOUNDS = np.array([[0.1, 30], [0, 40], [1e-9, 0.49]])


def peers(inputs: Arrays) -> list[Peer[list[float]]]:
    shown = np.stack([inputs["delays"], inputs["distances"]])
    (delay, distance), condition, counts = np.unique(
        shown, axis=1, return_inverse=True, return_counts=True
    )
    subjects = [np.bincount(condition.ravel(), answers) for answers in inputs["different"]]
    starts = np.random.default_rng(0).uniform(BOUNDS[:, 0], BOUNDS[:, 1], (8, 3))

    def loss(point: Array, different: Array) -> float:
        noise, threshold, lapse = point
        spread = noise * np.sqrt(delay)
        rule = special.ndtr((distance - threshold) / spread)
        rule += special.ndtr((-distance - threshold) / spread)
        rate = lapse + (1 - 2 * lapse) * rule
        return -float(different @ np.log(rate) + (counts - different) @ np.log1p(-rate))

    def run() -> list[float]:
        return [
            min(optimize.minimize(loss, start, (subject,), bounds=BOUNDS).fun for start in starts)
            for subject in subjects
        ]

    def check(losses: list[float], ours: Arrays) -> float:
        return difference(losses, ours["cross_entropy"], at_most=1e-3)

    return [Peer("SciPy", run, check)]
