"""A solution as the tables that ``capalib solve`` prints."""

import numpy as np

from capalib.studies._case import ApertureCase
from capalib.studies._solution import Solution

_Columns = dict[str, list[str]]


def report(solution: Solution) -> str:
    # Rounded up, so that the printed figure is a bound too.
    bound = np.ceil(solution.upper_bound * 1e4) / 1e4
    return (
        f"\nThe {solution.method} design:\n{_aligned(_users(solution))}\n\n"
        f"{_aligned(_methods(solution))}\n\nNo beamformer exceeds {bound:.4f} bit/s/Hz."
    )


def _users(solution: Solution) -> _Columns:
    case, design = solution.case, solution.design
    columns = {"user": case.names}
    if isinstance(case, ApertureCase):
        for axis, values in zip("xyz", case.channel.positions.T):
            columns[f"{axis} (m)"] = [f"{value:g}" for value in values]
        columns["weight"] = [f"{weight:g}" for weight in case.weights]
    columns["SINR (dB)"] = [f"{10 * np.log10(sinr):.2f}" if sinr else "off" for sinr in design.sinr]
    columns["rate (bit/s/Hz)"] = [f"{rate:.4f}" for rate in design.rates]
    columns["power"] = [f"{power:.4g}" for power in design.user_powers]
    return columns


def _methods(solution: Solution) -> _Columns:
    found, bound = solution.designs.values(), solution.upper_bound
    return {
        "method": list(solution.designs),
        solution.utility: [f"{d.value:.4f}" if d else "-" for d in found],
        "gap to bound": [f"{max(bound - d.value, 0):.4f}" if d else "-" for d in found],
        "": ["Q is singular" if not d else "" if d.converged else "not converged" for d in found],
    }


def _aligned(columns: _Columns) -> str:
    cells = [[title, *values] for title, values in columns.items()]
    widths = [max(map(len, column)) for column in cells]
    return "\n".join(
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip()
        for row in zip(*cells)
    )
