"""Each outcome is true, on a population of planted problems and on cases with closed forms.

SPECOPT_PROBLEMS sets the size of the population, and SPECOPT_SEED its seed.
"""

import collections
import os
import unittest

import numpy as np
from numpy.linalg import norm
from numpy.testing import assert_allclose, assert_array_equal
from planted import falsehoods, planted

import specopt
from specopt import L1, Bounds, Diagonal, Entries, Identity, Linear, Matrix

COUNT = int(os.environ.get("SPECOPT_PROBLEMS", "280"))
SEED = int(os.environ.get("SPECOPT_SEED", "0"))
# The share of each kind that may end at a limit or as stalled.
MISSES = {"converged": 0.02, "diverged": 0.02, "infeasible": 0.1}
LOG_DET = {"structure": "symmetric", "penalty": "log-det", "weight": 1}
CONE = {"structure": "symmetric", "semidefinite": True}


def population(every=1):
    return ((index, planted(SEED, index), np.random.default_rng(index)) for index in range(0, COUNT, every))


def ratings(seed, shape=(30, 20)):
    random = np.random.default_rng(seed)
    whole = random.normal(size=(shape[0], 2)) @ random.normal(size=(2, shape[1])) + 0.1 * random.normal(size=shape)
    return np.where(random.random(shape) < 0.6, whole, np.nan)


class Population(unittest.TestCase):
    def test_planted_problems_get_their_outcomes_in_any_units_and_beside_a_loose_bound(self):
        false, missed, counts = [], collections.defaultdict(list), collections.Counter()
        for index, problem, random in population():
            versions = {"plain": problem, "units": problem.in_units(random)}
            if problem.outcome != "diverged":
                versions["loose"] = problem.with_loose_bound()
            for name, posed in versions.items():
                result = posed.solve()
                false += [(index, name, what) for what in falsehoods(problem, posed, result)]
                counts[problem.outcome] += 1
                if result.outcome != problem.outcome:
                    missed[problem.outcome].append((index, name, result.outcome))
        self.assertEqual(false, [])
        for outcome, count in counts.items():
            self.assertLessEqual(len(missed[outcome]), MISSES[outcome] * count, (outcome, missed[outcome][:20]))
        if COUNT > 1000:
            print({outcome: f"{count - len(missed[outcome])} of {count}" for outcome, count in counts.items()})

    def test_units_for_each_row_and_column_of_x_bring_no_false_outcome(self):
        false = []
        for index, problem, random in population(every=4):
            if problem.h in ("none", "cone"):
                posed = problem.in_units(random, spread=3)
                false += [(index, what) for what in falsehoods(problem, posed, posed.solve(iteration_limit=500))]
        self.assertEqual(false, [])

    def test_every_number_is_true_after_a_limit(self):
        false = []
        for index, problem, random in population():
            posed = problem.in_units(random)
            has_low_rank = problem.structure != "general" and problem.h in ("nuclear", "cone", "simplex")
            for path in "auto", "low-rank" if has_low_rank else "svd":
                result = posed.solve(iteration_limit=int(random.integers(1, 40)), path=path)
                false += [(index, what) for what in falsehoods(problem, posed, result)]
        self.assertEqual(false, [])

    def test_a_start_from_a_converged_result_ends_at_once(self):
        iterations = []
        for _, problem, random in population():
            posed = problem.in_units(random)
            if problem.outcome == "converged" and (first := posed.solve()).converged:
                again = posed.solve(start=specopt.from_bytes(first.to_bytes()))
                self.assertEqual((again.outcome, falsehoods(problem, posed, again)), ("converged", []))
                iterations.append(again.iterations)
        self.assertGreater(np.mean(np.array(iterations) <= 1), 0.97, sorted(iterations)[-20:])


class Cases(unittest.TestCase):
    def test_a_linear_function_reaches_the_corner_of_any_box(self):
        for side in 1e-9, 1e3, 1e12:
            result = specopt.solve(Linear([[1.0, 2.0]]), subject_to=Bounds(Identity(), -side, side))
            self.assertEqual(result.outcome, "converged")
            assert_allclose([*result.x[0], result.lower_bound], [-side, -side, -3 * side], 1e-4)

    def test_a_large_entry_hides_no_violation(self):
        for large in 1e3, 1e6, 1e8:
            result = specopt.solve(np.array([[-1, large]]), subject_to=Bounds(Identity(), 0, np.inf))
            self.assertTrue(result.converged and abs(result.x[0, 0]) < 2e-3, (large, result.outcome, result.x))

    def test_a_variable_in_small_units_is_not_left_behind(self):
        for large in 1e6, 1e10:
            result = specopt.solve(Linear(np.diag([1, large])), **LOG_DET)
            self.assertTrue(result.converged)
            assert_allclose(np.diag(result.x), [1, 1 / large], 1e-2)
        box = Bounds(Identity(), [[-1e9, 1]], [[1e9, 2]])
        result = specopt.solve(Linear([[1e-7, 1.0]]), structure="general", subject_to=box)
        self.assertTrue(not result.converged or abs(result.objective + 99) < 0.1, result.objective)

    def test_a_heavy_objective_is_not_infeasible(self):
        known = Bounds(Entries([0, 0, 1], [0, 1, 0]), [1, 2, 3], [1, 2, 3])
        for weight in 1e-12, 1e8, 1e30:
            result = specopt.solve(None, (2, 2), penalty="spectral-norm", weight=weight, subject_to=known)
            self.assertEqual(result.outcome, "converged")
            assert_allclose(result.objective, weight * 10**0.5, 1e-4)

    def test_a_ray_from_no_feasible_point_is_infeasible(self):
        first = Entries([0], [0])
        result = specopt.solve(Linear([[1.0, 1.0]]), subject_to=[Bounds(first, 1, np.inf), Bounds(first, -np.inf, 0)])
        self.assertEqual(result.outcome, "infeasible")

    def test_an_offset_in_the_data_changes_no_objective(self):
        random = np.random.default_rng(0)
        for offset in 0, 1e4, 1e6, 1e8:
            for solver in "auto", "da-icg":
                data = np.round(3 * random.normal(size=(6, 1)), 2)
                box = Bounds(Identity(), offset - 1, offset + 1)
                result = specopt.solve(offset + data, subject_to=box, structure="general", solver=solver)
                self.assertEqual(result.outcome, "converged", (offset, solver))
                assert_allclose(result.objective, norm(data - data.clip(-1, 1)) ** 2 / 2, 1e-3)

    def test_a_ray_along_a_tiny_cost_is_never_converged(self):
        for ratio in 1e6, 1e10, 1e14, 1e16, 1e20:
            half_line = Bounds(Identity(), np.zeros((2, 1)), np.array([[1], [np.inf]]))
            cost = Linear(np.array([[-1.0], [-1 / ratio]]))
            result = specopt.solve(cost, subject_to=half_line, structure="general")
            self.assertIn(result.outcome, ("diverged", "stalled"), ratio)

    def test_a_rank_cap_proves_no_infeasibility(self):
        result = specopt.solve(None, (3, 3), subject_to=Bounds(Identity(), np.eye(3), np.eye(3)), max_rank=1, **CONE)
        self.assertEqual(result.outcome, "stalled")
        self.assertIn("raise max_rank", result.warnings[0])

    def test_exact_fits_under_equations_converge_and_start_again_at_once(self):
        for seed in range(40):
            random = np.random.default_rng(seed)
            data = np.where(random.random((4, 4)) < 0.6, random.normal(size=(4, 4)), np.nan)
            M, b = random.normal(size=(4, 16)), random.normal(size=4)
            result = specopt.solve(data, subject_to=Bounds(Matrix(M), b, b))
            self.assertEqual(result.outcome, "converged", seed)
            seen = np.eye(16)[~np.isnan(data.ravel("F"))]
            system = np.block([[seen.T @ seen, M.T], [M, np.zeros((4, 4))]])
            best = np.linalg.lstsq(system, np.r_[np.nan_to_num(data.ravel("F")), b], rcond=None)[0][:16]
            assert_allclose(seen @ result.x.ravel("F"), seen @ best, atol=1e-3)
            self.assertLessEqual(specopt.solve(data, subject_to=Bounds(Matrix(M), b, b), start=result).iterations, 2)

    def test_a_tighter_tolerance_or_a_new_bound_is_no_reason_to_end_at_once(self):
        problem = {"f1": ratings(0), "penalty": "nuclear", "weight": 1}
        first = specopt.solve(**problem, tol=1e-3)
        self.assertEqual(specopt.solve(**problem, tol=1e-3, start=first).iterations, 0)
        self.assertLess(specopt.solve(**problem, tol=1e-9, start=first).residual, 1e-7)
        self.assertLess(abs(specopt.solve(**problem, subject_to=Bounds(Identity(), -1, 1), start=first).x).max(), 1.001)

    def test_a_constraint_that_is_never_active_changes_no_bit(self):
        random = np.random.default_rng(0)
        logits = 2 * random.normal(size=(60, 2)) @ random.normal(size=(2, 40))
        answers = np.where(random.random(logits.shape) < 0.3, random.logistic(size=logits.shape) < logits, np.nan)
        A = random.normal(size=(80, 20)) * np.geomspace(1, 1e4, 20)
        for problem in (
            {"f1": ratings(1), "penalty": "log-sum", "weight": 2},
            {"f1": answers, "loss": "logistic", "penalty": "mcp", "weight": 2, "shape": 3},
            {"f1": specopt.Misfit(specopt.Product(A), random.normal(size=(80, 9))), "penalty": "nuclear", "weight": 5},
        ):
            free, bounded = (
                specopt.solve(**problem, subject_to=terms) for terms in ([], Bounds(Identity(), -1e9, 1e9))
            )
            self.assertEqual((free.outcome, free.warnings), (bounded.outcome, bounded.warnings))
            assert_array_equal(free.x, bounded.x)
            self.assertFalse(bounded.multipliers[0].any())

    def test_single_precision_ends_promptly_at_its_own_accuracy(self):
        for seed, terms in enumerate(
            [[], [], Bounds(Identity(), -1, 1), L1(Identity(), 0.1), Bounds(Diagonal(), 1, 1)]
        ):
            data = np.float32(ratings(seed))

            def f1(X, data=data):
                misfit = np.nan_to_num(np.float32(X) - data)
                return (misfit * misfit).sum() / 2, misfit

            problem = {"size": data.shape, "penalty": "nuclear", "weight": 1, "subject_to": terms}
            exact = specopt.solve(data, **problem, tol=1e-9)
            for tol, outcome in (1e-6, "converged"), (1e-12, "stalled"):
                result = specopt.solve(f1, **problem, tol=tol)
                self.assertEqual(result.outcome, outcome)
                self.assertLess(result.evaluations, 2000 if terms else 200)
                self.assertLess(norm(result.x - exact.x), 1e-4 * norm(exact.x))

    def test_lower_bounds_are_true_at_any_iterate_and_tight_at_the_end(self):
        random = np.random.default_rng(0)
        S = np.cov(random.normal(size=(8, 40)))
        trace = Matrix(np.eye(8).reshape(1, -1))
        for problem in (
            {"f1": ratings(0), "penalty": "nuclear", "weight": 1},
            {"f1": ratings(0), "ridge": 0.1},
            {"f1": ratings(0), "ball": 10},
            {"f1": Linear(S), "subject_to": Bounds(Diagonal(), 1, 1), **CONE},
            {"f1": Linear(S), "subject_to": Bounds(trace, 1, 1), **CONE},
            {"f1": Linear(S), "subject_to": L1(Identity(), 0.1), **LOG_DET},
            {"f1": S + 1, "structure": "symmetric", "penalty": "entropy", "weight": 0.5},
            {"f1": Linear(-S), "structure": "symmetric", "penalty": "fantope", "weight": 2},
        ):
            optimum = specopt.solve(**problem, tol=1e-10).objective
            for limit in 1, 3, 10:
                bound = specopt.solve(**problem, iteration_limit=limit).lower_bound
                self.assertLessEqual(bound, optimum + 1e-9 * abs(optimum))
            assert_allclose(specopt.solve(**problem).lower_bound, optimum, 1e-4)

    def test_only_a_problem_that_is_known_to_be_convex_has_a_lower_bound(self):
        data = np.nan_to_num(ratings(0))
        own = {"f1": lambda X: (norm(X - data) ** 2 / 2, X - data), "size": data.shape, "ball": 5}
        for problem in (
            own,
            {"f1": data, "penalty": "mcp", "weight": 1, "ball": 5},
            {"f1": data, "penalty": "nuclear", "weight": 0.01, "max_rank": 1},
        ):
            self.assertEqual(specopt.solve(**problem).lower_bound, -np.inf)
        vouched = specopt.solve(**own, curvature=(0, np.nan, np.nan, np.nan))
        assert_allclose(vouched.lower_bound, (norm(data) - 5) ** 2 / 2, 1e-5)

    def test_a_stop_on_the_low_rank_path_leaves_a_true_residual(self):
        C = np.cov(np.random.default_rng(0).normal(size=(300, 5))) - np.eye(300, k=1) - np.eye(300, k=-1)
        stop = {"path": "low-rank", "progress": lambda state: state.iteration == 2}
        result = specopt.solve(Linear(C), subject_to=Bounds(Diagonal(), 1, 1), **CONE, **stop)
        values, vectors = np.linalg.eigh(result.x - C - np.diag(result.multipliers[0]))
        self.assertLess(norm(vectors * np.maximum(values, 0) @ vectors.T - result.x), result.residual)
        self.assertLess(result.residual, np.inf)

    def test_messages_name_the_test_and_speak_only_of_what_the_problem_has(self):
        problem = {"f1": ratings(0), "penalty": "nuclear", "weight": 1}
        stalled = specopt.solve(**problem, tol=1e-19)
        self.assertEqual(stalled.outcome, "stalled")
        self.assertNotIn("callback", stalled.warnings[-1])
        early = specopt.solve(**problem, subject_to=L1(Identity(), 0.1), iteration_limit=2)
        self.assertRegex(early.warnings[-1], "the multiplier of term 1 has not settled")
        self.assertNotRegex(" ".join(early.warnings), "feasible|sets")
        with self.assertRaisesRegex(specopt.SpecOptError, "give a start"):
            specopt.solve(lambda X: (np.inf, None), (3, 3))
