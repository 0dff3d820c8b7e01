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
    diagonal += damping[:, None] * (diagonal + 1e-3)
    return np.linalg.solve(system, -(gradient * is_free)[..., None])[..., 0].astype(float)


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
