"""A one-sample cluster test that labels many maps at once, and computes t only in clusters."""

import numpy as np
from scipy import ndimage, stats

from .. import Array

# So many sign flips are labelled at once, which keeps their maps in the cache.
BATCH = 100


def masses_and_p(maps: Array, flips: int) -> tuple[Array, Array]:
    """Each cluster's signed mass, and its two-sided p."""
    subjects, *shape = maps.shape
    values = maps.reshape(subjects, -1)
    # No flip changes a cell's sum of squares, so a threshold on t is a threshold on its sum.
    squares = subjects * (values**2).sum(axis=0)
    critical = stats.t.ppf(0.975, subjects - 1)
    threshold = critical * np.sqrt(squares / (subjects - 1 + critical**2))
    within_a_map = np.zeros((3, 3, 3), bool)
    within_a_map[1] = ndimage.generate_binary_structure(2, 1)

    def clusters(sums: Array) -> tuple[Array, Array]:
        """The masses of the positive clusters of several maps, and each map's largest."""
        is_above = sums > threshold
        labels = ndimage.label(is_above.reshape(-1, *shape), within_a_map)[0]
        found = np.flatnonzero(is_above)
        which_map, cell = np.divmod(found, len(squares))
        label, total = labels.ravel()[found], sums.ravel()[found]
        masses = np.bincount(label, total * np.sqrt((subjects - 1) / (squares[cell] - total**2)))
        largest = np.zeros(len(sums))
        np.maximum.at(largest, which_map, masses[label])
        return masses[1:].astype(float), largest

    random, null = np.random.default_rng(0), []
    for _ in range(flips // BATCH):
        sums = random.choice([-1.0, 1.0], (BATCH, subjects)) @ values
        positive = clusters(sums)[1]
        null.append(np.maximum(positive, clusters(np.negative(sums, out=sums))[1]))
    sums = values.sum(axis=0, keepdims=True)
    masses = np.concatenate([clusters(sums)[0], -clusters(-sums)[0]])
    return masses, (np.concatenate(null) >= np.abs(masses)[:, None]).mean(axis=1)
