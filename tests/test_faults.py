import pytest
from cases import ROOT
from faults import HIDDEN_FROM_THE_BOOK, MUTANTS


@pytest.mark.parametrize("mutant", MUTANTS + HIDDEN_FROM_THE_BOOK, ids=lambda mutant: mutant.fault)
def test_each_fault_has_one_place_to_be_planted(mutant):
    source = (ROOT / "src" / "capalib" / mutant.file).read_text(encoding="utf-8")
    assert source.count(mutant.right) == 1
