"""The shortcuts of a search and of a solve give what the long way gives."""

import time
import unittest

import numpy as np
from numpy.testing import assert_allclose
from support import optional

import specopt


def low_rank(random, shape, rank):
    return random.normal(size=(shape[0], rank)) @ random.normal(size=(rank, shape[1])) / np.sqrt(rank)


def hidden(random, table, share):
    return np.where(random.random(table.shape) < share, np.nan, table)


class Shortcuts(unittest.TestCase):
    def test_a_narrow_table_validates_as_it_does_with_the_general_fitter(self):
        # Weights that differ at all take that one.
        random = np.random.default_rng(0)
        table = hidden(
            random,
            low_rank(random, (200, 9), 3) + random.normal(size=(200, 1)) + 0.3 * random.normal(size=(200, 9)),
            0.15,
        )
        for data, scale in (table, "none"), (table, "columns"), (table.T, "none"):
            narrow = specopt.complete(data, scale=scale)
            general = specopt.complete(data, scale=scale, weights=1 + 1e-9 * random.random(data.shape))
            assert_allclose(narrow.path_rmse[2:6], general.path_rmse[2:6], rtol=0.005)
            assert_allclose(narrow.validation_rmse, general.validation_rmse, rtol=0.005)
            self.assertLess(np.abs(narrow.predict() - general.predict()).mean(), 0.02)

    def test_uneven_weights_do_not_prolong_the_search(self):
        random = np.random.default_rng(2)
        truth = low_rank(random, (300, 200), 4)
        noise = 10 ** random.uniform(-1.5, 0.5, truth.shape)
        table = hidden(random, truth + noise * random.normal(size=truth.shape), 0.85)
        weighted = specopt.complete(table, weights=noise**-2)
        self.assertLess(weighted.iterations, 4 * specopt.complete(table).iterations)
        for share in 0.1, 0.5, 0.8:
            cut = specopt.complete(table, weights=noise**-2, iteration_limit=int(share * weighted.iterations))
            self.assertLess(np.linalg.norm(cut.predict() - truth), 1.2 * np.linalg.norm(truth))
        self.assertLess(np.linalg.norm(cut.predict() - truth), 0.3 * np.linalg.norm(truth))

    def test_spare_components_go_together(self):
        random = np.random.default_rng(3)
        table = hidden(random, low_rank(random, (80, 300), 3) + random.normal(size=(80, 300)), 0.8)
        start = random.normal(size=table.shape)
        result = specopt.solve(
            table, penalty="log-sum", weight=0.5, shape=0.1, start=start, iteration_limit=100, path="low-rank"
        )
        # One by one, 20 of them are left after 100 iterations.
        self.assertLessEqual(result.history_rank[45], 17)
        self.assertLessEqual(np.diff(result.history_objective).max(), 1e-9 * result.objective)

    def test_progress_is_asked_within_a_newton_step(self):
        random = np.random.default_rng(4)
        table = hidden(random, low_rank(random, (120, 200), 3) + random.normal(size=(120, 200)), 0.8)

        def slow_squares(predictions, values):
            time.sleep(0.04)
            return (predictions - values) ** 2 / 2, predictions - values

        seen = []

        def stop_when_asked_again(state):
            seen.append(state.iteration)
            return seen.count(state.iteration) > 1

        result = specopt.solve(
            table,
            entry_loss=slow_squares,
            penalty="nuclear",
            weight=8,
            tol=1e-9,
            path="low-rank",
            progress=stop_when_asked_again,
        )
        self.assertEqual((result.outcome, result.iterations), ("stopped", seen[-1] + 1))
        self.assertTrue(np.isfinite(result.residual))


class SparseGradients(unittest.TestCase):
    def test_a_support_that_changes_gives_the_answer_of_the_dense_path(self):
        """The squared hinge has a gradient only where its margin is violated."""
        for seed, share in enumerate([0.04, 0.1, 0.16, 0.5]):
            random = np.random.default_rng(seed)
            signs = np.sign(random.normal(size=(150, 2)) @ random.normal(size=(2, 120)))
            signs *= random.random(signs.shape) < share

            def hinge(X, signs=signs):
                short = np.maximum(abs(signs) - signs * X, 0)
                return np.sum(short**2) / 2, -signs * short

            settings = {"penalty": "nuclear", "weight": 2 + 10 * share, "start": 2 * signs * (np.arange(120) < 2)}
            low_rank, dense = (specopt.solve(hinge, signs.shape, path=path, **settings) for path in ("low-rank", "svd"))
            self.assertTrue(low_rank.converged and dense.converged)
            self.assertAlmostEqual(low_rank.objective / dense.objective, 1, 8)


class RankOfASearch(unittest.TestCase):
    def test_the_rank_grows_to_the_planted_one_and_no_crowd_of_noise_follows(self):
        for rank, shape, noise in (3, (30000, 6000), 1), (25, (3000, 1500), 0.3):
            random = np.random.default_rng(rank)
            left, right = (random.normal(size=(side, rank)) for side in shape)
            rows, cols = np.divmod(random.choice(shape[0] * shape[1], 620_000, replace=False), shape[1])
            truth = (left[rows] * right[cols]).sum(axis=1) / np.sqrt(rank)
            values = truth + noise * random.normal(size=len(rows))
            seen = optional("scipy.sparse").coo_array((values[20_000:], (rows[20_000:], cols[20_000:])), shape)
            model, told = (specopt.complete(seen, **options) for options in ({}, {"max_rank": rank}))
            errors = [np.std(fit.predict(rows[:20_000], cols[:20_000]) - truth[:20_000]) for fit in (model, told)]
            self.assertTrue(
                model.converged and rank <= model.rank and max(model.path_rank) <= 4 * rank, model.path_rank
            )
            self.assertLess(errors[0], 1.05 * errors[1])
