"""The files that describe the project agree with each other."""

import re
import subprocess
import sys
import tomllib
from importlib.metadata import version

import yaml
from cases import ROOT
from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet
from packaging.utils import canonicalize_name

import capalib

PYPROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())
PROJECT = PYPROJECT["project"]


def test_conda_installs_the_pins_on_a_supported_python():
    python, _, pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    assert python.removeprefix("python=") in SpecifierSet(PROJECT["requires-python"])
    assert pip == {"pip": ["-r requirements.txt", "-e ."]}


def test_the_pins_satisfy_the_project_and_are_what_is_installed():
    pins = map(Requirement, (ROOT / "requirements.txt").read_text().splitlines())
    pinned = {
        pin.name: str(pin.specifier).removeprefix("==")
        for pin in pins
        if not pin.marker or pin.marker.evaluate()
    }
    groups = [
        PROJECT["dependencies"],
        *PROJECT["optional-dependencies"].values(),
        PYPROJECT["dependency-groups"]["dev"],
    ]
    for wanted in (Requirement(line) for group in groups for line in group):
        assert pinned[canonicalize_name(wanted.name)] in wanted.specifier
        assert pinned[canonicalize_name(wanted.name)] == version(wanted.name)


def test_the_package_and_the_changelog_have_the_one_version():
    newest = re.search(r"^## (.*)", (ROOT / "CHANGELOG.md").read_text("utf-8"), re.MULTILINE)[1]
    assert capalib.__version__ == version("capalib") == newest


def test_importing_the_library_loads_numpy_and_scipy_only():
    script = """
import sys, numpy, scipy.special
before = set(sys.modules)
import capalib
print(*{name.split(".")[0] for name in set(sys.modules) - before} - sys.stdlib_module_names)
"""
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert set(loaded) - {"numpy", "scipy"} == {"capalib"}


def test_importing_the_library_loads_nothing_of_the_book_or_the_command():
    script = "import sys, capalib; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    packages = {name.split(".")[1] for name in loaded if name.startswith("capalib.")}
    assert "studies" in packages and not packages & {"cli", "publishing", "companion"}


def test_the_api_page_lists_exactly_the_public_names():
    page = (ROOT / "book/reference/api.md").read_text(encoding="utf-8")
    assert sorted(re.findall(r":: capalib\.(\w+)\n", page)) == sorted(capalib.__all__)
