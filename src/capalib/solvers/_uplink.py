"""The dual uplink: the SINRs that the multipliers of Theorem 1 reach, and their beamformer.

``x`` is lambda / P, each user's share of the power. With G = P Q / noise, D = (I + diag(x) G)^-1
and B = G D, user k has the gain g_k = B_kk / D_kk and the SINR x_k g_k.
"""

from functools import cached_property

import numpy as np

from capalib._arguments import Array
from capalib.solvers._problem import Problem, factorise


class Uplink:
    """The uplink at the shares ``x``, (K,) or a batch (..., K), from one inverse each.

    With ``among``, of the shape of ``x``, the shares are those users', and the others are off.
    """

    def __init__(self, problem: Problem, x: Array, among: Array | None = None) -> None:
        snr, R = problem.snr, problem.R
        if among is not None:
            snr, R = snr[among], R.take(among[..., None] * len(R) + among[..., None, :])
        self._snr = snr
        # Rows of I + diag(x) G are scaled to a unit diagonal, which keeps weak users' digits.
        alone = x * snr
        self._scale = 1 / (1 + alone)
        matrix = (alone * self._scale)[..., None] * R
        np.einsum("...kk->...k", matrix)[:] += self._scale
        inverse = np.linalg.inv(matrix)
        self._product = R @ inverse
        own = inverse.diagonal(0, -2, -1).real
        # Alone against all the others in one place, a user still keeps this much.
        least = own / (1 + alone.sum(axis=-1, keepdims=True))
        self._diagonal = np.maximum(self._product.diagonal(0, -2, -1).real, least)
        self.gain = snr * self._diagonal / own
        self.sinr = x * self.gain

    @property
    def slope(self) -> Array:
        """B_kk, the derivative of ln(1 + SINR_k) by x_k."""
        return self.gain / (1 + self.sinr)

    @property
    def B(self) -> Array:
        """The G that any further power sees, when the power at ``x`` counts as noise."""
        roots = np.sqrt(self._snr)
        return self._product * (roots[..., None] * (roots * self._scale)[..., None, :])

    @cached_property
    def coupling(self) -> Array:
        """``|B_kj|² / (B_kk B_jj)``, from 0 to 1, with a zero diagonal."""
        diagonal = self._diagonal * self._scale
        squared = self._product.real**2 + self._product.imag**2
        squared *= (self._scale / self._diagonal)[..., None, :] / diagonal[..., None]
        # B is Hermitian. Round-off inflates the tiny entry of a pair, so take the smaller.
        coupling = np.minimum(squared, squared.swapaxes(-1, -2))
        np.einsum("...kk->...k", coupling)[:] = 0
        return coupling

    def interference_jacobian(self) -> Array:
        """The derivative of ``1 / g_k`` by ``x_j``, times ``g_k x_j``, at one point."""
        return self.coupling * np.outer(1 + self.sinr, self.sinr / (1 + self.sinr))


def directions(problem: Problem, x: Array) -> tuple[Array, Array]:
    """The columns of D at unit power, and ``gains[k, i]``: user k's SNR from beam i at full power.

    Columns are coefficients on the unit-norm channels, and zero where x or the channel is.
    """
    served = np.flatnonzero((x > 0) & (problem.norms > 0))
    beams = np.zeros_like(problem.R)
    if len(served):
        # D itself would fill the null space of a singular Q with terms that cancel. Solving
        # (I + F Y F^H) W = F in the channels' span, by QR, avoids them.
        block = served[:, None], served
        F, pseudo_inverse = factorise(problem.R[block], problem.snr[served].max())
        roots = np.sqrt(np.maximum((x * problem.snr)[served], 1e-100))
        unitary, triangle = np.linalg.qr(np.vstack([np.eye(len(F)), (F * roots).conj().T]))
        W = np.linalg.solve(triangle, unitary[len(F) :].conj().T)
        beams[block] = pseudo_inverse @ (W / np.linalg.norm(W, axis=0))
    return beams, gains_of(problem, beams)


def gains_of(problem: Problem, beams: Array) -> Array:
    """User k's SNR from unit-power beam i, if that beam had all the power."""
    return problem.snr[:, None] * abs(problem.R @ beams) ** 2


def downlink(problem: Problem, x: Array) -> Array:
    """The beams (15) that give the downlink the SINRs which the uplink has at ``x``."""
    beams, gains = directions(problem, x)
    np.fill_diagonal(gains, 0)
    # Equal SINRs on both links, as equations in (downlink share) / (uplink share).
    ratio = np.linalg.solve(np.diag(1 + x @ gains) - gains * x, np.ones(problem.users))
    return beams * np.sqrt(x * np.maximum(ratio, 0))
