import numpy as np
import pytest
from helpers import two_clusters
from scipy import stats
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.utils import estimator_checks

from skinseg.density import (
    BayesClassifier,
    DirichletKDE,
    DirichletMixture,
    IlrGaussianMixture,
    IlrKDE,
    KnownDirichletMixture,
    losses,
)

DENSITIES = [DirichletMixture(eta=0.8), DirichletKDE(), IlrGaussianMixture(0.8), IlrKDE()]
# Their fixed data hold a row of nothing but zeros, which is no composition.
EMPTY_ROW = {"check_sample_weights_pandas_series", "check_sample_weights_not_an_array"}


def failures(estimator):
    results = estimator_checks.check_estimator(estimator, on_fail=None, on_skip=None)
    assert len(results) > 35
    return {result["check_name"] for result in results if result["status"] == "failed"}


@pytest.mark.filterwarnings("ignore:.*does not inherit from")
@pytest.mark.parametrize("estimator", [*DENSITIES, BayesClassifier(DirichletKDE(0.05))], ids=repr)
def test_every_check_passes_on_compositions(estimator, monkeypatch):
    # The checks shift their data to a minimum of zero. That leaves empty rows among whole
    # numbers, and a part that has no log-ratio.
    shift = estimator_checks._enforce_estimator_tags_X

    def above_zero(*arguments, **options):
        data = shift(*arguments, **options)
        return tuple(X + 1 for X in data) if isinstance(data, tuple) else data + 1

    monkeypatch.setattr(estimator_checks, "_enforce_estimator_tags_X", above_zero)
    assert failures(estimator) <= EMPTY_ROW


@pytest.mark.parametrize("kind", [DirichletMixture, DirichletKDE])
def test_a_search_finds_the_true_bandwidth_despite_a_lone_zero(kind):
    rows = two_clusters(80)  # h = 1/30
    rows[0, 2] = 0
    folds = KFold(4, shuffle=True, random_state=0)
    search = GridSearchCV(kind(random_state=0), {"bandwidth": [3, 0.3, 0.03, 0.001]}, cv=folds)
    assert search.fit(rows).best_params_ == {"bandwidth": 0.03}
    assert np.isfinite(search.cv_results_["mean_test_score"]).all()


def test_the_score_leaves_out_impossible_rows_and_no_others():
    known = KnownDirichletMixture([1], [[1, 400, 300]])
    edge, far, impossible = [0, 0.5, 0.5], [0.98, 0.01, 0.01], [0.5, 0, 0.5]
    logs = [stats.dirichlet.logpdf(row, [1, 400, 300]) for row in (edge, far)]
    score = known.score([edge, far, impossible], sample_weight=[3, 1, 5])
    assert score == pytest.approx(np.average(logs, weights=[3, 1]))
    assert known.score([impossible]) == -np.inf


def test_new_parameters_change_a_known_mixture_unless_refused():
    known = KnownDirichletMixture([1], [[2, 3]]).set_params(alphas=[[4, 1, 2]])
    with pytest.raises(ValueError, match="must match"):
        known.set_params(weights=[1, 1])
    for mixture in (known, clone(known)):
        assert mixture.score([[5, 2, 3]]) == pytest.approx(
            stats.dirichlet.logpdf([0.5, 0.2, 0.3], [4, 1, 2])
        )


@pytest.mark.parametrize("estimator", DENSITIES, ids=repr)
def test_a_random_state_seeds_fits_samples_and_losses(estimator):
    def outcome(seed):
        state = np.random.RandomState(seed)
        fit = clone(estimator).set_params(random_state=state).fit(two_clusters(40))
        truth = KnownDirichletMixture([1], [[3, 3, 3]])
        return fit.sample(2).tolist(), losses(truth, fit, 20, random_state=state)

    assert outcome(0) == outcome(0) != outcome(1)
