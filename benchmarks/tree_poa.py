"""The sum-rate problem for TreePOA, the fastest solver of the `polyblocks` package."""

import numpy as np
from polyblocks import TreePOA

from capalib.solvers._checks import make_problem
from capalib.solvers._uplink import Uplink


def solve(Q, power, noise, tol, time_limit):
    """The best sum rate that it finds."""
    problem = make_problem(Q[None], np.array([power]), np.array([noise]), None)[0][0]

    def reachable(rates):
        """Iterate lambda <- target / gain at full power, each point until it is decided."""
        targets = np.maximum(2.0**rates - 1, 0)
        x, verdict = targets / problem.snr, ~targets.any(axis=1)
        undecided = np.flatnonzero(~verdict & (x.sum(axis=1) <= 1))
        for iteration in range(200):
            if not len(undecided):
                break
            shares, wanted = x[undecided], targets[undecided]
            uplink = Uplink(problem, shares / shares.sum(axis=1, keepdims=True))
            met, missed = (uplink.sinr >= wanted).all(axis=1), (uplink.sinr <= wanted).all(axis=1)
            verdict[undecided[met]] = True
            # The geometric mean damps the swing that the plain step has at a fixed total power.
            step = wanted / uplink.gain
            x[undecided] = np.sqrt(step * shares) if iteration % 4 == 3 else step
            undecided = undecided[~met & ~missed]
        return verdict

    found = TreePOA.solve(
        obj=lambda rates: np.maximum(rates, 0).sum(axis=-1),
        ub_oracle=reachable,
        # From a corner at zero it stops early, on a wrong answer.
        x_l=np.full(problem.users, -1.0),
        x_u=np.log2(1 + problem.snr),
        eps_obj_abs=tol,
        eps_obj_rel=0,
        time_limit=time_limit,
    )
    return found.obj
