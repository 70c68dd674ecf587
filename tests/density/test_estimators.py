import numpy as np
import pytest
from helpers import two_clusters
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, special, stats
from sklearn.model_selection import GridSearchCV

from skinseg import density
from skinseg.density import (
    BayesClassifier,
    DirichletKDE,
    DirichletMixture,
    IlrGaussianMixture,
    IlrKDE,
    KnownDirichletMixture,
    ilr,
    ilr_inverse,
    losses,
    plot_ternary,
    replace_zeros,
)

ROWS = two_clusters(120)


@pytest.mark.parametrize("kind", [DirichletMixture, DirichletKDE, IlrGaussianMixture, IlrKDE])
def test_densities_integrate_to_one_and_samples_follow_them(kind):
    fit = kind(random_state=0).fit(ROWS)
    x, y = (np.indices((300, 300)).reshape(2, -1) + 1 / 3) / 300
    nodes = np.column_stack([x, y, 1 - x - y])[x + y < 1]
    masses = np.exp(fit.score_samples(nodes)) / 300**2
    assert masses.sum() == pytest.approx(1, abs=2e-3)
    np.testing.assert_allclose(
        (fit.sample(20_000) ** 2).mean(axis=0), masses @ nodes**2, atol=0.005
    )


def test_dirichlet_densities_agree_with_scipy_far_out_and_on_the_edge():
    alphas = [[1, 4, 6], [3000, 2000, 40]]
    rows = np.vstack([ROWS, [[0, 0.5, 0.5], [1 - 2e-200, 1e-200, 1e-200]]])
    logs = [stats.dirichlet.logpdf(rows.T, alpha) for alpha in alphas]
    known = KnownDirichletMixture([0.25, 0.75], alphas)
    expected = special.logsumexp(logs, axis=0, b=[[0.25], [0.75]])
    np.testing.assert_allclose(known.score_samples(rows), expected, rtol=1e-9)
    assert known.score_samples([[0.5, 0, 0.5]])[0] == -np.inf


def test_kde_bandwidth_maximises_the_leave_one_out_likelihood():
    rows = ROWS[::3]

    def leave_one_out(h):
        kernels = np.array([stats.dirichlet.pdf(rows.T, row / h + 1) for row in rows])
        return np.log(kernels.sum(axis=0) - kernels.diagonal()).sum()

    h = DirichletKDE().fit(rows).bandwidth_
    assert leave_one_out(h) > max(leave_one_out(0.97 * h), leave_one_out(1.03 * h))
    with pytest.raises(ValueError, match="repeated"):
        DirichletKDE().fit(np.repeat(rows, 2, axis=0))


def test_gaussian_mixture_agrees_with_scipy_and_recovers_its_source():
    random = np.random.default_rng(0)
    covariance = np.array([[0.1, 0.06], [0.06, 0.2]])
    points = random.multivariate_normal([0, 0], covariance, 400) + np.repeat(
        [[0, 0], [2, 0]], 200, 0
    )
    rows = ilr_inverse(points)
    fit = IlrGaussianMixture(random_state=0).fit(rows)
    mixed = fit.weights_ @ [
        stats.multivariate_normal.pdf(points, m, fit.covariance_) for m in fit.means_
    ]
    np.testing.assert_allclose(np.exp(fit.score_samples(rows)), mixed / rows.prod(axis=1) / 3**0.5)
    scale = np.linalg.det(fit.covariance_) ** 0.25 / np.linalg.det(covariance) ** 0.25
    assert scale == pytest.approx(1, abs=0.1 / fit.eta_)  # the grid's step
    np.testing.assert_allclose(fit.covariance_ / scale**2, covariance, atol=0.01)
    kernels = [stats.multivariate_normal.pdf(points, point, fit.covariance_) for point in points]
    assert (kernels @ (1 / mixed)).max() - 400 <= 1
    assert fit.score_samples([[0, 0.5, 0.5]])[0] == -np.inf
    with pytest.raises(ValueError, match="replace_zeros"):
        fit.fit([[0, 1, 1], *rows])


@pytest.mark.parametrize("name", ["alr", "ilr"])
@given(seed=st.integers(0, 1000), parts=st.integers(2, 6))
def test_log_ratios_invert_and_have_the_stated_jacobian(name, seed, parts):
    forward, inverse, jacobian = (
        getattr(density, name + end) for end in ("", "_inverse", "_log_jacobian")
    )
    row = np.random.default_rng(seed).dirichlet(np.full(parts, 4), 1)
    np.testing.assert_allclose(inverse(forward(row)), row)
    steps = 1e-6 * np.column_stack([np.eye(parts - 1), -np.ones(parts - 1)])
    slopes = (forward(row + steps) - forward(row - steps)) / 2e-6
    assert jacobian(row)[0] == pytest.approx(np.linalg.slogdet(slopes)[1], abs=1e-5)


def test_ilr_uses_the_product_of_the_leading_parts():
    expected = [np.log(2 / 3) / 2**0.5, np.log(2 * 3 / 5**2) / 6**0.5]
    np.testing.assert_allclose(ilr([[2, 3, 5]])[0], expected)


def test_simple_zero_replacements_follow_their_formulas():
    rows = [[0, 0.4, 0.6], [0.2, 0.3, 0.5]]
    np.testing.assert_allclose(
        replace_zeros(rows, 0.009, "aitchison"), [[0.004, 0.398, 0.598], rows[1]]
    )
    np.testing.assert_allclose(
        replace_zeros(rows, 0.02), [[0.013, 0.4 * 0.987, 0.6 * 0.987], rows[1]]
    )


@pytest.mark.parametrize("method", ["aitchison", "multiplicative", "lrem"])
def test_each_part_can_have_its_own_limit(method):
    rows = np.where(ROWS < [0, 0, 0.08], 0, ROWS)
    assert not rows.all()
    np.testing.assert_allclose(
        replace_zeros(rows, [0.001, 0.5, 0.08], method), replace_zeros(rows, 0.08, method)
    )
    with pytest.raises(ValueError, match="each of the 3 parts"):
        replace_zeros(rows, [0.01, 0.01], method)


def test_log_ratio_em_finds_the_conditional_means_of_the_true_law():
    points = np.random.default_rng(0).multivariate_normal([-2.5, 0], [[1, 0.4], [0.4, 0.25]], 4000)
    truth = density.alr_inverse(points)
    hidden = truth[:, 0] < 0.02
    filled = replace_zeros(np.where(truth < 0.02, 0, truth), 0.02, "lrem")[hidden]
    mean, sd = -2.5 + 1.6 * points[hidden, 1], 0.6
    top = np.log(0.02 / 0.98 * (1 + np.exp(points[hidden, 1])))
    expected = stats.truncnorm.mean(-np.inf, (top - mean) / sd, mean, sd)
    np.testing.assert_allclose(density.alr(filled)[:, 0], expected, atol=0.1)


def test_losses_match_quadrature():
    f, g = stats.beta(4, 6).pdf, stats.beta(6, 5).pdf
    pair = KnownDirichletMixture([1], [[4, 6]]), KnownDirichletMixture([1], [[6, 5]])
    expected = [
        integrate.quad(function, 0, 1)[0]
        for function in (
            lambda x: abs(f(x) - g(x)),
            lambda x: (f(x) - g(x)) ** 2 * 2**0.5 * x * (1 - x),
            lambda x: f(x) * np.log(f(x) / g(x)),
            lambda x: (f(x) - g(x)) ** 2,
        )
    ]
    on_simplex = losses(*pair, 10**5, ise_space="simplex", random_state=0).ise
    np.testing.assert_allclose([*losses(*pair, 10**5, random_state=0), on_simplex], expected, 0.02)


def test_classifier_weighs_priors_and_answers_where_all_densities_vanish():
    rows, labels = ROWS[:90], np.repeat(["left", "right"], [60, 30])
    classifier = BayesClassifier(DirichletKDE(0.05)).fit(rows, labels)
    kernels = np.array([stats.dirichlet.pdf([0.4, 0.2, 0.4], row / 0.05 + 1) for row in rows])
    assert classifier.predict_proba([[2, 1, 2]])[0, 0] == pytest.approx(
        kernels[:60].sum() / kernels.sum()
    )
    assert list(classifier.predict([[1, 0, 0], [0, 0, 1]])) == ["left", "right"]
    search = GridSearchCV(classifier, {"density__bandwidth": [100, 0.05]}, cv=3).fit(rows, labels)
    assert search.best_params_ == {"density__bandwidth": 0.05}


def test_ternary_contours_hold_their_labelled_mass():
    known = KnownDirichletMixture([0.4, 0.6], [[9, 3, 4], [1, 8, 8]])
    ax = plot_ternary(known, ROWS, masses=[0.5, 0.9])
    logs = known.score_samples(known.sample(20_000, 0))
    held = [(logs > level).mean() for level in ax.collections[-1].levels]
    np.testing.assert_allclose(held, [0.9, 0.5], atol=0.015)
    assert {"50%", "90%"} <= {text.get_text() for text in ax.texts}
