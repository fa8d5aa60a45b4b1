"""What the ledger has to account for: every numbered statement and equation of the paper."""

import re
from typing import NamedTuple


class Statement(NamedTuple):
    title: str
    equations: tuple[int, ...] = ()


def _span(first: int, last: int) -> tuple[int, ...]:
    return tuple(range(first, last + 1))


STATEMENTS = {
    "(2)-(4)": Statement("The received signal and the SINR", _span(2, 4)),
    "Lemma 1": Statement("Test functions expose any residual", (6, 7, 8, 56, 57)),
    "Lemma 2": Statement("The inverse kernel", (1, 9, 10, 11, *_span(58, 62))),
    "(12)": Statement("The correlation matrix", (12, 80)),
    "Woodbury": Statement("Solving the kernel's equation"),
    "Lemma 3": Statement("An optimum uses all the power", (5, 13, 63, 64)),
    "Theorem 1": Statement("The form of the optimal beamformer", (14, 15, 16)),
    "(65)-(68)": Statement("The Lagrangian and strong duality", _span(65, 68)),
    "(69)-(79)": Statement("The first variation vanishes", _span(69, 79)),
    "(81)-(83)": Statement("From the inverse kernel to the matrix form", _span(81, 83)),
    "Remark 1": Statement("The multipliers trade signal against leakage"),
    "Remark 2": Statement("Current outside the channels' span is wasted"),
    "Algorithm 1": Statement("Polyblock outer approximation", (17, 18)),
    "Algorithm 2": Statement("Projection by bisection", (19, 20)),
    "(21)": Statement("The least power is the sum of the multipliers", (21,)),
    "(22)-(25)": Statement("The condition on the multipliers", _span(22, 25)),
    "(26)-(27)": Statement("The fixed-point iteration", (26, 27)),
    "(28)-(29)": Statement("The first box", (28, 29)),
    "(30)": Statement("From optimal SINRs back to a beamformer", (30,)),
    "(31)-(33)": Statement("MRT is optimal at low SNR", _span(31, 33)),
    "(34)-(36)": Statement("ZF is optimal at high SNR", _span(34, 36)),
    "Theorem 2": Statement("MMSE maximises the SLNR", _span(37, 39)),
    "(84)-(98)": Statement("The proof of Theorem 2", _span(84, 98)),
    "(40)-(43)": Statement("SINR and power for fixed directions", _span(40, 43)),
    "(44)": Statement("Power allocation", (44,)),
    "Table I": Statement("The designs for a discrete array", (45, 46)),
    "Remark 3": Statement("Both transmitters act through a correlation matrix"),
    "Remark 4": Statement("Beamforming, multiplexing and diversity gain"),
    "(47)-(48)": Statement("The aperture and the users' region", (47, 48)),
    "(49)": Statement("The line-of-sight channel", (49,)),
    "(50)": Statement("The sum rate and its units", (50,)),
    "(51)-(52)": Statement("The discrete array", (51, 52)),
    "(53)": Statement("The multiplexing gain", (53,)),
    "(54)-(55)": Statement("The beamforming gain", (54, 55)),
    "Duality": Statement("Beyond the paper: the dual uplink"),
    "The box bound": Statement("Beyond the paper: a bound on a box of multipliers"),
    "The search": Statement("Beyond the paper: the certified optimum"),
    "Your own scenario": Statement("Beyond the paper: files, fields and scores"),
    "The earlier paper": Statement("Beyond the paper: a figure of the authors' earlier work"),
}

# The steps that the book adds, by the letter of their label or by the whole label.
_OWN_STEPS = {
    "N": "(2)-(4)",
    "N4": "(49)",
    "Q": "(12)",
    "Q2": "Remark 2",
    "V": "Lemma 1",
    "K": "Lemma 2",
    "W": "Woodbury",
    "P": "Lemma 3",
    "T": "(65)-(68)",
    "T1": "Theorem 1",
    "M": "(26)-(27)",
    "B": "Algorithm 1",
    "L": "(34)-(36)",
    "L1": "(31)-(33)",
    "S": "(84)-(98)",
    "A": "(44)",
    "D": "Remark 3",
}
_BY_LABEL = _OWN_STEPS | {
    str(number): name for name, statement in STATEMENTS.items() for number in statement.equations
}


def statement_of(name: str) -> str:
    """The statement that a check belongs to, if the check names just one of its equations."""
    equation = re.fullmatch(r"\((([A-Z]?)\d+)\)", name)
    if name in STATEMENTS or not equation:
        return name
    label, letter = equation.groups()
    return _BY_LABEL.get(label) or _BY_LABEL.get(letter, name)


# These have their checks on the figure pages, which take minutes.
FROM_FIGURES = ("The earlier paper",)

# What Section VI reports, in our words. The thresholds for "close" and the like are on the pages.
CLAIMS = {
    "Fig. 2: gap": "The polyblock's bounds meet",
    "Fig. 2: iterations": "That takes about 1,000 iterations for three users",
    "Fig. 3: BCD-CoV": "The optimum is above BCD-CoV",
    "Fig. 3: Fourier": "The optimum is above the Fourier method",
    "Fig. 4: growth": "Every method but MRT gains with power",
    "Fig. 4: best": "The optimal CAPA is well above the array at every power",
    "Fig. 4: CAPA": "The CAPA reaches 26.7 bit/s/Hz at 10 mA²",
    "Fig. 4: array": "The array reaches 20.5 bit/s/Hz at 10 mA²",
    "Fig. 4: gain": "The CAPA gains 30 % at 10 mA²",
    "Fig. 4: MMSE": "MMSE is close to the optimum at every power",
    "Fig. 4: ZF": "ZF is close to MMSE at high power",
    "Fig. 5: best": "The optimal CAPA is best at every area, well above the array",
    "Fig. 5: gain": "The CAPA gains 37 % at 0.25 m²",
    "Fig. 5: MMSE": "MMSE is close to the optimum at every area",
    "Fig. 5: ZF": "ZF is close to the optimum on a large aperture",
    "Fig. 5: MRT": "MRT is close to the optimum on a small aperture",
    "Fig. 5: likeness": "Channels grow less alike as the aperture grows",
    "Fig. 6: ZF": "The sum rate of ZF rises, then falls",
    "Fig. 6: MMSE": "The sum rate of MMSE rises, then falls",
    "Fig. 6: order": "MMSE peaks at more users than ZF",
    "Fig. 6: crossing": "ZF beats MRT for few users, and loses for many",
    "Fig. 6: MRT": "With MRT, the CAPA gains only marginally",
    "Fig. 7: average": "The average rate of every method falls as users are added",
    "Fig. 8: multiplexing": "The CAPA and the array have the same multiplexing gain",
    "Fig. 8: beamforming": "The CAPA has a much larger beamforming gain",
}
