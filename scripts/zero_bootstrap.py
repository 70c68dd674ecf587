"""The paper's zero-replacement bootstrap, on a CSV of compositions or on generated ones.

The reference density is Dir-CVKLD fitted to the data. Samples from it are rounded so that they
hold zeros, and each estimator is fitted with the zeros kept and with each replacement.
"""

import argparse
import csv
import sys
from collections import defaultdict
from pathlib import Path

import numpy as np
from paper_estimators import NAMES, fit_all
from scipy import stats

from skinseg._types import Floats
from skinseg.density import DirichletMixture, KnownDirichletMixture, losses, replace_zeros
from skinseg.density._base.compositions import close
from skinseg.images.files import read_text

TREATMENTS = ("zeros kept", "aitchison", "multiplicative", "lrem")
# The paper's KLD for three GDP sectors, with Dir-CVKLD as the reference density.
PAPER_KLD = {
    "Dir-AIC": (0.053, 0.060, 0.082, 0.059),
    "Dir-CVISE": (0.693, 0.140, 0.420, 0.142),
    "Dir-CVKLD": (0.049, 0.061, 0.085, 0.060),
    "Dir-KDE": (0.111, 0.111, 0.156, 0.110),
    "ilr-MDE": (np.nan, 4.669, 6.550, 3.170),
}


def _number(cell: str) -> float | None:
    try:
        return float(cell)
    except ValueError:
        return None


def read_compositions(path: Path) -> Floats:
    """A header row, and columns without any number (such as names), are passed over."""
    lines = [line for line in read_text(path).splitlines() if line.strip(' \t,;"')]
    if not lines:
        raise ValueError(f"{path}: the file is empty. Give one composition a row.")
    delimiter = next((mark for mark in "\t;" if mark in lines[-1]), ",")
    cells = list(csv.reader(lines, delimiter=delimiter, skipinitialspace=True))
    columns = sorted({k for row in cells[1:] for k, c in enumerate(row) if _number(c) is not None})
    table = [[_number(row[k]) if k < len(row) else None for k in columns] for row in cells]
    header = int(all(value is None for value in table[0]))
    for line, values in zip(lines[header:], table[header:], strict=True):
        if None in values:
            raise ValueError(
                f"{path}: the row {line!r} lacks a number. Give one header row at most, and "
                "plain numbers with a decimal point."
            )
    try:
        return close(np.array(table[header:], float))
    except ValueError as error:
        raise ValueError(f"{path}: {error} Write numbers with a decimal point.") from error


def generated(seed: int) -> Floats:
    """212 rows shaped like shares of agriculture, industry and services."""
    return KnownDirichletMixture([0.65, 0.35], [[1, 7, 17], [6, 7, 12]]).sample(212, seed)


def rounded(rows: Floats, tau: float) -> Floats:
    return close(np.where(rows < tau, 0, np.where(rows < 3 * tau, 2 * tau, rows)))


def bootstrap(data: Floats, tau: float, replications: int, seed: int) -> None:
    reference = DirichletMixture(random_state=seed).fit(data)
    results = defaultdict(list)
    for run in range(replications):
        random = np.random.default_rng([seed, run])
        sample = rounded(reference.sample(len(data), random), tau)
        for way in TREATMENTS:
            rows = sample if way == "zeros kept" else replace_zeros(sample, tau, way)
            for name, fit in fit_all(rows, run).items():
                results[name, way].append(losses(reference, fit, 4000, random_state=random))
    print("estimator treatment        IAE (s.e.)     KLD (s.e.)     paper's KLD, on GDP data")
    for name in NAMES:
        for way, published in zip(TREATMENTS, PAPER_KLD[name], strict=True):
            if values := results[name, way]:
                (iae, _, kld), (iae_error, _, kld_error) = np.mean(values, 0), stats.sem(values)
                ours = f"{iae:.3f} ({iae_error:.3f})  {kld:.3f} ({kld_error:.3f})"
                print(f"{name:9} {way:15}  {ours}  {published:.3f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("csv", type=Path, nargs="?", help="one composition a row")
    parser.add_argument("--tau", type=float, default=0.01, help="parts below this become zero")
    parser.add_argument("--replications", type=int, default=20)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    try:
        data = read_compositions(options.csv) if options.csv else generated(options.seed)
        print(f"{len(data)} rows of {data.shape[1]} parts from {options.csv or 'generated data'}")
        bootstrap(data, options.tau, max(2, options.replications), options.seed)
    except ValueError as error:
        sys.exit(f"Error: {error}")


if __name__ == "__main__":
    main()
