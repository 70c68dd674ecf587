"""Merging support points that nearly coincide."""

import numpy as np

from skinseg._jit import kernel
from skinseg._types import Array, Floats


@kernel
def near_groups(places: Floats, radius: float) -> Array:
    """Label each place with the first group whose founder is within `radius`."""
    groups, founders = np.empty(len(places), np.int64), np.empty(len(places), np.int64)
    count = 0
    for i in range(len(places)):
        groups[i] = founders_seen = count
        for group in range(founders_seen):
            distance = 0.0
            for k in range(places.shape[1]):
                distance += (places[i, k] - places[founders[group], k]) ** 2
            if distance < radius * radius:
                groups[i] = group
                break
        if groups[i] == count:
            founders[count] = i
            count += 1
    return groups


def merged(groups: Array, proportions: Floats, points: Floats) -> tuple[Floats, Floats]:
    """Replace each group by its centre of mass."""
    totals = np.bincount(groups, proportions).astype(np.float64)
    centres = np.zeros((len(totals), points.shape[1]))
    np.add.at(centres, groups, points * (proportions / totals[groups])[:, None])
    return totals, centres
