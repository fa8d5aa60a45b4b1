"""Programs and notebooks that were written against a release keep working."""

import numpy as np
import pytest
import yaml
from cases import ROOT
from packaging.version import Version
from surface import surface

import capalib
from capalib.companion import checks, figures, plots

RELEASED = ROOT / "tests/released"
SURFACES = sorted(RELEASED.glob("surface-*.txt"))
WORDS = [yaml.safe_load(path.read_bytes()) for path in sorted(RELEASED.glob("words-*.yaml"))]


def words(kind):
    return list(dict.fromkeys(word for release in WORDS for word in release[kind]))


def broken_promises(path):
    promised, today = set(path.read_text(encoding="utf-8").splitlines()), set(surface())
    # Giving a required argument a default breaks nobody.
    gone = {fact for fact in promised - today if " requires " not in fact}
    newly_required = {
        fact
        for fact in today - promised
        if " requires " in fact and f"{fact.split()[0]} exists" in promised
    }
    return sorted(gone | newly_required)


@pytest.mark.parametrize("path", SURFACES, ids=lambda path: path.stem)
def test_every_promise_of_a_release_is_kept(path):
    assert broken_promises(path) == []


@pytest.mark.parametrize("suffix", ["npz", "mat"])
@pytest.mark.parametrize(("number", "kind"), [(1, "positions"), (2, "a stack"), (3, "watts")])
def test_a_stored_result_opens_with_every_field_that_was_promised(number, kind, suffix):
    saved = capalib.read_result(ROOT / f"tests/stored/result-{number}.{suffix}")
    opened = {f"--out for {kind} has {key}, with {np.ndim(saved[key])} axes" for key in saved}
    facts = (RELEASED / "surface-01032ff.txt").read_text(encoding="utf-8").splitlines()
    assert opened == {fact for fact in facts if fact.startswith(f"--out for {kind} has")}


def test_the_version_is_above_that_of_every_release():
    """Otherwise `pip install -U` from git keeps the old code."""
    versions = yaml.safe_load((RELEASED / "versions.yaml").read_bytes())
    assert set(versions) == {path.stem.removeprefix("surface-") for path in SURFACES}
    assert Version(capalib.__version__) > max(map(Version, versions.values()))


def test_a_broken_promise_is_seen(monkeypatch):
    monkeypatch.setattr(capalib, "__all__", set(capalib.__all__) - {"Users"})
    monkeypatch.setattr(capalib, "mrt", lambda Q, noise, power, antennas: None)
    assert set(broken_promises(SURFACES[0])) >= {
        "capalib.Users exists",
        "capalib.mrt takes power in place 1",
        "capalib.mrt takes utility by name",
        "capalib.mrt requires antennas",
    }


def test_checks_take_every_released_statement(capsys):
    for name in words("statements"):
        checks.check(name, "equal", 1, 1, tol=0)
        checks.check_at_most(name, "below", 0, 1)
        checks.must_fail(name, "unequal", 1, 2, tol=0)
    shown, count = capsys.readouterr().out, len(words("statements"))
    assert (shown.count("holds: "), shown.count("rejected: ")) == (2 * count, count)


@pytest.mark.parametrize("name", words("claims"))
def test_a_released_claim_still_gets_its_verdict(name):
    checks.claim(name, ours="so", holds=True, expect="holds")
    checks.claim(name, ours="so", holds=False, otherwise=("if", True), expect="with a condition")
    with pytest.raises(checks.CheckFailed, match="the numbers 'differs'"):
        checks.claim(name, ours="so", holds=False, expect="holds")


def test_plots_style_every_released_curve():
    for method in words("methods"):
        for transmitter in words("transmitters"):
            assert {"color", "linestyle"} <= set(plots.line(method, transmitter))


@pytest.mark.parametrize(
    ("figure", "parameters"), [pair for release in WORDS for pair in release["figures"].items()]
)
def test_a_released_parameters_cell_still_starts_a_run(figure, parameters):
    run = figures.Run(figure, parameters)
    assert {name: getattr(run, name) for name in parameters} == parameters


def test_a_notebook_that_predates_a_parameter_gets_its_published_value():
    parameters = dict(WORDS[-1]["figures"]["power"])
    published = parameters.pop("max_boxes")
    assert figures.Run("power", parameters).max_boxes == published
