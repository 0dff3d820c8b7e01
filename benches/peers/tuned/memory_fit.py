"""The memory diffusion model: starts from a grid, then damped Gauss-Newton steps for all at once.

A point holds the memory noise, the threshold and the lapse rate.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from .. import Array

LOWER, UPPER = np.array([0.1, 0, 1e-9]), np.array([30, 40, 0.49])
# The loss can have a valley at each level of noise, so each row of noises gives its own start.
NOISES = np.geomspace(0.5, UPPER[0], 20).reshape(5, -1)
THRESHOLDS = np.linspace(1, UPPER[1], 27)
LAPSES = np.array([0.005, 0.03, 0.15])
# In nats: a start that is this much worse than the subject's best is dropped.
HOPELESS = 3.0
# In nats: a descent ends once its next step promises less than this.
TOLERANCE = 1e-6
MOST_STEPS = 100
# The default of `Search::Multistart`.
RANDOM_STARTS = 10


@dataclass(frozen=True)
class Conditions:
    delay: Array
    distance: Array
    trials: Array

    def edges(self, noise: Array, threshold: Array) -> tuple[Array, Array]:
        """By how many standard deviations the memory's mean lies beyond each threshold."""
        precision = 1 / (noise * np.sqrt(self.delay))
        return (self.distance - threshold) * precision, (-self.distance - threshold) * precision

    def starts(self, different: Array) -> tuple[Array, Array]:
        """Points and their losses, as subjects × rows of noises. One product scores the grid."""
        near, far = self.edges(NOISES[..., None, None, None], THRESHOLDS[:, None, None])
        rule = special.ndtr(near) + special.ndtr(far)
        rates = (LAPSES[:, None] + (1 - 2 * LAPSES[:, None]) * rule).reshape(-1, len(self.trials))
        log_same = np.log(1 - rates)
        losses = different @ (log_same - np.log(rates)).T - log_same @ self.trials
        losses = losses.reshape(len(different), len(NOISES), -1)
        grid = np.stack(np.meshgrid(NOISES, THRESHOLDS, LAPSES, indexing="ij"), -1)
        points = grid.reshape(len(NOISES), -1, 3)[np.arange(len(NOISES)), losses.argmin(-1)]
        return points, losses.min(-1)

    def evaluate(self, points: Array, different: Array) -> tuple[Array, Array, Array]:
        """Each point's loss, gradient and curvature."""
        noise, threshold, lapse = points.T[..., None]
        near, far = self.edges(noise, threshold)
        rule = special.ndtr(near) + special.ndtr(far)
        rate, same = lapse + (1 - 2 * lapse) * rule, self.trials - different
        loss = -np.vecdot(different, np.log(rate)) - np.vecdot(same, np.log(1 - rate))

        scale = (2 * lapse - 1) / (noise * np.sqrt(2 * np.pi))
        at_near, at_far = np.exp(-0.5 * near**2), np.exp(-0.5 * far**2)
        by_noise = scale * (at_near * near + at_far * far)
        by_threshold = scale * (at_near + at_far) / np.sqrt(self.delay)
        slopes = np.stack([by_noise, by_threshold, 1 - 2 * rule], axis=1)
        up, down = different / rate, same / (1 - rate)
        weights = up / rate + down / (1 - rate)
        curvature = (slopes * weights[:, None]) @ slopes.swapaxes(1, 2)
        return loss, np.matvec(slopes, down - up), curvature


def steps_from(points: Array, gradient: Array, curvature: Array, damping: Array) -> Array:
    """Levenberg and Marquardt's steps. A parameter that presses against its bound stays there."""
    is_free = np.where(gradient > 0, points > LOWER, points < UPPER)
    system = curvature * (is_free[:, None] & is_free[..., None])
    diagonal = np.einsum("pii->pi", system)
    # On a plateau the curvature is singular, so some damping must remain.
    diagonal += (damping[:, None] + 1e-12) * (diagonal + 1e-3)
    return np.asarray(np.linalg.solve(system, -(gradient * is_free)[..., None])[..., 0])


def descend(conditions: Conditions, points: Array, different: Array) -> Array:
    """The loss at the end of the descent from each point."""
    loss, gradient, curvature = conditions.evaluate(points, different)
    damping, active = np.full(len(points), 1e-2), np.arange(len(points))
    for _ in range(MOST_STEPS):
        steps = steps_from(points[active], gradient[active], curvature[active], damping[active])
        is_promising = -np.vecdot(steps, gradient[active]) > TOLERANCE
        active, steps = active[is_promising], steps[is_promising]
        if not active.size:
            break
        tried = np.clip(points[active] + steps, LOWER, UPPER)
        found = conditions.evaluate(tried, different[active])
        is_better = found[0] < loss[active]
        damping[active] *= np.where(is_better, 0.3, 10)
        for kept, new in zip((points, loss, gradient, curvature), (tried, *found), strict=True):
            kept[active[is_better]] = new[is_better]
    return loss


def cross_entropies(conditions: Conditions, different: Array) -> Array:
    """Each subject's least loss, from their count of "different" answers in each condition."""
    points, losses = conditions.starts(different)
    is_tried = losses < losses.min(axis=1, keepdims=True) + HOPELESS
    losses[is_tried] = descend(conditions, points[is_tried], different[is_tried.nonzero()[0]])
    return np.asarray(losses.min(axis=1))


def workmem_starts(conditions: Conditions) -> Array:
    """A Latin hypercube, and little noise with the threshold at each tested distance in reach."""
    random = np.random.default_rng(0)
    strata = random.permuted(np.tile(np.arange(RANDOM_STARTS), (len(LOWER), 1)), axis=1).T
    shares = (strata + random.random(strata.shape)) / RANDOM_STARTS
    shares[:, ::2] = 0.02 + 0.98 * shares[:, ::2] ** 2
    noise, _, lapse = LOWER + (UPPER - LOWER) * [0.01, 0, 0.2]
    tested = np.unique(conditions.distance[conditions.distance <= UPPER[1]])
    sharp = [[noise, max(distance, noise), lapse] for distance in tested]
    return np.vstack([LOWER + (UPPER - LOWER) * shares, sharp])


def cross_entropies_from(starts: Array, conditions: Conditions, different: Array) -> Array:
    """Each subject's least loss after a descent from every one of `starts`."""
    points = np.tile(starts, (len(different), 1))
    losses = descend(conditions, points, different.repeat(len(starts), axis=0))
    return np.asarray(losses.reshape(len(different), -1).min(axis=1))
