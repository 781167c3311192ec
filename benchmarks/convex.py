"""The mask problems as CVXPY solves them. It runs in .venv-newest, since CVXPY needs NumPy 2.

Each line of standard input names a problem and a seed. The answer is a line with Clarabel's own
solve time in seconds, and the gain in dB.
"""

from __future__ import annotations

import sys

import cvxpy
import numpy as np
from scenes import LOOK, MASK_16, MASK_80, jammed_covariance, line_steering


def solve(covariance: np.ndarray, look: float, mask: list, step: float) -> tuple[float, float]:
    size = len(covariance)
    weights = cvxpy.Variable(size, complex=True)
    rules = [line_steering(size, [look]).conj().T @ weights == 1]
    for start, stop, db in mask:
        azimuths = np.linspace(start, stop, round((stop - start) / step) + 1)
        rules.append(cvxpy.abs(line_steering(size, azimuths).conj().T @ weights) <= 10 ** (db / 20))
    root = np.linalg.cholesky(covariance).conj().T
    problem = cvxpy.Problem(cvxpy.Minimize(cvxpy.norm(root @ weights)), rules)
    problem.solve(solver=cvxpy.CLARABEL)
    return problem.solver_stats.solve_time, -20 * np.log10(problem.value)


if __name__ == "__main__":
    for line in sys.stdin:
        name, seed = line.split()
        if name == "synthesis":
            answer = solve(np.eye(80), 50, MASK_80, 0.1)
        else:
            answer = solve(jammed_covariance(16, 4096, int(seed)), LOOK, MASK_16, 0.25)
        print(*answer, flush=True)
