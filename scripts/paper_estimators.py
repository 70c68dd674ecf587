"""The five estimators that the paper's experiments compare."""

from typing import Any

from skinseg._types import Floats
from skinseg.density import DirichletKDE, DirichletMixture, IlrGaussianMixture
from skinseg.density._estimator import Density

NAMES = ("Dir-AIC", "Dir-CVISE", "Dir-CVKLD", "Dir-KDE", "ilr-MDE")


def fit_all(rows: Floats, seed: int, **settings: Any) -> dict[str, Density]:
    """`settings` go to the Dirichlet mixtures. ilr-MDE is left out if the rows hold zeros."""

    def mixture(bandwidth: str = "cvkld", eta: float | None = None) -> DirichletMixture:
        return DirichletMixture(bandwidth, eta=eta, random_state=seed, **settings).fit(rows)

    by_kld = mixture()
    path = by_kld.bandwidth_path_  # both kinds of cross-validation share their fits
    eta = path["eta"][path["cvise"].argmin()]
    fits: dict[str, Density] = {
        "Dir-AIC": mixture("aic"),
        "Dir-CVISE": by_kld if eta == by_kld.eta_ else mixture(eta=eta),
        "Dir-CVKLD": by_kld,
        "Dir-KDE": DirichletKDE().fit(rows),
    }
    if rows.all():
        tolerance = settings.get("tol", 0.1)
        fits["ilr-MDE"] = IlrGaussianMixture(tol=tolerance, random_state=seed).fit(rows)
    return fits
