import numpy as np
import pytest
from scipy import linalg, stats

from skinseg import SkinsegWarning
from skinseg.density import IlrKDE, ilr

# Upper triangles from R's ks 1.14.0, by Hpi(x) and Hlscv(x) with x = ilr(sample(parts)). For two
# parts they are from hlscv, and from the dpik behind hpi, on a fine grid with scalest="stdev".
KS = {
    ("cv", 2): "0.075480",
    ("cv", 3): "0.043999 0.010650 0.009379",
    ("cv", 4): "0.036270 0.027896 0.018297 0.068595 -0.023532 0.044526",
    ("cv", 6): """
        0.071769 0.031072 0.101969 0.055400 0.053669 0.066133 0.027980 0.028898 0.033551
        0.178421 0.115272 0.092951 0.098669 0.083037 0.112899
    """,
    ("pi", 2): "0.052327",
    ("pi", 3): "0.039861 0.032383 0.068802",
    ("pi", 4): "0.014430 0.008519 0.008806 0.022505 0.012345 0.043033",
    ("pi", 6): """
        0.017508 0.008901 0.012154 0.015436 0.016887 0.019869 0.015416 0.018741 0.021513
        0.037776 0.032755 0.034730 0.047748 0.046116 0.067248
    """,
}


def sample(parts):
    random = np.random.RandomState(0)  # its stream is frozen
    alphas = np.arange(2.0, parts + 2)
    return np.vstack([random.dirichlet(3 * alphas, 60), random.dirichlet(2 * alphas[::-1], 40)])


@pytest.mark.parametrize(("selector", "parts"), KS)
def test_bandwidth_matrices_agree_with_ks(selector, parts):
    theirs = np.zeros((parts - 1, parts - 1))
    theirs[np.triu_indices(parts - 1)] = KS[selector, parts].split()
    ours = IlrKDE(selector).fit(sample(parts)).bandwidth_
    ratios = linalg.eigvalsh(ours, theirs, lower=False)  # of the variances, in every direction
    np.testing.assert_allclose(ratios, 1, atol=2e-3)


def test_the_density_is_the_mean_of_its_kernels():
    rows = sample(4)
    fit = IlrKDE().fit(rows)
    new = np.random.default_rng(0).dirichlet(np.full(4, 5), 1500)  # more than one chunk
    kernels = [stats.multivariate_normal.pdf(ilr(new), x, fit.bandwidth_) for x in ilr(rows)]
    expected = np.mean(kernels, axis=0) / (2 * new.prod(axis=1))
    np.testing.assert_allclose(np.exp(fit.score_samples(new)), expected)
    assert fit.score_samples([[0, 1, 1, 1]])[0] == -np.inf


def test_unsuitable_input_is_explained():
    rows = sample(3)
    with pytest.raises(ValueError, match="'pi' or 'cv'"):
        IlrKDE(0.1).fit(rows)
    with pytest.raises(ValueError, match="replace_zeros"):
        IlrKDE().fit([[0, 1, 1], *rows])
    with pytest.raises(ValueError, match="fixed ratio"):
        IlrKDE().fit(rows[:, [0, 0, 1]])
    with pytest.warns(SkinsegWarning, match="100 rows repeat"):
        fit = IlrKDE("cv").fit(np.vstack([rows, 100 * rows]))
    assert np.isfinite(fit.score(rows))
