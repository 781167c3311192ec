import numpy as np
import pytest
from gnuradio import oparc
from scipy.optimize import minimize
from support import covariance_of

ULA = oparc.Array.ula(6)
HEARD = covariance_of(ULA, {13: 10, -40: 20})


@pytest.mark.parametrize("uncertainty", [0.05, 0.3, 0.8])
def test_robust_capon_solves_its_defining_problem(uncertainty):
    nominal, inverse = ULA.steering(10), np.linalg.inv(HEARD)

    def steering(error):
        return nominal + error[:6] + 1j * error[6:]

    found = minimize(
        lambda error: np.log(np.vdot(steering(error), inverse @ steering(error)).real),
        np.zeros(12),
        constraints={"type": "ineq", "fun": lambda error: 6 * uncertainty - error @ error},
        options={"ftol": 1e-13, "maxiter": 1000},
    )
    expected = inverse @ steering(found.x)
    weights = oparc.robust_capon(ULA, 10, 1e-9 * HEARD, uncertainty=uncertainty).weights
    np.testing.assert_allclose(weights, expected / np.vdot(nominal, expected), atol=1e-3)


def test_with_no_uncertainty_it_is_mvdr():
    weights = oparc.robust_capon(ULA, 10, HEARD, uncertainty=0).weights
    np.testing.assert_allclose(weights, oparc.mvdr(ULA, 10, HEARD).weights)


def test_in_white_noise_it_is_delay_and_sum():
    np.testing.assert_allclose(oparc.robust_capon(ULA, 10, np.eye(6)).weights, ULA.steering(10) / 6)


@pytest.mark.parametrize("uncertainty", [-0.1, 1, np.nan, "much"])
def test_an_uncertainty_out_of_range_is_refused(uncertainty):
    with pytest.raises(ValueError, match="uncertainty"):
        oparc.robust_capon(ULA, 10, HEARD, uncertainty=uncertainty)
