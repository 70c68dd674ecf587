import json
import pickle

import numpy as np
import pandas as pd
import pytest
from helpers import largest_gradient, log_mixture, two_clusters
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, special, stats
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV

from skinseg import DirichletMixture, SkinsegWarning
from skinseg.density._fitting.cnmm import Sample, fit_mixture
from skinseg.density._fitting.selection import _held_out_weights, squared_integral


def reference(shared, name):
    return np.loadtxt(shared / "data/reference" / name, delimiter=",", skiprows=1)


@pytest.mark.parametrize("index", range(6))
def test_reference_fits_match_or_beat_the_authors_code(shared, index):
    theirs = json.loads((shared / "data/reference/r_results.json").read_text())["fits"][index]
    rgb = reference(shared, theirs["pixels"])
    fit = DirichletMixture(eta=theirs["eta"], random_state=0).fit(rgb)
    likelihood = log_mixture(rgb / rgb.sum(axis=1, keepdims=True), fit.weights_, fit.alphas_).sum()
    assert fit.initial_alpha0_ == pytest.approx(theirs["initial_alpha0"], rel=1e-3)
    assert fit.bandwidth_ == pytest.approx(theirs["h"], rel=1e-3)
    assert likelihood >= theirs["log_likelihood"] - 0.1
    assert fit.log_likelihood_ == pytest.approx(likelihood, abs=0.01)
    assert fit.converged_
    assert largest_gradient(fit, rgb) <= 1


@pytest.mark.parametrize("eta", [1.0, 0.6, 0.3])
def test_five_parts_with_zeros_in_half_the_rows(eta):
    random = np.random.default_rng(1)
    rows = np.vstack([random.dirichlet(a, 300) for a in ([2, 9, 4, 1.5, 6], [8, 2, 2, 7, 3])])
    rows[np.arange(0, 600, 2), random.integers(5, size=300)] = 0
    rows[np.arange(0, 600, 6), random.integers(5, size=100)] = 0
    fit = DirichletMixture(eta=eta, random_state=0).fit(rows)
    assert fit.converged_
    assert largest_gradient(fit, rows) <= 1
    elsewhere = random.dirichlet(np.ones(5), 2000) * (random.random((2000, 5)) > [0, *[0.3] * 4])
    assert largest_gradient(fit, rows, elsewhere / elsewhere.sum(axis=1, keepdims=True)) <= 1


@settings(max_examples=80)
@given(
    st.integers(0, 10**6),
    st.integers(1, 80),
    st.integers(2, 7),
    st.sampled_from([1e-6, 1e-3, 0.03, 1.0, 50.0]),
    st.sampled_from([2, 10, 1000]),
)
def test_any_counts_give_the_optimum(seed, count, parts, bandwidth, total):
    random = np.random.default_rng(seed)
    rows = random.multinomial(total, random.dirichlet(np.full(parts, 0.7), count))
    fit = DirichletMixture(bandwidth, random_state=seed).fit(rows)
    assert fit.converged_
    assert fit.weights_.sum() == pytest.approx(1)
    assert fit.weights_.min() > 0
    assert fit.alphas_.min() >= 1
    np.testing.assert_allclose(fit.alphas_.sum(axis=1), 1 / bandwidth + parts)
    assert largest_gradient(fit, rows) <= 0.2


def test_a_large_fit_ends_on_the_gradient_over_all_rows(monkeypatch):
    rows = two_clusters(24_000)
    rows[::50, 1] = 0
    rows /= rows.sum(axis=1, keepdims=True)
    sample = Sample(rows, np.ones(len(rows)))
    assert len(sample.condensed(0.03).rows) < len(rows) / 4
    # Even a poor stand-in, here a small part of the rows, may only cost time.
    poor = Sample(rows[::25], np.full(len(rows) // 25, 25.0))
    for condensed in (Sample.condensed, lambda *_: poor):
        monkeypatch.setattr(Sample, "condensed", condensed)
        fit = DirichletMixture(0.03, random_state=0).fit(rows)
        assert fit.converged_
        assert largest_gradient(fit, rows, rows[::101]) <= 0.1
        likelihood = log_mixture(rows, fit.weights_, fit.alphas_).sum()
        assert fit.log_likelihood_ == pytest.approx(likelihood, abs=0.01)


def test_likelihood_never_falls():
    sample = Sample(two_clusters(400), np.ones(400))
    fit = fit_mixture(sample, 0.003, 0.01, 100, np.random.default_rng(0))
    assert len(fit.log_likelihoods) > 3
    assert np.diff(fit.log_likelihoods).min() > -1e-3


def test_initial_alpha0_is_the_maximum_likelihood_dirichlet():
    rows = two_clusters(200)
    best = optimize.minimize(lambda t: -stats.dirichlet.logpdf(rows.T, np.exp(t)).sum(), [1, 1, 1])
    fit = DirichletMixture(eta=0.5).fit(rows)
    assert fit.initial_alpha0_ == pytest.approx(np.exp(best.x).sum(), rel=1e-4)
    assert fit.alphas_[0].sum() + 1 == pytest.approx(4 * (fit.initial_alpha0_ + 1))


@pytest.mark.parametrize("scale", [1, 1e-4, 1e7])
def test_weights_act_as_repeated_rows(scale):
    rows, counts = two_clusters(60), np.arange(60) % 4
    weighted = DirichletMixture(eta=0.5, random_state=0).fit(rows, sample_weight=counts * scale)
    repeated = np.repeat(rows, counts, axis=0)
    plain = DirichletMixture(eta=0.5, random_state=0).fit(repeated)
    assert weighted.bandwidth_ == pytest.approx(plain.bandwidth_)
    assert weighted.score(repeated) == pytest.approx(plain.score(repeated), abs=2e-3)


def test_a_seed_fixes_the_fit_and_its_samples():
    first, second = (DirichletMixture(random_state=3).fit(two_clusters(80)) for _ in range(2))
    np.testing.assert_array_equal(first.alphas_, second.alphas_)
    np.testing.assert_array_equal(first.sample(5), second.sample(5))


def test_a_fit_cut_short_warns():
    with pytest.warns(SkinsegWarning, match="max_iter"):
        fit = DirichletMixture(eta=0.3, max_iter=0).fit(two_clusters(300))
    assert not fit.converged_
    assert fit.max_gradient_ > 1


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([[0.5, 0.5], [np.nan, 1]], "Row 1 .* NaN"),
        ([[1.5, -0.5]], "negative"),
        ([[0, 0], [1, 1]], "all zeros"),
        (np.empty((0, 3)), "empty"),
        ([0.2, 0.8], "shape"),
        ([["a", "b"]], "numbers"),
        ([[1, 2, 3]] * 5, "same composition"),
    ],
)
def test_bad_rows_are_explained(rows, message):
    with pytest.raises(ValueError, match=message):
        DirichletMixture().fit(rows)


@pytest.mark.parametrize(
    "setting", [{"bandwidth": "bic"}, {"bandwidth": -1}, {"eta": 0}, {"folds": 1}, {"tol": 0}]
)
def test_bad_settings_are_named(setting):
    with pytest.raises(ValueError, match=f"{next(iter(setting))} must be"):
        DirichletMixture(**setting).fit(two_clusters(20))


def test_identical_rows_fit_at_a_fixed_bandwidth():
    fit = DirichletMixture(0.01).fit([[1, 2, 7]] * 5)
    (alphas,) = fit.alphas_
    assert np.ptp(special.digamma(alphas) - np.log([0.1, 0.2, 0.7])) < 1e-6  # the likeliest kernel


@pytest.mark.parametrize("criterion", ["aic", "cvise", "cvkld"])
def test_selectors_agree_with_the_authors_code(shared, criterion):
    fit = DirichletMixture(criterion, random_state=0).fit(reference(shared, "small_sample.csv"))
    assert fit.eta_ == 0.7
    assert fit.log_likelihood_ == pytest.approx(759.406, abs=0.1)
    assert fit.bandwidth_path_["eta"][fit.bandwidth_path_[criterion].argmin()] == 0.7


@pytest.mark.parametrize("criterion", ["aic", "cvise", "cvkld"])
def test_selectors_find_the_true_concentration(criterion):
    fit = DirichletMixture(criterion, random_state=0).fit(two_clusters(400))
    assert 33 / 2 < fit.alphas_[0].sum() < 33 * 2


def test_aic_stops_before_its_fall_at_tiny_bandwidths():
    rows = np.random.default_rng(0).dirichlet(np.full(9, 5), 60)
    assert DirichletMixture("aic", random_state=0).fit(rows).eta_ >= 0.7


def test_cvkld_counts_far_outliers_but_not_impossible_rows():
    cluster = np.random.default_rng(0).dirichlet([900, 900, 900], 300)
    plain, far = (
        DirichletMixture(etas=[0.1], random_state=0).fit(np.vstack([cluster, [row]]))
        for row in ([0.35, 0.35, 0.3], [0.9, 0.05, 0.05])
    )
    assert plain.bandwidth_path_["cvkld"][0] + 10 < far.bandwidth_path_["cvkld"][0] < np.inf
    edge = DirichletMixture(etas=[1], random_state=0).fit(np.vstack([cluster, [[0, 0.5, 0.5]]]))
    assert np.isfinite(edge.bandwidth_path_["cvkld"][0])


@pytest.mark.parametrize("weights", [np.ones(11), np.arange(1.0, 12), np.linspace(0.1, 2, 11)])
def test_folds_hold_out_every_observation_once(weights):
    held = _held_out_weights(weights, 5, np.random.default_rng(0))
    np.testing.assert_allclose(held.sum(axis=0), weights)
    assert held.any(axis=1).all()


def test_squared_integral_matches_quadrature():
    x = np.linspace(0, 1, 20001)
    density = 0.3 * stats.beta.pdf(x, 1, 6) + 0.7 * stats.beta.pdf(x, 4, 3)
    closed = squared_integral(np.array([0.3, 0.7]), np.array([[1.0, 6], [4, 3]]))
    assert closed == pytest.approx(np.trapezoid(density**2, x), rel=1e-6)


def test_scikit_learn_conventions():
    frame = pd.DataFrame(100 * two_clusters(120), columns=["sand", "silt", "clay"]).sample(
        frac=1, random_state=0
    )
    search = GridSearchCV(DirichletMixture(random_state=0), {"eta": [0.05, 0.5]}, cv=3).fit(frame)
    fit = search.best_estimator_
    assert fit.eta == 0.5
    assert clone(fit).get_params() == fit.get_params()
    assert pickle.loads(pickle.dumps(fit)).score(frame / 100) == pytest.approx(fit.score(frame))
    with pytest.raises(ValueError, match="not fitted"):
        clone(fit).score(frame)
    with pytest.raises(ValueError, match="columns"):
        fit.score(frame[["clay", "sand", "silt"]])
    sand = fit.marginal([["sand"], ["silt", "clay"]]).sample(3000, 1)[:, 0]
    assert stats.ks_2samp(sand, fit.sample(3000, 2)[:, 0]).pvalue > 0.01
    with pytest.raises(ValueError, match="each of the 3 parts once"):
        fit.marginal([[0], [0, 1]])
