"""Phase retrieval with default options, beside amplitude flow: SciPy's L-BFGS on the amplitudes, from a flat start."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from statistics import median
from typing import Any

import numpy as np
from numpy.typing import NDArray
from problems import Array
from scipy.fft import fft2, ifft2
from scipy.optimize import minimize

import specopt

Field = NDArray[np.complex128]
Map = Callable[[Field], Field]
HEADER = "Measurements | specopt, s | Error | Amplitude flow, s | Error | Times faster"
SIDE = 64


@dataclass
class Experiment:
    """A, on flat arrays, and the form in which the library gets it."""

    forward: Map
    adjoint: Map
    measurements: specopt.Masks | specopt.Operator


def picture() -> Array:
    """Rings and a disc on a ramp, between 0 and 1."""
    y, x = np.mgrid[:SIDE, :SIDE] / SIDE
    radius = np.hypot(x - 0.4, y - 0.4)
    rings = np.where(radius < 0.3, 0.6 + 0.35 * np.cos(200 * radius**2), 0.1 + 0.4 * x)
    return np.where(np.hypot(x - 0.8, y - 0.75) < 0.12, 1.0, rings)


def behind_masks(masks: Field) -> Experiment:
    def forward(x: Field) -> Field:
        return np.ravel(fft2(masks * x.reshape(SIDE, SIDE), norm="ortho"))

    def adjoint(y: Field) -> Field:
        return np.ravel((masks.conj() * ifft2(y.reshape(masks.shape), norm="ortho")).sum(0))

    return Experiment(forward, adjoint, specopt.Masks(masks))


def scanning_probe(random: np.random.Generator) -> Experiment:
    """A Gaussian probe of 16 x 16, on a jittered grid that wraps round. The library calls the same NumPy code."""
    window = np.arange(16)
    probe = np.exp(-((window - 7.5) ** 2 + (window[:, None] - 7.5) ** 2) / 32)
    corners = np.mgrid[:SIDE:4, :SIDE:4].reshape(2, -1).T
    corners = corners + random.integers(-1, 2, corners.shape)
    pixels = np.array([(i + window[:, None]) % SIDE * SIDE + (j + window) % SIDE for i, j in corners])

    def forward(x: Field) -> Field:
        return np.ravel(fft2(probe * x[pixels], norm="ortho"))

    def adjoint(y: Field) -> Field:
        back = (probe * ifft2(y.reshape(pixels.shape), norm="ortho")).ravel()
        return np.asarray(np.bincount(pixels.ravel(), back.real) + 1j * np.bincount(pixels.ravel(), back.imag))

    return Experiment(forward, adjoint, specopt.Operator(forward, adjoint, SIDE**2))


def by_specopt(experiment: Experiment, intensities: Array) -> Field:
    return np.ravel(specopt.phase_retrieval(experiment.measurements, intensities).signal)


def by_amplitude_flow(experiment: Experiment, intensities: Array) -> Field:
    amplitudes = np.sqrt(intensities)

    def misfit(x: Array) -> tuple[float, Array]:
        field = experiment.forward(x.view(np.complex128))
        magnitudes = abs(field)
        gap = magnitudes - amplitudes
        gradient = experiment.adjoint(field * (gap / np.maximum(magnitudes, 1e-100)))
        return float(gap @ gap / 2), gradient.view(np.float64)

    flat = np.ones(SIDE**2, np.complex128)
    flat *= np.linalg.norm(amplitudes) / np.linalg.norm(experiment.forward(flat))
    limits: Any = {"maxiter": 500, "ftol": 1e-15, "gtol": 1e-9, "maxcor": 6}
    found = minimize(misfit, flat.view(np.float64), jac=True, method="L-BFGS-B", options=limits)
    return np.asarray(found.x).view(np.complex128)


def cases(random: np.random.Generator) -> Iterator[tuple[str, Experiment, Field, Array]]:
    """Each with its name, the true signal and the intensities."""
    stencils = (random.random((6, SIDE, SIDE)) < 0.5).astype(np.complex128)
    stencils[0] = 1
    plain = picture().ravel().astype(np.complex128)
    specimen = ((0.5 + picture()) * np.exp(2j * picture().T)).ravel()
    for name, experiment, truth in [
        ("6 masks of random phases", behind_masks(np.exp(2j * np.pi * random.random(stencils.shape))), plain),
        ("6 masks of zeros and ones", behind_masks(stencils), plain),
        ("A scanning probe", scanning_probe(random), specimen),
    ]:
        exact = np.asarray(abs(experiment.forward(truth)) ** 2, np.float64)
        yield name, experiment, truth, exact
        exposure = 1000 / exact.mean()
        yield f"{name}, 1000 photons a pixel", experiment, truth * exposure**0.5, random.poisson(exposure * exact) * 1.0


def error(found: Field, truth: Field) -> float:
    aligned = found * np.exp(1j * np.angle(np.vdot(found, truth)))
    return float(np.linalg.norm(aligned - truth) / np.linalg.norm(truth))


def rows(rounds: int) -> list[list[object]]:
    table: list[list[object]] = []
    for name, experiment, truth, intensities in cases(np.random.default_rng(0)):
        seconds: list[list[float]] = [[], []]
        errors = [0.0, 0.0]
        for _ in range(rounds):
            for k, method in enumerate((by_specopt, by_amplitude_flow)):
                began = time.perf_counter()
                found = method(experiment, intensities)
                seconds[k].append(time.perf_counter() - began)
                errors[k] = error(found, truth)
        ours, theirs = map(median, seconds)
        table.append([name, ours, errors[0], theirs, errors[1], theirs / ours])
    return table
