"""The photos to fit on, and those to validate on."""

from typing import NamedTuple

from skinseg.datasets.dataset import Dataset
from skinseg.training.drafts import known_drafts, warn_of_drafts
from skinseg.training.sampling import Census, take_census
from skinseg.training.tuning import hold_out


class Parts(NamedTuple):
    fitted: Census
    held: Census | None
    apart: bool  # there are validation photos, and none of them is fitted


def take_parts(
    main: Dataset, other: Dataset | None = None, share: float | None = None, seed: int = 0
) -> Parts:
    """Check the photos. Validate on `other`, or else on a `share` of `main`."""
    fitted, held = take_census(main), take_census(other) if other else None
    for census in filter(None, (fitted, held)):
        warn_of_drafts(census.dataset, [pair.name for pair in known_drafts(census.dataset)])
    if held:
        return Parts(fitted, held, main.without(held.dataset) == main.pairs)
    if share:
        return Parts(*hold_out(fitted, share, seed), True)
    return Parts(fitted, None, False)
