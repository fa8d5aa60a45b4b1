"""A reader who does not have the paper meets no undisplayed equation and no bare acronym."""

import re
from collections import Counter

import pytest
from cases import ROOT
from contents import PAGES

from capalib.companion._chapters import chapters
from capalib.publishing._equations import HOME

TEXT = {page: (ROOT / f"{page}.md").read_text(encoding="utf-8") for page in PAGES}
DERIVATIONS = [page for page in PAGES if "derivations" in page]
ACRONYMS = {
    "BCD": "block coordinate descent",
    "CAPA": "continuous aperture array",
    "CoV": "calculus of variations",
    "MIMO": "multiple-input multiple-output",
    "MMSE": "minimum mean squared error",
    "MRT": "maximum ratio transmission",
    "SINR": "signal-to-interference-plus-noise ratio",
    "SLNR": "signal-to-leakage-and-noise ratio",
    "SNR": "signal-to-noise ratio",
    "SPDA": "spatially discrete array",
    "ZF": "zero forcing",
}


def test_each_equation_of_the_paper_has_one_home():
    homes = Counter(label for page in chapters(ROOT) for label in HOME.findall(TEXT[page]))
    assert {label for label in homes if label.isdigit()} == {str(n) for n in range(1, 99)}
    assert [label for label, count in homes.items() if count > 1] == []


@pytest.mark.parametrize("page", [page for page in PAGES if "model" in page] + DERIVATIONS)
def test_a_proof_cites_only_its_own_page_and_earlier_ones(page):
    so_far = "".join(TEXT[earlier] for earlier in PAGES[: PAGES.index(page) + 1])
    prose = re.sub(r"```.*?```|\$\$.*?\$\$|\$.*?\$", "", TEXT[page], flags=re.DOTALL)
    assert set(re.findall(r"\(([A-Z]?\d\d?)\)", prose)) <= set(HOME.findall(so_far))


@pytest.mark.parametrize("page", DERIVATIONS)
def test_the_statement_comes_first_and_each_step_has_an_equation_and_a_check(page):
    text = TEXT[page]
    steps = re.findall(r"^### (Step \d+:.*?)(?=^##)", text, re.MULTILINE | re.DOTALL)
    assert steps and text.index(":class: important") < text.index("### Step")
    for step in steps:
        assert "$$" in step, step.splitlines()[0]
        assert re.search(r"^ *check(_at_most)?\(", step.partition("$$")[2], re.MULTILINE)


@pytest.mark.parametrize("page", PAGES)
def test_a_page_spells_out_its_acronyms(page):
    words = " ".join(TEXT[page].lower().split())
    used = [short for short in ACRONYMS if re.search(rf"\b{short}s?\b", TEXT[page])]
    assert [short for short in used if ACRONYMS[short] not in words] == []


@pytest.mark.parametrize("page", [page for page in PAGES if "model" in page] + DERIVATIONS)
def test_a_check_of_our_own_step_names_an_equation_on_its_page(page):
    named = re.findall(r'(?:check|check_at_most|must_fail)\("\(([A-Z]\d+)\)"', TEXT[page])
    assert set(named) <= set(HOME.findall(TEXT[page]))
