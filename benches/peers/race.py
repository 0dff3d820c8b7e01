"""The accumulator race's joint density, averaged over 16 x 16 Gauss-Legendre nodes."""

import numpy as np
from scipy import special

from . import TUNED, Array, Arrays, Peer, difference

NOISE, THRESHOLD_WIDTH, GAIN_WIDTH = 12.2775, 118.04, 2.4952


def peers(inputs: Arrays) -> list[Peer[Array]]:
    times = inputs["times"]

    def run() -> Array:
        nodes, weights = np.polynomial.legendre.leggauss(16)
        # Mirrored units have the same drift, so the middle unit and one side are enough.
        tuning = np.exp(-0.5 * np.linspace(0, 4, 6) ** 2)[:, None]
        spread = NOISE * np.sqrt(times)
        scale = 1 / (spread * times * np.sqrt(2 * np.pi))
        joint = np.zeros((tuning.size, times.size))
        for row, column in np.ndindex(nodes.size, nodes.size):
            drift = (2 + GAIN_WIDTH / 2 * nodes[row]) * tuning
            threshold = 200 + THRESHOLD_WIDTH / 2 * nodes[column]
            gap = (threshold - drift * times) / spread
            reflected = special.ndtr(gap - 2 * threshold / spread)
            survival = special.ndtr(gap) - np.exp(2 * drift * threshold / NOISE**2) * reflected
            hazard = threshold * scale * np.exp(-0.5 * gap * gap) / survival
            all_survive = survival[0] * survival[1:].prod(axis=0) ** 2
            joint += hazard * (weights[row] * weights[column] / 4 * all_survive)
        return np.concatenate([joint[:0:-1], joint])

    def check(joint: Array, ours: Arrays) -> float:
        return difference(joint, ours["joint"], at_most=1e-10)

    return [Peer("NumPy", run, check, kind=TUNED)]
