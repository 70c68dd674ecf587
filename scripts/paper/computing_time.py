"""The paper's computing times: each estimator on 500 points, for d = 2 to 6."""

import argparse
import time
from collections.abc import Callable
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from scripts.paper.replications import CHECKPOINTS, Log, add_log_options
from scripts.paper.simulation import draw, scenarios
from skinseg.density import DirichletKDE, DirichletMixture, IlrGaussianMixture, IlrKDE
from skinseg.density._ternary import new_figure

# From the quickest to the slowest, in the order that the paper reports for d ≤ 5.
ESTIMATORS: dict[str, Callable[[], Any]] = {
    "Dir-KDE": DirichletKDE,
    "Dir-AIC": partial(DirichletMixture, "aic", random_state=0),
    "ilr-MDE": partial(IlrGaussianMixture, random_state=0),
    "ilr-PI": partial(IlrKDE, "pi"),
    "ilr-CV": partial(IlrKDE, "cv"),
    "Dir-CV": partial(DirichletMixture, "cvkld", random_state=0),  # its fits give CVISE too
}
DIMENSIONS, POINTS, REPETITIONS = range(2, 7), 500, 5


def mixture_in(d: int) -> dict[str, Any]:
    """The tenth Gaussian mixture. Its components are round, so extending them is plain."""
    plane = next(
        s for s in scenarios() if (s["family"], s["number"], s["d"]) == ("gaussian", 10, 2)
    )
    means = np.pad(plane["means"], [(0, 0), (0, d - 2)])
    covariances = [matrix[0][0] * np.eye(d) for matrix in plane["covariances"]]
    return plane | {"d": d, "means": means, "covariances": covariances}


def seconds(seed: int, name: str, d: int, run: int) -> dict[str, float]:
    rows = draw(mixture_in(d), POINTS, run, seed)[1]
    if run == 0:
        ESTIMATORS[name]().fit(rows[:40])  # so that compiling is not timed
    start = time.perf_counter()
    ESTIMATORS[name]().fit(rows)
    return {"seconds": time.perf_counter() - start}


def draw_plot(means: dict[str, list[float]], path: Path) -> None:
    figure = new_figure(6, 3.6)
    ax = figure.subplots()
    for name, values in reversed(means.items()):
        ax.semilogy(DIMENSIONS, values, "o-" if name.startswith("Dir") else "s--", label=name)
    ax.set(xlabel="d", ylabel=f"Seconds for {POINTS} points", xticks=DIMENSIONS)
    ax.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
    figure.savefig(path, dpi=90, bbox_inches="tight")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--figure", type=Path, default=CHECKPOINTS / "times.png")
    add_log_options(parser, "times")
    options = parser.parse_args()
    log, seed = Log(options.log, options.minutes), options.seed
    cells = list(product(ESTIMATORS, DIMENSIONS, range(REPETITIONS)))
    results = [log.result([seed, *cell], partial(seconds, seed, *cell)) for cell in cells]
    if not all(results):
        log.say_what_is_left()
        return
    times = np.reshape([one["seconds"] for one in results], (len(ESTIMATORS), -1, REPETITIONS))
    means = dict(zip(ESTIMATORS, times.mean(2).tolist(), strict=True))
    print("seconds ", *(f"{f'd = {d}':>8}" for d in DIMENSIONS))
    for name, values in means.items():
        print(f"{name:8}", *(f"{value:8.3g}" for value in values))
    for column, d in enumerate(DIMENSIONS):
        order = np.argsort(times.mean(2)[:, column])
        print(f"d = {d}:", " < ".join(list(means)[row] for row in order))
    print("paper:", " < ".join(ESTIMATORS), "(Dir-CV passes the two before it from d = 6)")
    draw_plot(means, options.figure)


if __name__ == "__main__":
    main()
