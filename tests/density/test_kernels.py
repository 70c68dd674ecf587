import numpy as np
import pytest
from helpers import log_kernels, log_mixture, two_clusters
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, special

from skinseg.density._base.dirichlet import digamma_trigamma, maximise
from skinseg.density._fitting.blocks import SparseRatios, make_blocks, quick_exp
from skinseg.density._fitting.cubature import condensed_weights
from skinseg.density._fitting.envelope import factorise, pack, solve
from skinseg.density._fitting.gradient import find_peaks
from skinseg.density._fitting.quadratic import constrained_optimum

seeds = st.integers(0, 10**6)


@given(st.floats(1, 1e7))
def test_digamma_and_trigamma(x):
    assert digamma_trigamma(x) == pytest.approx(
        (special.digamma(x), float(special.polygamma(1, x))), 1e-9, 1e-10
    )


@given(st.floats(-14.9, 14.9))
def test_quick_exp(x):
    assert quick_exp(x) == pytest.approx(np.exp(x), rel=1e-7)


@given(seeds, st.sampled_from([0.5, 10, 300]))
def test_m_step_is_no_worse_than_scipy(seed, total):
    random = np.random.default_rng(seed)
    mean_logs = np.log(random.dirichlet(np.full(4, 0.5), 3) + 1e-9).mean(axis=0)
    exponents = total * random.dirichlet(np.ones(4), 1)

    def loss(a):
        return special.gammaln(a + 1).sum() - a @ mean_logs

    fixed_sum = optimize.LinearConstraint(np.ones(4), total, total)
    peer = optimize.minimize(loss, exponents[0], bounds=[(0, None)] * 4, constraints=fixed_sum)
    maximise(exponents, mean_logs[None])
    assert exponents.min() >= 0
    assert exponents.sum() == pytest.approx(total)
    assert loss(exponents[0]) <= peer.fun + 1e-5


@given(seeds)
def test_weight_solver_matches_nnls(seed):
    random = np.random.default_rng(seed)
    design, target = random.random((30, 12)) ** 4, random.normal(1, 1, 30)
    design[:, 1] = design[:, 0]
    start = random.random(12)
    x = constrained_optimum(design.T @ design, design.T @ (target - design @ start), start, 1e-12)
    assert x.min() >= 0
    assert np.linalg.norm(design @ x - target) == pytest.approx(optimize.nnls(design, target)[1])


@given(seeds, st.integers(1, 45))
def test_envelope_solver_matches_numpy(seed, size):
    random = np.random.default_rng(seed)
    lower = np.tril(random.random((size, size)), -1)
    lower[np.arange(size) < np.arange(size)[:, None] - random.integers(20, size=(size, 1))] = 0
    matrix = lower + lower.T
    np.fill_diagonal(matrix, matrix.sum(axis=1) + 0.1)
    scale, x = matrix.diagonal() ** -0.5, random.normal(size=size)
    expected = np.linalg.solve(matrix * np.outer(scale, scale), x)
    packed = pack(np.tril(matrix), scale, 0.0)
    assert factorise(*packed)
    solve(*packed, x)
    np.testing.assert_allclose(x, expected, atol=1e-7)


def test_an_indefinite_matrix_has_no_factor():
    assert not factorise(*pack(np.array([[1.0, 0], [2, 1]]), np.ones(2), 0.0))


@pytest.mark.parametrize(("parts", "count"), [(2, 1000), (3, 4000), (4, 3000)])
def test_condensed_rows_integrate_components_as_all_rows_do(parts, count):
    random = np.random.default_rng(0)
    rows = random.dirichlet(np.full(parts, 60), count)
    rows[::9, 0] = 0
    rows /= rows.sum(axis=1, keepdims=True)
    weights = random.uniform(1, 5, count)
    condensed = condensed_weights(rows, weights, 1 / 30)
    assert condensed.min() == 0
    assert np.count_nonzero(condensed) < count / 2
    kernels = np.exp(log_kernels(rows, 30 * rows[:40] + 1))
    np.testing.assert_allclose(condensed @ kernels, weights @ kernels, rtol=1e-6)


def test_sparse_ratios_match_the_dense_matrix():
    blocks, rows = make_blocks(two_clusters(300), np.arange(300.0) % 3 + 1)
    exponents, proportions = 900 * rows[:300:2], np.full(150, 1 / 150)
    mixture = log_mixture(rows, proportions, exponents + 1)
    dense = np.exp(log_kernels(rows, exponents + 1) - mixture[:, None])
    sparse, weights = SparseRatios(blocks, mixture, exponents), blocks.weights
    assert (dense < 1e-7).mean() > 0.5
    np.testing.assert_allclose(sparse.mix(proportions), 1, rtol=1e-5)
    np.testing.assert_allclose(sparse.sums(weights), weights @ dense, rtol=1e-5)
    np.testing.assert_allclose(
        sparse.log_sums(weights), dense.T * weights @ np.log(rows), rtol=1e-5
    )
    gram = np.tril(dense.T * weights @ dense)
    np.testing.assert_allclose(sparse.gram(weights, 1e-12), gram, atol=1e-5 * gram.max())
    thinned, scale = sparse.gram(weights, 1e-6), np.sqrt(gram.diagonal())
    assert np.count_nonzero(thinned) < np.count_nonzero(sparse.gram(weights, 1e-12))
    assert np.abs((thinned - gram) / np.outer(scale, scale)).max() < 2e-3


@pytest.mark.parametrize("parts", [3, 4])
def test_the_climb_reaches_the_highest_gradient(parts):
    random = np.random.default_rng(0)
    blocks, rows = make_blocks(random.dirichlet(np.full(parts, 4), 64), np.ones(64))
    mixture = log_mixture(rows, [1], np.full((1, parts), 4.0))

    def gradient(exponents):
        return np.exp(log_kernels(rows, exponents + 1) - mixture[:, None]).sum(axis=0) - 64

    peaks, heights = find_peaks(blocks, mixture, 30 * rows, np.zeros(parts, bool), 0.01)
    np.testing.assert_allclose(heights, gradient(peaks), atol=1e-3)
    assert heights.max() > 0.93 * gradient(30 * random.dirichlet(np.ones(parts), 50_000)).max() > 0
