"""Random convex problems in several variables, with terms on images of them all, built round their own solution."""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.linalg import norm
from planted import CLAIMS, SPECTRAL, STRUCTURES, Problem

import specopt

KINDS = ("converged",) * 5 + ("infeasible", "diverged")
FUNCTIONS = ("equation", "l1", "columns", "rows", "ball", "semidefinite", "nuclear", "spectral-ball", "own-h")


def shrunk(z, lengths, by):
    return z * np.maximum(1 - by / np.maximum(lengths, 1e-300), 0)


@dataclass
class Term:
    """g of the matrix that the sum of M vec X and b fills."""

    g: str
    shape: tuple
    blocks: dict
    b: object = None
    weight: float = 0.7

    def image(self, xs):
        return sum(M @ xs[k].ravel("F") for k, M in self.blocks.items()).reshape(self.shape, order="F") + self.b

    @property
    def is_set(self):
        return self.g in ("equation", "ball", "semidefinite", "spectral-ball")

    def prox(self, z, t):
        by = t * self.weight
        if self.g in ("nuclear", "own-h", "spectral-ball"):
            h = "spectral-ball" if self.is_set else "nuclear"
            return Problem("", "complex", self.shape, "", h, self.weight).prox(z, t)
        if self.g == "semidefinite":
            return Problem("", "hermitian", self.shape, "", "cone").prox(z, t) + (z - z.conj().T) / 2
        if self.g == "ball":
            return z - shrunk(z, norm(z), self.weight)
        return 0 * z if self.g == "equation" else shrunk(z, self.lengths(z), by)

    def lengths(self, z):
        return abs(z) if self.g == "l1" else norm(z, axis=int(self.g == "rows"), keepdims=True)

    def value(self, z):
        if self.is_set:
            return 0.0
        return self.weight * (norm(z, "nuc") if self.g in ("nuclear", "own-h") else self.lengths(z).sum())

    def posed(self, variables):
        image = sum(specopt.Matrix(M, shape=self.shape)(variables[k]) for k, M in self.blocks.items()) + self.b
        w = self.weight
        own = {"h": lambda s: w * abs(s).sum(), "prox": lambda s, t: shrunk(s, abs(s), t * w)}
        return {
            "equation": lambda: specopt.Bounds(image, 0, 0),
            "l1": lambda: specopt.L1(image, w),
            "columns": lambda: specopt.GroupNorm(image, w, axis=0),
            "rows": lambda: specopt.GroupNorm(image, w, axis=1),
            "ball": lambda: specopt.Ball(image, w),
            "semidefinite": lambda: specopt.Semidefinite(image),
            "own-h": lambda: specopt.Spectral(image, **own),
        }.get(self.g, lambda: specopt.Spectral(image, penalty=self.g, weight=w))()


@dataclass
class Several:
    """f1 is the sum of Re <C, X> and, unless the form is linear, of |sum of F vec X - b|² / 2."""

    outcome: str
    form: str
    # Each variable, as a problem with no f1.
    parts: list = field(default_factory=list)
    terms: list = field(default_factory=list)
    C: list = field(default_factory=list)
    F: list = field(default_factory=list)
    b: object = None
    unit: float = 1.0

    def f1(self, *xs):
        if self.form == "linear":
            return sum(np.vdot(C, x).real for C, x in zip(self.C, xs)), self.C
        misfit = sum(F @ x.ravel("F") for F, x in zip(self.F, xs)) - self.b
        gradients = [(F.T @ misfit).reshape(x.shape, order="F") for F, x in zip(self.F, xs)]
        return norm(misfit) ** 2 / 2, [G if np.iscomplexobj(x) else G.real for G, x in zip(gradients, xs)]

    def objective(self, xs):
        of_spectra = sum(SPECTRAL[p.h][0](p.decomposed(x)[0], p.weight) for p, x in zip(self.parts, xs))
        return self.f1(*xs)[0] + of_spectra + sum(term.value(term.image(xs)) for term in self.terms)

    def violation(self, xs):
        images = [(term, term.image(xs)) for term in self.terms if term.is_set]
        return norm([norm(z - term.prox(z, 1)) for term, z in images])

    def adjoints(self, k, ys):
        """Each term's, for variable k."""
        part = self.parts[k]
        adjoints = [part.matrix(term.blocks[k].T @ y.ravel("F")) for term, y in zip(self.terms, ys) if k in term.blocks]
        return [G if part.structure in ("complex", "hermitian") else G.real for G in adjoints]

    def in_units(self, random):
        """With a unit for the objective, for each variable and for each term."""
        objective, units = 10 ** random.uniform(-6, 6), 10 ** random.uniform(-3, 3, len(self.parts))
        new = replace(self, unit=objective, parts=[], terms=[])
        for part, unit in zip(self.parts, units):
            powers = SPECTRAL[part.h][2]
            new.parts.append(
                replace(part, entries=unit, weight=part.weight * objective ** powers[0] * unit ** powers[1])
            )
        for term in self.terms:
            unit = 10 ** random.uniform(-4, 4)
            blocks = {k: M * unit / units[k] for k, M in term.blocks.items()}
            weight = term.weight * (unit if term.is_set else objective / unit)
            new.terms.append(replace(term, blocks=blocks, b=term.b * unit, weight=weight))
        new.C = [C * objective / unit for C, unit in zip(self.C, units)]
        new.F = [F * objective**0.5 / unit for F, unit in zip(self.F, units)]
        new.b = None if self.b is None else self.b * objective**0.5
        return new

    def solve(self, **options):
        variables = []
        for p in self.parts:
            penalty = {} if p.h in ("none", "cone") else {"penalty": p.h, "weight": p.weight}
            variables.append(specopt.Variable(p.shape, structure=p.structure, semidefinite=p.h == "cone", **penalty))
        f1 = self.f1
        if self.form == "linear":
            f1 = specopt.Linear(dict(zip(variables, self.C)))
        elif self.form == "misfit":
            f1 = specopt.Misfit(sum(specopt.Matrix(F)(X) for F, X in zip(self.F, variables)), self.b)
        terms = [term.posed(variables) for term in self.terms]
        return specopt.solve(f1, variables, subject_to=terms, threads=1, **{"iteration_limit": 20_000} | options)


def planted(seed, index):
    random = np.random.default_rng([seed, index, 1])
    is_complex = index % 3 == 0
    problem = Several(KINDS[index % len(KINDS)], ("linear", "misfit", "callback", "misfit")[index % 4])

    def pick(choices):
        return choices[random.integers(len(choices))]

    def normal(shape, is_complex):
        return random.normal(size=shape) + (1j * random.normal(size=shape) if is_complex else 0)

    gradients = []
    for _ in range(random.integers(2, 4)):
        structure = pick([s for s in STRUCTURES if is_complex or s not in ("complex", "hermitian")])
        rows, cols = map(int, random.integers(1, 5, 2))
        is_square = structure in ("symmetric", "hermitian")
        h = pick(("none", "nuclear", "spectral-norm", "nuclear-ball", *(("cone", "cone", "log-det") * is_square)))
        part = Problem("", structure, (rows, rows if is_square else cols), "", h, random.uniform(0.5, 2))
        Z = normal(part.shape, structure in ("complex", "hermitian"))
        Z = (Z + Z.conj().T) / 2 if is_square else Z
        part.solution = Z if h == "none" else part.prox(Z, 1)
        problem.parts.append(part)
        gradients.append(part.solution - Z)
    xs = [part.solution for part in problem.parts]

    def add_term(g):
        shape = (2, 2) if g in ("semidefinite", "equation") else tuple(map(int, random.integers(2, 4, 2)))
        used = random.permutation(len(xs))[: random.integers(1, len(xs) + 1)]
        term = Term(
            g, shape, {int(k): random.normal(size=(np.prod(shape), xs[k].size)) / xs[k].size ** 0.5 for k in used}, 0
        )
        u = normal(shape, np.iscomplexobj(term.image(xs)))
        term.b = term.prox(u, 1) - term.image(xs)
        problem.terms.append(term)
        return u - term.prox(u, 1)

    ys = [add_term(pick(FUNCTIONS)) for _ in range(random.integers(1, 4))]
    gradients = [G - sum(problem.adjoints(k, ys)) for k, G in enumerate(gradients)]
    if problem.outcome == "diverged":
        # One more variable, which lowers the objective and only makes a matrix inequality easier.
        add_term("semidefinite")
        problem.terms[-1].blocks[len(xs)] = np.eye(2).reshape(4, 1)
        problem.parts.append(Problem("", "general", (1, 1), "", "none"))
        problem.form, gradients = "linear", [*gradients, -np.ones((1, 1))]
    if problem.outcome == "infeasible":
        add_term("semidefinite")
        last, gap = problem.terms[-1], 10.0 ** -random.integers(3)
        problem.terms.append(replace(last, blocks={k: -M for k, M in last.blocks.items()}, b=-last.b - gap * np.eye(2)))
    if problem.form == "linear":
        problem.C = gradients
        return problem
    sizes = [x.size for x in xs]
    F = np.eye(sum(sizes)) + 0.3 * random.normal(size=(sum(sizes),) * 2) / sum(sizes) ** 0.5
    joined, gradient = (np.concatenate([part.ravel("F") for part in parts]) for parts in (xs, gradients))
    problem.F, problem.b = np.split(F, np.cumsum(sizes)[:-1], axis=1), F @ joined - np.linalg.solve(F.T, gradient)
    return problem


def falsehoods(plain, posed, result):
    """What is false in a result of `posed`, which is `plain` in other units."""
    found = [f"the outcome {result.outcome}"] if result.outcome in CLAIMS and result.outcome != plain.outcome else []
    xs = [variable.x for variable in result.variables]
    leasts, rounding = [], 0
    for k, (part, x, gradient) in enumerate(zip(posed.parts, xs, posed.f1(*xs)[1])):
        parts = [gradient, *posed.adjoints(k, result.multipliers)]
        slope = max(*map(norm, parts), posed.unit / part.entries)
        t = 0.01 * max(norm(x), part.entries) / slope
        leasts.append(norm(x - part.prox(x - t * sum(parts), t)) / t)
        rounding += 1e-10 * slope
    if not norm(leasts) - rounding <= 1.001 * result.residual < np.inf:
        found.append(f"the residual {result.residual:.3g}, for at least {norm(leasts):.3g}")
    if plain.outcome != "converged":
        return found

    distances = []
    for term, y, z in zip(posed.terms, result.multipliers, result.images, strict=True):
        size = norm(z) + norm(term.b)
        distances.append(max(norm(term.image(xs) - z) - 1e-12 * size, 0))
        t = size / max(norm(y), posed.unit / size)
        if norm(term.prox(z + t * y, t) - z) > 1e-8 * size:
            found.append(f"the multiplier of {term.g}, which is no subgradient at its point")
    if norm(distances) > 1.001 * result.primal_residual:
        found.append(f"the primal residual {result.primal_residual:.3g}, for {norm(distances):.3g}")
    solution = [part.solution for part in plain.parts]
    optimum, in_plain_units = plain.objective(solution), [x / part.entries for x, part in zip(xs, posed.parts)]
    scale = max(1, abs(optimum), sum(norm(x) * norm(G) for x, G in zip(solution, plain.f1(*solution)[1])))
    error, violation = abs(plain.objective(in_plain_units) - optimum) / scale, plain.violation(in_plain_units)
    if result.converged and not (error < 1e-3 and violation < 3e-3):
        found.append(f"convergence, with an error of {error:.1e} and a violation of {violation:.1e}")
    shift = sum(-p.weight * p.shape[0] * np.log(p.entries) for p in posed.parts if p.h == "log-det")
    if result.lower_bound > (optimum + 1e-9 * scale) * posed.unit + shift:
        found.append(f"the lower bound {result.lower_bound:.9g}")
    return found
