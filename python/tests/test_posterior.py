"""The posterior: against importance sampling on a tiny problem, and its calibration on data from the model."""

import pickle

import numpy as np
from numpy.testing import assert_allclose, assert_array_equal
from support import WithFolder, optional

import specopt


def ratings(seed, shape=(300, 200), share=0.15):
    """Data from the model, with each row's and column's own noise: whole, and with gaps."""
    random = np.random.default_rng(seed)
    precisions = np.outer(*(random.gamma(5, 1 / 5, side) for side in shape))
    signal = random.normal(size=(shape[0], 3)) @ random.normal(size=(3, shape[1])) + random.normal(size=shape[1])
    whole = signal + 0.7 * random.normal(size=shape) / np.sqrt(precisions)
    return whole, np.where(random.random(shape) < share, whole, np.nan)


def coverage(model, whole, gappy, level, first_row=0):
    rows, cols = (side[::3] for side in np.nonzero(np.isnan(gappy)))
    lower, upper = model.interval(first_row + rows, cols, level)
    return np.mean((lower <= whole[rows, cols]) & (whole[rows, cols] <= upper))


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


class Sampler(WithFolder):
    def test_a_tiny_posterior_is_that_of_weighted_draws_from_the_prior(self):
        data = np.array([[1.0, -1.3], [0.3, np.nan]])
        centre, unit = np.nanmean(data), np.nanstd(data)
        random, count = np.random.default_rng(0), 1_500_000

        def factor():
            return random.normal(size=count) + random.normal(size=(2, count)) / np.sqrt(random.gamma(0.5, 2, count))

        def line_precisions():
            shape = random.choice([0.5, 1.5, 5, 20, 100], count)
            return random.gamma(shape, 1 / shape, (2, count))

        means = factor()[:, None] + factor() + factor()[:, None] * factor()
        precisions = random.gamma(0.5, 2, count) * line_precisions()[:, None] * line_precisions()
        densities = np.sqrt(precisions) * np.exp(-precisions * ((data[..., None] - centre) / unit - means) ** 2 / 2)
        weights = np.nanprod(densities, axis=(0, 1))
        model = specopt.complete(data, draws=30_000, max_rank=1, scale="none", iteration_limit=np.inf)
        for row, col in (0, 0), (1, 1):
            new = centre + unit * (means[row, col] + random.normal(size=count) / np.sqrt(precisions[row, col]))
            shares = [weights[new < end].sum() / weights.sum() for end in model.interval(row, col, 0.6)]
            assert_allclose(shares, [0.2, 0.8], atol=0.015)

    def test_intervals_are_calibrated_for_old_rows_and_new(self):
        whole, gappy = ratings(0, (400, 200))
        model = specopt.complete(gappy[:300], draws=50, max_rank=3)
        self.assertEqual((model.outcome, model.draws, model.residual, model.warnings), ("uncertified", 50, np.inf, []))
        larger = model.fold_in(gappy[300:])
        for level in 0.5, 0.9, 0.99:
            self.assertAlmostEqual(coverage(model, whole[:300], gappy[:300], level), level, delta=0.025)
            # A folded-in row's intervals err on the wide side.
            self.assertTrue(-0.02 < coverage(larger, whole[300:], gappy[300:], level, 300) - level < 0.05)
        assert_array_equal(larger.predict()[:300], model.predict())
        assert_array_equal(larger.predict()[300:], model.predict_new_rows(gappy[300:]))
        self.assertLess(rms(model.predict() - whole[:300]), rms(specopt.complete(gappy[:300]).predict() - whole[:300]))
        parts = model.mean + model.row_biases[:, None] + model.col_biases + model.x
        self.assertLess(rms(parts - model.predict()), 0.15)

    def test_a_table_in_mixed_units_and_its_imputations(self):
        random = np.random.default_rng(1)
        standard = random.normal(size=(600, 2)) @ random.normal(size=(2, 6)) + np.geomspace(0.1, 1, 6) * random.normal(
            size=(600, 6)
        )
        whole = np.c_[(standard + 3) * 10.0 ** np.arange(6), standard[:, 0] > 0]
        gappy = np.where(random.random(whole.shape) < 0.2, np.nan, whole)
        model = specopt.complete(gappy, draws=60)
        self.assertAlmostEqual(coverage(model, whole[:, :6], gappy[:, :6], 0.9), 0.9, delta=0.04)
        tables = np.array(model.imputations(10))
        assert_array_equal(np.where(np.isnan(gappy), np.nan, tables), [gappy] * 10)
        assert_allclose(tables.std(axis=1).mean(axis=0), whole.std(axis=0), rtol=0.04)
        self.assertEqual(set(tables[..., 6].flat), {0, 1})

    def test_weights_are_precisions(self):
        random = np.random.default_rng(2)
        truth = random.normal(size=(100, 2)) @ random.normal(size=(2, 40))
        weights = random.choice([0.1, 100], truth.shape)
        data = truth + random.normal(size=truth.shape) / np.sqrt(weights)
        self.assertLess(rms(specopt.complete(data, weights=weights, draws=30).predict() - truth), 0.1)

    def test_yes_and_no(self):
        random = np.random.default_rng(3)
        chances = optional("scipy.special").ndtr(random.normal(size=(200, 2)) @ random.normal(size=(2, 80)))
        gappy = np.where(random.random(chances.shape) < 0.6, random.random(chances.shape) < chances, np.nan)
        model = specopt.complete(gappy[:170], draws=60).fold_in(gappy[170:])
        self.assertLess(rms(model.predict()[:170] - chances[:170]), 0.12)
        self.assertLess(rms(model.predict()[170:] - chances[170:]), 0.12)
        self.assertGreater(coverage(model, chances, gappy, 0.9), 0.85)
        self.assertEqual(set(model.imputations(1)[0].flat), {0, 1})

    def test_features_go_by_label_and_predict_new_columns(self):
        pandas, random = optional("pandas"), np.random.default_rng(4)
        items = pandas.DataFrame(
            {"price": random.normal(50, 9, 150), "genre": random.choice(list("abc"), 150)}, 7 * np.arange(150)
        )
        traits = np.c_[(items.price - 50) / 9, items.genre.map({"a": -1, "b": 1.5, "c": 0})]
        truth = pandas.DataFrame(random.normal(size=(100, 2)) @ traits.T, columns=items.index)
        data = (truth + 0.2 * random.normal(size=truth.shape)).mask(random.random(truth.shape) < 0.75).iloc[:, :120]
        model = specopt.complete(data, draws=50, col_features=items[::-1])
        self.assertLess(rms((model.predict() - truth)[items.index[120:]].to_numpy()), 0.2)
        self.assertRaisesRegex(
            ValueError, "no features, such as '0'", specopt.complete, data, draws=5, col_features=items[1:]
        )
        self.assertRaisesRegex(
            ValueError, "one for each of the 100 rows", specopt.complete, data, draws=5, row_features=traits
        )
        self.assertRaisesRegex(ValueError, "'draws'", specopt.complete, data, col_features=items)

    def test_it_is_saved_with_its_draws(self):
        model = specopt.complete(ratings(5, (40, 30), 0.4)[1], draws=20)
        model.save(self.folder)
        for copy in specopt.load(self.folder), pickle.loads(pickle.dumps(model)):
            assert_array_equal(copy.predict(), model.predict())
            assert_array_equal(copy.interval(np.arange(40), 3), model.interval(np.arange(40), 3))
            assert_array_equal(copy.imputations(2), model.imputations(2))
        draws = self.folder / "specopt-draws.bin"
        draws.write_bytes(draws.read_bytes()[:-4])
        self.assertRaisesRegex(ValueError, "cut short", specopt.load, self.folder)

    def test_the_same_bits_on_any_threads(self):
        gappy = ratings(6, (1500, 400))[1]
        one, three = (
            specopt.complete(gappy, draws=3, threads=threads).predict(0, np.arange(400)) for threads in (1, 3)
        )
        assert_array_equal(one, three)

    def test_it_says_when_it_is_cut_short_thinned_or_unsettled(self):
        gappy = ratings(7)[1]
        stopped = specopt.complete(gappy, draws=100, progress=lambda state: state.iteration == 3)
        self.assertEqual((stopped.outcome, stopped.draws), ("stopped", 1))
        self.assertIn("ended early", " ".join(stopped.warnings))
        thinned = specopt.complete(gappy, draws=30, draw_memory=0.5)
        self.assertLess(len(thinned.to_bytes()), 0.5e6 + 30 * np.isfinite(gappy).sum() + 1e5)
        self.assertIn("draw_memory", " ".join(thinned.warnings))
        # Exact and ill-conditioned, so that the misfit goes on falling.
        random = np.random.default_rng(7)
        exact = random.normal(size=(1500, 8)) * 0.5 ** np.arange(8) @ random.normal(size=(8, 400))
        slow = specopt.complete(np.where(random.random(exact.shape) < 0.07, exact, np.nan), draws=20)
        self.assertIn("not settled", " ".join(slow.warnings))

    def test_what_it_does_not_support_is_refused(self):
        data = np.arange(16.0).reshape(4, 4)
        for options in {"weight": 1}, {"loss": "poisson"}, {"symmetric": True}, {"loss": "logistic"}:
            self.assertRaisesRegex(ValueError, "posterior", specopt.complete, data, draws=5, **options)
        self.assertRaisesRegex(ValueError, "complex", specopt.complete, data * 1j, draws=5)
        self.assertRaisesRegex(ValueError, "'draws'", specopt.complete(data).interval, 0, 0)
        self.assertRaisesRegex(ValueError, "level", specopt.complete(data, draws=5).interval, 0, 0, 90)
        self.assertRaisesRegex(ValueError, "as many draws", specopt.complete(data, draws=5).imputations, 6)
        assert_array_equal(specopt.complete(np.full((3, 3), 7.0), draws=5).interval(0, 0), (7, 7))
