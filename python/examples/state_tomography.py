"""State tomography: the density matrix of four qubits, from 100 of its 256 Pauli expectations.

With a path as its argument, it draws the answer there.
"""

import sys

import numpy as np

import specopt

random = np.random.default_rng(0)
PAULIS = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
state = random.normal(size=16) + 1j * random.normal(size=16)
truth = np.outer(state, state.conj()) / np.vdot(state, state)
choices = np.unravel_index(1 + random.permutation(255)[:100], (4, 4, 4, 4))
observables = np.einsum("kab,kcd,kef,kgh->kacegbdfh", *(PAULIS[choice] for choice in choices)).reshape(-1, 16, 16)
measured = np.einsum("kij,ji->k", observables, truth).real + 0.01 * random.normal(size=100)

# The simplex makes the eigenvalues nonnegative, with a sum of 1.
expectations = specopt.Map(
    lambda x: np.einsum("kij,ji->k", observables, x).real, lambda y: np.tensordot(y, observables, 1)
)
f1 = specopt.Misfit(expectations, measured)
result = specopt.solve(f1, (16, 16), structure="hermitian", penalty="simplex", weight=1)

fidelity = np.vdot(truth, result.x).real
print(f"{result.outcome}; fidelity {fidelity:.3f}")
assert result.converged and fidelity > 0.97

if len(sys.argv) > 1:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7.5, 2.9), layout="constrained")
    linear = (np.eye(16) + np.tensordot(measured, observables, 1)) / 16
    states = {"Linear inversion": linear.real, "On the simplex": result.x.real, "Truth": truth.real}
    for place, (name, picture) in enumerate(states.items()):
        axes = figure.add_subplot(1, 3, place + 1, title=name, xticks=[], yticks=[])
        axes.imshow(picture, cmap="RdBu", vmin=-0.15, vmax=0.15)
    figure.savefig(sys.argv[1], dpi=90, metadata={"Software": None})
