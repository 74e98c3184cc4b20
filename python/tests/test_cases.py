"""The model of a table of cases: its fills, its errors, its intervals and imputations, and the wrong cells that it finds."""

import unittest

import numpy as np
from numpy.testing import assert_allclose, assert_array_equal
from support import WithFolder, optional, pickled

import specopt
from specopt import complete

pd, sp = map(optional, ["pandas", "scipy.sparse"])


def normal_table(seed, rows=600, cols=6):
    """Its rows, with a fifth of the cells hidden too, and the best fills, which the true covariance gives."""
    random = np.random.default_rng(seed)
    root = random.normal(size=(cols + 2, cols)) * np.geomspace(1, 0.1, cols + 2)[:, None]
    truth, covariance = random.normal(size=(rows, cols + 2)) @ root, root.T @ root
    gappy = np.where(random.random(truth.shape) < 0.2, np.nan, truth)
    best = gappy.copy()
    for row, gaps in zip(best, np.isnan(gappy)):
        row[gaps] = covariance[np.ix_(gaps, ~gaps)] @ np.linalg.solve(covariance[np.ix_(~gaps, ~gaps)], row[~gaps])
    return truth, gappy, best


def mixed_table(seed, rows=500):
    """Prices, counts, a scale, a flag, a curve, noise and words."""
    random = np.random.default_rng(seed)
    x = random.normal(size=rows)
    near = x[:, None] + 0.4 * random.normal(size=(rows, 5))
    truth = pd.DataFrame({
        "height": (170 + 9 * x).round(1),
        "price": np.exp(1.5 * near[:, 0]),
        "visits": random.poisson(np.exp(near[:, 1] / 2)).astype(float),
        "grade": np.clip(near[:, 2].round(), -2, 2) / 2 + 3,
        "member": (near[:, 3] > 0).astype(float),
        "curve": x * x + 0.1 * random.normal(size=rows),
        "noise": random.normal(size=rows),
        "size": np.array(["small", "medium", "large"])[np.digitize(near[:, 4], [-0.5, 0.5])],
    })  # fmt: skip
    return truth, truth.mask(random.random(truth.shape) < 0.15)


def errors(filled, truth, gappy):
    """Each column's root mean square error in its gaps."""
    squares = np.where(pd.isna(gappy), (np.asarray(filled, float) - np.asarray(truth, float)) ** 2, np.nan)
    return np.sqrt(np.nanmean(squares, axis=0))


class Fills(WithFolder):
    def test_normal_rows_are_filled_nearly_as_by_their_true_covariance(self):
        for seed in range(10):
            truth, gappy, best = normal_table(seed)
            ratio = errors(complete(gappy).fill(gappy), truth, gappy) / errors(best, truth, gappy)
            self.assertLess(ratio.mean(), 1.05, seed)

    def test_the_reported_errors_are_those_of_the_fills(self):
        for rows, cols in (600, 6), (80, 12):
            ratios = []
            for seed in range(12):
                truth, gappy, _ = normal_table(seed, rows, cols)
                model = complete(gappy, ordered=True)
                ratios += list(model.col_errors / errors(model.fill(gappy), truth, gappy))
            self.assertAlmostEqual(np.median(ratios), 1, delta=0.12)

    def test_no_gain_is_claimed_on_noise(self):
        for seed in range(10):
            random = np.random.default_rng(seed)
            truth = random.normal(size=(120, 10))
            gappy = np.where(random.random(truth.shape) < 0.15, np.nan, truth)
            model = complete(gappy)
            self.assertGreater(np.mean(model.col_errors / model.col_baseline_errors), 0.96)
            self.assertLess(
                errors(model.fill(gappy), truth, gappy).mean(), 1.06 * errors(0 * truth, truth, gappy).mean()
            )

    def test_fills_follow_a_change_of_units_and_any_number_of_threads(self):
        gappy, units = normal_table(0, 1500)[1], 10.0 ** np.arange(-6, 12, 3)
        filled = complete(gappy, threads=1).fill(gappy, threads=1)
        assert_array_equal(complete(gappy, threads=2).fill(gappy, threads=2), filled)
        assert_allclose(complete(gappy * units).fill(gappy * units) / units, filled, atol=1e-3)

    def test_each_fill_is_a_value_that_its_column_could_hold(self):
        for seed in range(6):
            truth, gappy = mixed_table(seed)
            model = complete(gappy)
            for filled in model.fill(gappy), model.fill(gappy, match_rows=False):
                self.assertTrue(
                    (filled.price > 0).all() and (filled.visits >= 0).all() and (filled.visits % 1 == 0).all()
                )
                for name in "grade", "member", "size":
                    self.assertLessEqual(set(filled[name]), set(truth[name]))
            self.assertRegex(model.report, r"price: .*logarithms")
            self.assertRegex(model.report, r"curve: .*similar rows")
            self.assertLess(errors(model.fill(gappy).curve, truth.curve, gappy.curve), 0.7 * truth.curve.std())

    def test_a_total_stays_the_sum_of_its_parts(self):
        for seed in range(6):
            random = np.random.default_rng(seed)
            parts = np.exp(random.normal(size=(300, 3)) + np.sin(np.arange(300) / 9)[:, None])
            truth = np.c_[parts, parts.sum(axis=1), parts[:, 0] + random.normal(size=300)]
            gappy = np.where(random.random(truth.shape) < 0.1, np.nan, truth)
            model = complete(gappy, draws=5)
            is_determined = np.isnan(gappy[:, :4]).sum(axis=1) == 1
            for filled in model.fill(gappy), model.imputations(1)[0]:
                assert_allclose(filled[is_determined, :4], truth[is_determined, :4], atol=5e-3)
                is_unbounded = (filled[:, :4] != np.nanmin(gappy, axis=0)[:4]).all(axis=1)
                assert_allclose(filled[is_unbounded, :3].sum(axis=1), filled[is_unbounded, 3], atol=5e-3)

    def test_a_panels_groups_are_found_in_any_order_of_the_rows(self):
        random = np.random.default_rng(0)
        firm, x = random.integers(80, size=800), random.normal(size=800)
        truth = pd.DataFrame({"firm": [f"f{k}" for k in firm], "x": x, "y": x + 2 * random.normal(size=80)[firm]})
        gappy = truth.assign(y=truth.y.mask(random.random(800) < 0.2))
        model = complete(gappy)
        self.assertIn("the groups of 'firm'", model.report)
        self.assertLess(errors(model.fill(gappy).y, truth.y, gappy.y), 0.6)

    def test_a_saved_model_fills_and_draws_the_same(self):
        gappy = mixed_table(0, 120)[1]
        model = complete(gappy, draws=4)
        model.save(self.folder)
        for copy in pickled(model), specopt.load(self.folder):
            pd.testing.assert_frame_equal(copy.fill(gappy), model.fill(gappy))
            pd.testing.assert_frame_equal(copy.imputations(2)[1], model.imputations(2)[1], check_dtype=False)
            self.assertEqual((copy.report, copy.interval(3, "price")), (model.report, model.interval(3, "price")))

    def test_a_very_tall_table_gets_a_certified_fit_from_a_sample_of_its_rows(self):
        truth, gappy, best = normal_table(0, 41_000, 4)
        model = complete(gappy * [1, 10, 100, 1000])
        self.assertTrue(model.converged)
        ratio = errors(model.predict() / [1, 10, 100, 1000], truth, gappy) / errors(best, truth, gappy)
        self.assertLess(ratio.mean(), 1.25)


class Draws(unittest.TestCase):
    def test_intervals_hold_their_level_and_no_impossible_value(self):
        held = []
        for seed in range(6):
            truth, gappy = mixed_table(seed)
            model = complete(gappy, draws=10)
            for name in "height", "price", "curve", "noise":
                rows = gappy.index[gappy[name].isna()]
                lower, upper = model.interval(rows, name, level=0.8)
                held += list(truth[name][rows].between(lower, upper))
            self.assertGreaterEqual(model.interval(gappy.index, "visits", level=0.99)[0].min(), 0)
        self.assertAlmostEqual(np.mean(held), 0.8, delta=0.03)

    def test_imputations_have_no_bias_where_the_large_values_are_missing(self):
        random, errors = np.random.default_rng(0), []
        for _ in range(12):
            truth = random.normal(size=(400, 1)) + 0.4 * random.normal(size=(400, 4))
            gappy = truth.copy()
            gappy[truth[:, 1] > 0.5, 0] = np.nan
            errors.append(np.mean(complete(gappy, draws=10).imputations(10), axis=(0, 1))[0] - truth[:, 0].mean())
        self.assertLess(abs(np.mean(errors)), 0.06)

    def test_imputations_keep_the_covariance_and_the_tables_types(self):
        truth, gappy, _ = normal_table(1, 2000)
        pooled = np.mean([np.cov(table.T) for table in complete(gappy, draws=10).imputations(10)], axis=0)
        assert_allclose(pooled, np.cov(truth.T), atol=0.04 * truth.var(axis=0).max())
        gappy = mixed_table(0)[1].astype({"visits": "Int16", "member": "boolean", "size": "category"})
        first, second = complete(gappy, draws=2).imputations(2)
        pd.testing.assert_frame_equal(first.mask(gappy.isna()), gappy)
        self.assertFalse(first.isna().any(axis=None) or first.equals(second))


class WrongCells(unittest.TestCase):
    def test_tenfold_errors_are_found_and_clean_columns_are_left_alone(self):
        for seed in range(8):
            truth = mixed_table(seed)[0].drop(columns="size").to_numpy()
            self.assertLess((specopt.robust_pca(truth).sparse != 0).mean(axis=0).max(), 0.04)
            wrong = (np.random.default_rng(seed).random(truth.shape) < 0.02) & np.isin(np.arange(7), [0, 3])
            found = specopt.robust_pca(np.where(wrong, 10 * truth, truth)).sparse
            assert_allclose(found[wrong], 9 * truth[wrong], rtol=0.06)


class Recommendations(unittest.TestCase):
    def test_they_follow_what_a_rows_kind_chooses_and_likes(self):
        """Each of four kinds of user rates items of its own, of which half are good."""
        random = np.random.default_rng(0)
        is_own = np.arange(400)[:, None] % 4 == np.arange(120) % 4
        is_good = np.arange(120) // 4 % 2 == 0
        rows, cols = np.nonzero(random.random(is_own.shape) < np.where(is_own, 0.4, 0.02))
        model = complete(sp.coo_array((2 + 2 * is_good[cols] + random.normal(size=len(cols)) / 2, (rows, cols))))
        picks = [(row, col) for row in range(400) for col, _ in model.recommend(row, 3)]
        self.assertGreater(np.mean([is_own[pick] and is_good[pick[1]] for pick in picks]), 0.95)
        self.assertFalse(set(picks) & set(zip(rows, cols)))
