"""Test the certificate on many random problems, in mixed stacks: a million unless told otherwise.

A bound is wrong if any design beats it. The rivals are BCD, greedy MMSE, random uplink powers and
a second search in other company. One problem in every hundred is also solved alone.
"""

import sys
import warnings
from collections import Counter

import numpy as np
from joblib import Parallel, delayed

import capalib as cl

STACK = 1_000
USERS, SHARES = [2, 3, 4, 5, 6, 7, 8], [0.15, 0.25, 0.4, 0.1, 0.05, 0.03, 0.02]


def channels(rng, users):
    """From one antenna to twice the users, with twins, silent users and gains 20 dB apart."""
    H = rng.normal(size=(STACK, 2 * users, users, 2)).view(complex)[..., 0]
    H *= np.arange(2 * users)[:, None] <= rng.integers(2 * users, size=(STACK, 1, 1))
    twins = rng.random(STACK) < 0.2
    H[twins, :, 0] = H[twins, :, 1] + rng.choice([0, 1e-4, 0.1], (twins.sum(), 1)) * H[twins, :, 0]
    return H * 10 ** rng.uniform(-1, 0, (STACK, 1, users)) * (rng.random((STACK, 1, users)) > 0.03)


def random_uplink(rng, Q, power, utility):
    """The value of random powers, by an inverse that the library has no part in."""
    x = rng.dirichlet(np.full(Q.shape[-1], 0.5), STACK) * power[:, None]
    errors = np.linalg.inv(np.eye(Q.shape[-1]) + x[:, :, None] * Q).diagonal(0, 1, 2).real
    return utility(np.maximum(1 / errors - 1, 0))


def trial(seed):
    warnings.simplefilter("ignore", cl.ConvergenceWarning)
    rng = np.random.default_rng(seed)
    H = channels(rng, users := rng.choice(USERS, p=SHARES))
    Q, power = H.conj().swapaxes(1, 2) @ H, 10 ** rng.uniform(-1, 4, STACK)
    U = cl.SumRate(rng.uniform(0.5, 2, users) if seed % 2 else None)
    best = cl.optimal(Q, power, 1, utility=U)
    order = rng.permutation(STACK).reshape(2, -1)
    stopped = [cl.optimal(Q[half], power[half], 1, utility=U, max_boxes=10) for half in order]
    early_value, early_bound = np.empty((2, STACK))
    early_value[order], early_bound[order] = np.swapaxes(
        [(d.value, d.upper_bound) for d in stopped], 0, 1
    )

    rivals = [best.value, early_value, cl.mmse(Q, power, 1, utility=U, greedy=True).value]
    rivals += [cl.bcd(Q, power, 1, utility=U, starts=2, max_iterations=100).value]
    rivals = np.max([*rivals, *(random_uplink(rng, Q, power, U) for _ in range(5))], axis=0)
    bound = np.minimum(best.upper_bound, early_bound)
    for place in range(0, STACK, 100):
        alone = cl.optimal(Q[place], power[place], 1, utility=U, tol=1e-3)
        rivals[place], bound[place] = (
            max(rivals[place], alone.value),
            min(bound[place], alone.upper_bound),
        )
    wrong = ~(rivals <= bound + 1e-9)
    return Counter(problems=STACK, certified=int(best.converged.sum()), beaten=int(wrong.sum()))


if __name__ == "__main__":
    stacks = int(sys.argv[1]) // STACK if sys.argv[1:] else 1_000
    total = sum(Parallel(-1)(map(delayed(trial), range(stacks))), Counter())
    print(*(f"{total[name]:,} {name}" for name in ("problems", "certified", "beaten")), sep=", ")
    sys.exit(total["beaten"] > 0)
