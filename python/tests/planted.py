"""Random convex problems that are built round their own solution and multipliers, and a judge of what specopt says of them.

A problem is drawn in units near 1, from (seed, index) alone. It can then be posed in other units, or with a bound that is
never active.
"""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.linalg import norm

import specopt

STRUCTURES = ("singular_values", "symmetric", "complex", "hermitian", "general")
FORMS = ("data", "misfit", "callback", "operator", "entry-loss", "linear", "linear", "none")
KINDS = ("converged",) * 5 + ("infeasible", "diverged")
CLAIMS = ("converged", "infeasible", "diverged")


def onto_simplex(values, total):
    falling = np.sort(values)[::-1]
    return np.maximum(values - ((np.cumsum(falling) - total) / (1 + np.arange(values.size))).max(), 0)


def onto_l1_ball(values, radius):
    return values if abs(values).sum() <= radius else np.sign(values) * onto_simplex(abs(values), radius)


# For each h: its value and its prox on a spectrum, and the powers of the units of the objective and of X in its weight.
SPECTRAL = {
    "none": (lambda s, w: 0, lambda s, w, t: s, (0, 0)),
    "cone": (lambda s, w: 0, lambda s, w, t: np.maximum(s, 0), (0, 0)),
    "nuclear": (lambda s, w: w * abs(s).sum(), lambda s, w, t: np.sign(s) * np.maximum(abs(s) - t * w, 0), (1, -1)),
    "spectral-norm": (lambda s, w: w * abs(s).max(), lambda s, w, t: s - onto_l1_ball(s, t * w), (1, -1)),
    "spectral-ball": (lambda s, w: 0, lambda s, w, t: np.clip(s, -w, w), (0, 1)),
    "nuclear-ball": (lambda s, w: 0, lambda s, w, t: onto_l1_ball(s, w), (0, 1)),
    "simplex": (lambda s, w: 0, lambda s, w, t: onto_simplex(s, w), (0, 1)),
    "log-det": (lambda s, w: -w * np.log(s).sum(), lambda s, w, t: (s + np.sqrt(s * s + 4 * t * w)) / 2, (1, 0)),
}


@dataclass
class Term:
    """g(M vec X), where g is bounds, l1, a ball or a norm. The last two are given by their proxes."""

    g: str
    M: np.ndarray
    lower: object = None
    upper: object = None
    weight: object = None
    centre: object = None
    is_own_map: bool = False

    def prox(self, z, t):
        if self.g == "bounds":
            return self.lower + 0 * z if self.lower is self.upper else np.clip(z.real, self.lower, self.upper) + 0 * z
        offset = z - self.centre
        length = max(norm(offset), 1e-300)
        share = min(1, self.weight / length) if self.g == "ball" else max(0, 1 - t * self.weight / length)
        return self.centre + share * offset

    def value(self, z):
        if self.g == "l1":
            return self.weight @ abs(z)
        return self.weight * norm(z - self.centre) if self.g == "norm" else 0.0

    def violation(self, z):
        return norm(z - self.prox(z, 1)) if self.g in ("bounds", "ball") else 0.0

    def in_units(self, random, entries, objective, x):
        rows = 10 ** random.uniform(-5, 5, len(self.M) if self.g in ("bounds", "l1") else 1)
        new = replace(self, M=rows[:, None] * self.M * (x / entries))
        unit = rows * x
        if self.g == "bounds":
            new.lower = self.lower * unit
            new.upper = new.lower if self.lower is self.upper else self.upper * unit
        elif self.g == "l1":
            new.weight = self.weight * objective / unit
        else:
            new.centre = self.centre * unit
            new.weight = self.weight * (unit if self.g == "ball" else objective / unit)[0]
        return new

    def posed(self, shape):
        M = self.M
        own = specopt.Map(lambda X: M @ X.ravel("F"), lambda y: (M.conj().T @ y).reshape(shape, order="F"))
        linear_map = own if self.is_own_map else specopt.Matrix(M)
        if self.g == "bounds":
            return specopt.Bounds(linear_map, self.lower, self.upper)
        if self.g == "l1":
            return specopt.L1(linear_map, self.weight)
        return specopt.Term(linear_map, self.prox, self.value if self.g == "norm" else None)


@dataclass
class Problem:
    """f1 is |F vec X - b|² / 2 or, without an F, Re <b, vec X>."""

    outcome: str
    structure: str
    shape: tuple
    form: str
    h: str
    weight: float = 1.0
    F: object = None
    b: object = None
    terms: list = field(default_factory=list)
    solution: object = None
    # What each entry of X, and the objective, have been multiplied by.
    entries: object = 1.0
    unit: float = 1.0

    @property
    def is_square(self):
        return self.structure in ("symmetric", "hermitian")

    @property
    def is_homogeneous(self):
        """Whether each multiple of a solution is one too, so that nothing gives X a size."""
        is_free = self.h in ("none", "cone", "nuclear", "spectral-norm") and all(term.g == "l1" for term in self.terms)
        return self.F is None and is_free

    def matrix(self, vector):
        return vector.reshape(self.shape, order="F")

    def decomposed(self, X):
        if self.structure == "general":
            return X.ravel("F"), self.matrix
        if self.is_square:
            s, Q = np.linalg.eigh((X + X.conj().T) / 2)
            return s, lambda s: Q * s @ Q.conj().T
        U, s, Vh = np.linalg.svd(X, full_matrices=False)
        return s, lambda s: U * s @ Vh

    def prox(self, X, t):
        s, composed = self.decomposed(X)
        return composed(SPECTRAL[self.h][1](s, self.weight, t))

    def f1(self, X):
        x = X.ravel("F")
        if self.F is None:
            return np.vdot(self.b, x).real, self.matrix(self.b)
        misfit = self.F @ x - self.b
        return norm(misfit) ** 2 / 2, self.matrix(self.F.conj().T @ misfit)

    def objective(self, X):
        of_terms = sum(term.value(term.M @ X.ravel("F")) for term in self.terms)
        return self.f1(X)[0] + SPECTRAL[self.h][0](self.decomposed(X)[0], self.weight) + of_terms

    def violation(self, X):
        return norm([term.violation(term.M @ X.ravel("F")) for term in self.terms])

    def in_units(self, random, spread=0):
        """With units for X, the objective and each row of a term; and up to 10^spread for each row and column of X."""
        x, objective = 10 ** random.uniform(-4, 4), 10 ** random.uniform(-8, 8)
        rows, cols = (10 ** random.uniform(0, spread, side) for side in self.shape)
        entries = x * np.outer(rows, rows if self.is_square else cols).ravel("F")
        powers = SPECTRAL[self.h][2]
        new = replace(
            self, entries=entries, unit=objective, weight=self.weight * objective ** powers[0] * x ** powers[1]
        )
        new.F = None if self.F is None else self.F * objective**0.5 / entries
        new.b = self.b * (objective / entries if self.F is None else objective**0.5)
        new.terms = [term.in_units(random, entries, objective, x) for term in self.terms]
        return new

    def with_loose_bound(self):
        loose = np.full(1, 1e9)
        row = np.eye(1, self.shape[0] * self.shape[1])
        return replace(self, terms=[*self.terms, Term("ball", row, weight=loose[0], centre=0 * loose)])

    def solve(self, **options):
        f1 = {"callback": self.f1, "none": None}.get(self.form)
        if self.form == "linear":
            f1 = specopt.Linear(self.matrix(self.b))
        elif self.form == "misfit":
            f1 = specopt.Misfit(specopt.Matrix(self.F), self.b)
        elif self.form == "operator":
            f1 = specopt.FactoredLoss(lambda u, s, v: self.f1(u * s @ v.conj().T))
        elif self.form in ("data", "entry-loss"):
            gains = np.diag(self.F).real
            f1 = self.matrix(np.where(gains > 0, self.b / np.maximum(gains, 1e-300), np.nan))
            options["weights"] = self.matrix(np.where(gains > 0, gains**2, 1))
            if self.form == "entry-loss":
                options["entry_loss"] = lambda found, seen: ((found - seen) ** 2 / 2, found - seen)
        if self.h not in ("none", "cone"):
            options |= {"penalty": self.h, "weight": self.weight}
        terms = [term.posed(self.shape) for term in self.terms]
        options = {"structure": self.structure, "semidefinite": self.h == "cone", "iteration_limit": 20_000} | options
        return specopt.solve(f1, self.shape, subject_to=terms, threads=1, **options)


class Planter:
    """Builds one problem."""

    def __init__(self, seed, index, sides):
        self.random = random = np.random.default_rng([seed, index])
        structure = STRUCTURES[index % len(STRUCTURES)]
        self.is_complex = structure in ("complex", "hermitian")
        rows, cols = map(int, random.integers(*sides, 2))
        is_square = structure in ("symmetric", "hermitian")
        form = self.pick(FORMS)
        if (form == "operator" and structure == "general") or (form == "entry-loss" and self.is_complex):
            form = "callback"
        on_eigenvalues = ("cone", "cone", "cone", "simplex", "log-det") if is_square else ()
        h = self.pick(("none", "nuclear", "nuclear", "spectral-norm", "spectral-ball", "nuclear-ball", *on_eigenvalues))
        shape = (rows, rows if is_square else cols)
        self.problem = Problem(KINDS[index % len(KINDS)], structure, shape, form, h, random.uniform(0.5, 2))
        self.length = shape[0] * shape[1]

    def pick(self, choices):
        return choices[self.random.integers(len(choices))]

    def normal(self, *shape):
        return self.random.normal(size=shape) + (1j * self.random.normal(size=shape) if self.is_complex else 0)

    def point(self):
        X = self.normal(*self.problem.shape)
        return (X + X.conj().T) / 2 if self.problem.is_square else X

    def rows(self, x):
        """Unit rows, dense or with a few entries each, whose products with x are real."""
        count = self.random.integers(1, 2 + self.length // 5)
        M = self.normal(count, self.length)
        if self.random.random() < 0.5:
            M *= np.eye(self.length)[self.random.integers(self.length, size=(2, count))].sum(axis=0)
        M = M * np.exp(-1j * np.angle(M @ x))[:, None] if self.is_complex else M
        return M / norm(M, axis=1, keepdims=True)

    def term(self, x):
        """A term that x meets, and a subgradient of it there."""
        M = self.rows(x)
        z, y = (M @ x).real, self.random.normal(size=len(M))
        g = self.pick(("equation", "equation", "inequality", "inequality", "l1", "ball", "norm"))
        if g == "equation":
            term = Term("bounds", M, z, z)
        elif g == "inequality":
            y *= self.random.random(len(z)) < 0.6
            room = np.array([(0.5, 0.5), (0.5, np.inf), (np.inf, 0.5)])[self.random.integers(3, size=len(z))].T
            term = Term("bounds", M, z - np.where(y < 0, 0, room[0]), z + np.where(y > 0, 0, room[1]))
        elif g == "l1":
            is_zero = (self.random.random(len(z)) < 0.5) | (abs(z) < 1e-9)
            M = M - np.outer(is_zero * z, x.conj()) / max(norm(x) ** 2, 1e-300)
            term = Term(g, M, weight=abs(y) * (1 + is_zero))
            y = np.where(is_zero, y, abs(y) * np.sign(z))
        else:
            term = Term(g, M, weight=0.7 if g == "ball" else norm(y), centre=z - 0.7 * y / norm(y))
        term.is_own_map = self.random.random() < 0.2
        return term, y

    def solvable(self):
        """X is the prox of some Z, so that Z - X is a subgradient of h. f1 gets the gradient that cancels the rest."""
        p, Z = self.problem, self.point()
        p.solution = p.prox(Z, 1)
        # A gradient of mere rounding errors would make a linear problem unbounded.
        p.solution = Z if norm(p.solution - Z) < 1e-12 else p.solution
        x = p.solution.ravel("F")
        gradient = (p.solution - Z).ravel("F")
        for _ in range(self.random.integers(1, 4)):
            term, y = self.term(x)
            p.terms.append(term)
            gradient = gradient - term.M.conj().T @ y
        if p.form == "none":
            # An equation with a multiplier of 1 takes its place. Its real part alone has the gradient.
            row = p.matrix(gradient)
            row = ((row + row.conj().T) / 2 if p.is_square else row).ravel("F").conj()[None]
            value = (row @ x).real if p.is_square else row @ x
            # On a face of the cone the value is 0. Its rounding error might be one that no point of the cone has.
            value = value * (abs(value) > 1e-13 * norm(row) * norm(x))
            p.terms.append(Term("bounds", row, value, value))
            p.b = 0 * gradient
        elif p.form == "linear":
            p.b = gradient
        else:
            p.F = np.eye(self.length)
            if p.form not in ("data", "entry-loss"):
                p.F = p.F + 0.3 * self.normal(self.length, self.length) / self.length**0.5
            p.b = p.F @ x - np.linalg.solve(p.F.conj().T, gradient)

    def infeasible(self):
        """A combination of some equations is given another value, or a cone is asked for a negative one."""
        self.solvable()
        p, gap = self.problem, 10.0 ** -self.random.integers(4)
        x = p.solution.ravel("F")
        if p.h in ("cone", "simplex") and self.random.random() < 0.5:
            v = self.normal(p.shape[0])
            M, z = np.outer(v.conj(), v).ravel("F")[None] / norm(v) ** 2, np.array([-gap])
        else:
            M = self.rows(x)
            M = np.vstack([M, self.random.uniform(0.5, 1, len(M)) @ M])
            z = (M @ x).real + gap * (np.arange(len(M)) == len(M) - 1)
        p.terms.append(Term("bounds", M, z, z))

    def unbounded(self):
        """The equations allow a ray of rank one, and the objective falls along it."""
        p, slope = self.problem, 10.0 ** -self.random.integers(3)
        p.form, p.h = "linear", "cone" if p.is_square else "none"
        u = self.normal(p.shape[0])
        ray = np.outer(u, u.conj() if p.is_square else self.normal(p.shape[1])).ravel("F")
        ray /= norm(ray)
        x = (np.eye(*p.shape) if p.is_square else self.point()).ravel("F")
        M = self.rows(x)
        M = M - np.outer(M @ ray, ray.conj())
        z = M @ x
        p.terms = [Term("bounds", M, z, z)]
        p.b = M.conj().T @ self.normal(len(M)) - slope * ray


def planted(seed, index, sides=(2, 8)):
    planter = Planter(seed, index, sides)
    {"converged": planter.solvable, "infeasible": planter.infeasible, "diverged": planter.unbounded}[
        planter.problem.outcome
    ]()
    return planter.problem


def falsehoods(plain, posed, result):
    """What is false in a result of `posed`, which is `plain` in other units."""
    found = []
    if result.outcome in CLAIMS and result.outcome != plain.outcome:
        found.append(f"the outcome {result.outcome}")
    X = result.x
    size = norm(X) or 1e-100
    adjoints = [posed.matrix(term.M.conj().T @ y) for term, y in zip(posed.terms, result.multipliers, strict=True)]
    parts = [posed.f1(X)[1], *adjoints]
    slope = max(*map(norm, parts), 1e-100)
    rounding = 1e-11 * (slope + (0 if posed.F is None else norm(posed.F, 2) ** 2 * size))
    # No proximal step, over its t, is longer than the least subgradient.
    least = max(norm(X - posed.prox(X - t * sum(parts), t)) / t for t in size / slope * np.array([1e-2, 1]))
    if not least - rounding <= 1.001 * result.residual < np.inf:
        found.append(f"the residual {result.residual:.3g}, for at least {least:.3g}")
    if abs(result.violation - posed.violation(X)) > 1e-3 * result.violation + 1e-12 * size * max(
        norm(term.M) for term in posed.terms
    ):
        found.append(f"the violation {result.violation:.3g}, for {posed.violation(X):.3g}")
    if plain.outcome != "converged":
        return found

    in_plain_units = X / plain.matrix(posed.entries * np.ones(X.size))
    if plain.is_homogeneous:
        in_plain_units /= max(1, norm(in_plain_units) / max(1, norm(plain.solution)))
    optimum = plain.objective(plain.solution)
    scale = max(1, abs(optimum), norm(plain.solution) * norm(plain.f1(plain.solution)[1]))
    if result.converged:
        error = abs(plain.objective(in_plain_units) - optimum) / scale
        violation = plain.violation(in_plain_units) / max(1, norm(plain.solution))
        if not (error < 1e-3 and violation < 3e-3):
            found.append(f"convergence, with an error of {error:.1e} and a violation of {violation:.1e}")
    posed_optimum = posed.objective(plain.matrix(posed.entries * plain.solution.ravel("F")))
    if result.lower_bound > posed_optimum + 1e-9 * scale * posed.unit:
        found.append(f"the lower bound {result.lower_bound:.9g}, for {posed_optimum:.9g}")
    return found
