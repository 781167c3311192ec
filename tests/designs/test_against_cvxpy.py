"""An independent convex solver as the oracle. scripts/test runs these in .venv-newest."""

import numpy as np
import pytest
from gnuradio import oparc
from scenes import jammed_covariance, line_steering
from support import db, power

cvxpy = pytest.importorskip("cvxpy", reason="CVXPY needs NumPy 2, so it is only in .venv-newest")


@pytest.mark.parametrize("seed", range(8))
def test_masked_qcmv_has_the_convex_optimum(seed):
    from convex import solve

    size, look = 8 + 2 * seed, 5.0 * seed - 20
    mask = [(-90, look - 230 / size, -25 - seed), (look + 230 / size, 90, -24)]
    covariance = jammed_covariance(size, 4 * size, seed)
    beam = oparc.qcmv(oparc.Array.ula(size), look, covariance, mask=mask)
    optimum = solve(covariance, look, mask, 0.1)[1]
    assert -db(power(beam.weights, covariance)) == pytest.approx(optimum, abs=0.02)


# At a bound of rank one Clarabel stops short of its own tolerance, which is far finer than 0.01 dB.
@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
@pytest.mark.parametrize("seed", range(6))
def test_a_certified_beam_meets_the_semidefinite_bound(seed):
    covariance, rules = jammed_covariance(6, 100, seed), {10: 0, 14 + seed: -1, -20: -15}
    beam = oparc.qcmv(oparc.Array.ula(6), 10, covariance, list(rules.items())[1:])
    lifted = cvxpy.Variable((6, 6), hermitian=True)
    # Whitened, or the solver's own error would be larger than the gap that is looked for.
    steering = np.linalg.solve(np.linalg.cholesky(covariance), line_steering(6, list(rules)))
    levels = [
        cvxpy.real(a.conj() @ lifted @ a) == 10 ** (level / 10)
        for a, level in zip(steering.T, rules.values())
    ]
    cost = cvxpy.Minimize(cvxpy.real(cvxpy.trace(lifted)))
    bound = cvxpy.Problem(cost, [lifted >> 0, *levels]).solve(solver=cvxpy.CLARABEL)
    assert beam.certified
    assert db(power(beam.weights, covariance) / bound) == pytest.approx(0, abs=0.01)


def test_no_weights_meet_the_80_element_mask_from_exactly_53_degrees():
    weights, worst = cvxpy.Variable(80, complex=True), cvxpy.Variable()
    rules = [line_steering(80, [50]).conj().T @ weights == 1]
    for azimuths, top in ((np.linspace(-90, 47, 1371), -35), (np.linspace(53, 90, 371), -25)):
        responses = line_steering(80, azimuths).conj().T @ weights
        rules.append(cvxpy.abs(responses) * 10 ** (-top / 20) <= worst)
    least = cvxpy.Problem(cvxpy.Minimize(worst), rules).solve(solver=cvxpy.CLARABEL)
    assert 20 * np.log10(least) == pytest.approx(0.082, abs=0.005)
