"""USPS digits as 16-part compositions, classified by each estimator, beside the paper's table."""

import argparse

import numpy as np
from paper_estimators import NAMES, fit_dirichlet
from shared_data import data_folder

from skinseg._types import Array, Floats
from skinseg.density import BayesClassifier, DirichletKDE, IlrGaussianMixture, replace_zeros
from skinseg.density._base.compositions import close

PAPER = dict(zip(NAMES, (85.30, 89.54, 91.43, 91.53, 90.43), strict=True))
INKS = (0.0, 0.01, 0.03, 0.1, 0.3, 1.0)  # grey added to every pixel, which removes the zeros
LIMIT = 0.005  # for the multiplicative replacement that ilr-MDE needs
TOLERANCE = 1.0
QUICK = {"folds": 2, "tol": TOLERANCE, "etas": (1.0, 0.8, 0.6, 0.45, 0.3)}


def pooled(images: Array, ink: float = 0.0) -> Floats:
    return close((images + ink).reshape(-1, 4, 4, 4, 4).sum(axis=(2, 4)).reshape(-1, 16))


def validated(rows: Floats, labels: Array, seed: int, share: float = 1 / 3) -> float:
    """Dir-KDE's accuracy on a random share of the rows, fitted on the rest."""
    held = np.random.default_rng(seed).random(len(rows)) < share
    classifier = BayesClassifier(DirichletKDE()).fit(rows[~held], labels[~held])
    return round(100 * classifier.score(rows[held], labels[held]), 2)


def accuracies(data: dict[str, Array], ink: float, seed: int) -> dict[str, float]:
    train, test = pooled(data["train_data"], ink), pooled(data["test_data"], ink)
    labels, truth = data["train_target"], data["test_target"]
    gaussian = BayesClassifier(IlrGaussianMixture(etas=(1, 0.8), tol=TOLERANCE, random_state=seed))
    # Some blocks are blank in every "1", so without jitter that covariance is singular.
    jitter = np.random.default_rng(seed).lognormal(0, 0.05, train.shape)
    classifier = gaussian.fit(replace_zeros(train, LIMIT) * jitter, labels)
    scores = {"ilr-MDE": 100 * classifier.score(replace_zeros(test, LIMIT), truth)}
    fits = [fit_dirichlet(train[labels == digit], seed, **QUICK) for digit in classifier.classes_]
    for name in fits[0]:
        classifier.densities_ = [fit[name] for fit in fits]
        scores[name] = 100 * classifier.score(test, truth)
    return scores


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    seed = parser.parse_args().seed
    data = dict(np.load(data_folder() / "usps.npz"))
    by_ink = {v: validated(pooled(data["train_data"], v), data["train_target"], seed) for v in INKS}
    print("Dir-KDE on a third of the training set, by added grey:", by_ink)
    ink = max(by_ink, key=by_ink.__getitem__)
    kept, greyed = accuracies(data, 0, seed), accuracies(data, ink, seed)
    print(f"micro-F1 %  as in the paper  grey {ink:<5}  paper")
    for name in NAMES:
        print(f"{name:10} {kept[name]:16.2f} {greyed[name]:11.2f} {PAPER[name]:6.2f}")
    images, labels = (np.r_[data[f"train_{k}"], data[f"test_{k}"]] for k in ("data", "target"))
    share = len(data["test_target"]) / len(labels)
    mixed = {v: validated(pooled(images, v), labels, seed, share) for v in (0, ink)}
    print("Dir-KDE on a random split of all the digits, by added grey:", mixed)


if __name__ == "__main__":
    main()
