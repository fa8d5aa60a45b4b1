"""Problems that several test files share."""

import json
from pathlib import Path

import numpy as np

import capalib as cl
from capalib.solvers._checks import make_problem

ROOT = Path(__file__).parents[1]


def known_answers(name):
    def decode(entry):
        is_complex = entry.keys() == {"re", "im"}
        return np.array(entry["re"]) + 1j * np.array(entry["im"]) if is_complex else entry

    path = ROOT / "tests" / "known_answers" / f"{name}.json"
    return json.loads(path.read_text(), object_hook=decode)


def gaussian(rng, *shape):
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)


def gram(H):
    return H.conj().T @ H


def rayleigh(seed, antennas=4, users=3):
    return gram(gaussian(np.random.default_rng(seed), antennas, users))


def awkward(seed, most_users=5):
    """H and a power, with twins, dead users, few antennas, spread gains and any SNR."""
    rng = np.random.default_rng(seed)
    users = rng.integers(1, most_users + 1)
    H = gaussian(rng, rng.integers(1, most_users + 2), users)
    if users > 1 and rng.random() < 0.3:
        H[:, 1] = H[:, 0] + rng.choice([0, 1e-7, 1e-4, 1e-2]) * H[:, 1]
    if rng.random() < 0.4:
        H *= 10 ** rng.uniform(-3, 0, users)
    if users > 1 and rng.random() < 0.15:
        H[:, -1] = 0
    return H / np.linalg.norm(H, axis=0).max(), 10.0 ** rng.integers(-6, 11)


def sinr_of(H, W, noise=1.0):
    """(45), straight from antenna weights (..., N, K)."""
    received = abs(H.conj().T @ W) ** 2
    signal = np.diagonal(received, axis1=-2, axis2=-1)
    return signal / ((received * (1 - np.eye(H.shape[1]))).sum(axis=-1) + noise)


def uplink_sinr(H, powers):
    """The dual uplink at powers (..., K) and unit noise, from antenna-sized covariances."""
    columns = []
    for k, h in enumerate(H.T):
        others = powers * (np.arange(H.shape[1]) != k)
        covariance = np.eye(len(H)) + (H * others[..., None, :]) @ H.conj().T
        columns.append(powers[..., k] * (np.linalg.inv(covariance) @ h @ h.conj()).real)
    return np.stack(columns, axis=-1)


def simplex_grid(users, steps):
    counts = np.indices([steps + 1] * (users - 1)).reshape(users - 1, -1).T
    counts = counts[counts.sum(axis=1) <= steps]
    return np.column_stack([counts, steps - counts.sum(axis=1)]) / steps


def many_users(case):
    """The problem of one entry of `many_users.json`."""
    if case["kind"] == "rayleigh":
        return rayleigh(case["seed"], case["antennas"], case["users"]), 10 ** (case["db"] / 10), 1
    scenario = cl.Scenario(users=case["users"], area=case["area"], power=case["power"])
    Q = cl.correlation(scenario.channel(case["drop"]), scenario.aperture)
    return Q, scenario.power, scenario.noise


def contested(seed, most_users=6):
    """H at unit power, and weights: twins, unwanted users, and users barely worth serving."""
    rng = np.random.default_rng(seed)
    users = rng.integers(3, most_users + 1)
    H = gaussian(rng, rng.choice([2, users, 4 * users]), users)
    if rng.random() < 0.3:
        H[:, 1] = H[:, 0] + rng.choice([0, 1e-4, 0.1]) * H[:, 1]
    H *= 10 ** (rng.choice([0.2, 0.5, 1.5]) + rng.uniform(-0.3, 0.3, users)) / np.sqrt(len(H))
    weights = rng.uniform(0.5, 2, users) if rng.random() < 0.6 else np.ones(users)
    if rng.random() < 0.15:
        weights[-1] = 0
    return np.linalg.qr(H, "r"), weights


def priced_value(H, weights, price, x):
    """The weighted sum rate at shares (..., K), less the price of the power above 1."""
    return np.log2(1 + uplink_sinr(H, x)) @ weights - price * (x.sum(axis=-1) - 1)


def problem_of(Q, power, utility=None):
    """The library's own form of one problem at unit noise."""
    return make_problem(np.array([Q]), np.array([power]), np.ones(1), utility)[0]


def mixed(seed, users, count):
    """Easy, hard, singular and silent problems side by side: Q, a power for each, and weights."""
    rng, stack = np.random.default_rng(seed), []
    for place in range(count):
        H = gaussian(rng, [8 * users, users, users, max(users // 2, 1)][place % 4], users)
        if place % 5 == 1:
            H[:, 0] = H[:, -1] + rng.choice([0, 1e-4, 0.1]) * H[:, 0]
        if place % 7 == 2:
            H[:, rng.integers(users)] = 0
        stack.append(gram(H * 10 ** rng.uniform(-0.5, 0.5, users)) * (place != 3))
    weights = rng.uniform(0.5, 2, users) * (np.arange(users) != 4)
    return np.array(stack), 10 ** rng.uniform(-1, 3, count), weights
