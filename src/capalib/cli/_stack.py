"""``capalib solve`` for a stack of channels: solved, printed and saved."""

import argparse
import json
from contextlib import nullcontext
from typing import Any

import numpy as np

from capalib.cli._inputs import Channels
from capalib.cli._report import stack_report
from capalib.files._results import write_result
from capalib.studies._cache import resumable
from capalib.studies._solution import baselines, named_utility
from capalib.studies._stack import Stack, solve_stack


def run(options: argparse.Namespace, channels: Channels, description: str) -> None:
    H, W, power, noise, names, weights, drops = channels
    methods = [options.method, "optimal", *baselines(options.utility, len(names))]
    search = {"tol": options.tol, "time_limit": options.time_limit}
    search["utility"] = named_utility(options.utility, weights)
    with (
        nullcontext() if options.no_cache else resumable(H, power, noise, methods, search) as folder
    ):
        how = {"workers": options.workers, "checkpoint": folder, "first_drop": drops.start}
        stack = solve_stack(H, power, noise, methods, beamformer=W, **search, **how)
        summary = _summary(stack, options, channels) | {"input": description}
        if options.json:
            print(json.dumps(_plain(summary | _comparison(stack)), allow_nan=False))
        else:
            print(stack_report(stack, options.utility, options.tol))
        # Still inside, so that a failed save does not cost the run.
        if options.out:
            write_result(options.out, summary | _designs(stack, H))


def _summary(stack: Stack, options: argparse.Namespace, channels: Channels) -> dict[str, Any]:
    """The fields that are printed as JSON, and saved too."""
    return {
        "method": options.method,
        "utility": options.utility,
        "drops": len(channels.H),
        "drop_indices": np.array(channels.drops),
        "value": stack.mean(options.method),
        "values": stack.values[options.method],
        "upper_bounds": stack.upper_bounds,
        "converged": stack.converged,
        "bound_converged": stack.certified,
        "power": channels.power,
        "noise": channels.noise,
        "tol": options.tol,
        "names": channels.names,
        "weights": channels.weights,
    }


def _comparison(stack: Stack) -> dict[str, Any]:
    """The fields that are only printed."""
    return {
        "certified": int(stack.certified.sum()),
        "methods": {name: stack.mean(name) for name in stack.values},
        "margins": {name: stack.margin(name) for name in stack.values},
        "shares": {name: stack.share(name) for name in stack.values},
        "problems": stack.problems,
    }


def _designs(stack: Stack, H: np.ndarray) -> dict[str, Any]:
    """The fields that are only saved."""
    with np.errstate(invalid="ignore"):
        beamformer = H @ stack.coefficients
    return {
        "sinr": stack.sinr,
        "rates": stack.rates,
        "user_powers": stack.user_powers,
        "coefficients": stack.coefficients,
        "beamformer": beamformer,
        "methods": list(stack.values),
        "method_values": np.column_stack(list(stack.values.values())),
    }


def _plain(value: Any) -> Any:
    """JSON has no NaN, so what does not exist is null."""
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray):
        return [_plain(item) for item in value.tolist()]
    return None if isinstance(value, float) and np.isnan(value) else value
