"""Optimal multi-user beamforming for continuous aperture arrays.

Equation numbers are those of Wang, Ouyang and Liu, arXiv:2411.14919. Units are SI and linear.
The names below are the public interface; modules that start with an underscore are not.
"""

from capalib._errors import ConvergenceWarning, InfeasibleError, NoDesignWarning, SingularError
from capalib._version import __version__ as __version__
from capalib.files._matrix import read_channel
from capalib.files._results import read_result
from capalib.files._users import Users, read_users
from capalib.physics._aperture import Aperture
from capalib.physics._array import DiscreteArray
from capalib.physics._channel import LineOfSight
from capalib.physics._correlation import correlation, sample
from capalib.physics._coupled import Coupled, Watts
from capalib.physics._fading import Rician
from capalib.physics._field import field
from capalib.physics._fourier import FourierBasis
from capalib.physics._scenario import Scenario
from capalib.solvers._bcd import bcd
from capalib.solvers._capacity import capacity
from capalib.solvers._design import Design
from capalib.solvers._heuristics import mmse, mrt, zf
from capalib.solvers._min_power import min_power
from capalib.solvers._polyblock import polyblock
from capalib.solvers._utilities import GeometricMean, MaxMin, SumRate
from capalib.solvers.search._optimal import optimal
from capalib.studies._compare import compare
from capalib.studies._score import Score, score
from capalib.studies._stack import Stack, solve_stack
from capalib.studies._sweep import Sweep, sweep

__all__ = [
    "Aperture",
    "ConvergenceWarning",
    "Coupled",
    "Design",
    "DiscreteArray",
    "FourierBasis",
    "GeometricMean",
    "InfeasibleError",
    "LineOfSight",
    "MaxMin",
    "NoDesignWarning",
    "Rician",
    "Scenario",
    "Score",
    "SingularError",
    "Stack",
    "SumRate",
    "Sweep",
    "Users",
    "Watts",
    "bcd",
    "capacity",
    "compare",
    "correlation",
    "field",
    "min_power",
    "mmse",
    "mrt",
    "optimal",
    "polyblock",
    "read_channel",
    "read_result",
    "read_users",
    "sample",
    "score",
    "solve_stack",
    "sweep",
    "zf",
]
