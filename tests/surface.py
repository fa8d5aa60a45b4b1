"""Everything that a program can depend on, one fact to a line, found through public names alone.

At a release, `python tests/surface.py > tests/released/surface-COMMIT.txt` freezes it.
"""

import argparse
import contextlib
import dataclasses
import importlib
import inspect
import io
import json
import re
import tempfile
from pathlib import Path
from unittest import mock

import numpy as np

import capalib
from capalib.__main__ import main
from capalib.companion import figures

MODULES = ["capalib", *(f"capalib.companion.{name}" for name in ("checks", "figures", "plots"))]


def names():
    for module in map(importlib.import_module, MODULES):
        for name in module.__all__:
            yield from describe(f"{module.__name__}.{name}", getattr(module, name))
    if hasattr(capalib, "__version__"):
        yield "capalib.__version__ exists"


def describe(name, thing):
    yield f"{name} exists"
    if inspect.isclass(thing) and issubclass(thing, BaseException):
        yield from (f"{name} is a {base.__name__}" for base in thing.__mro__[1:-1])
        return
    if callable(thing):
        yield from arguments(name, thing)
    if inspect.isclass(thing):
        members = {member for member in dir(thing) if not member.startswith("_")}
        members |= {"__call__"} & set(dir(thing))
        if dataclasses.is_dataclass(thing):
            members |= {field.name for field in dataclasses.fields(thing)}
        for member in sorted(members - set(dir(tuple))):
            yield from describe(f"{name}.{member}", getattr(thing, member, None))


def arguments(name, function):
    for place, argument in enumerate(inspect.signature(function).parameters.values()):
        if argument.name.startswith("_"):
            continue
        if argument.kind in (argument.VAR_POSITIONAL, argument.VAR_KEYWORD):
            yield f"{name} takes any {argument.kind.description} arguments"
            continue
        if argument.kind is not argument.KEYWORD_ONLY:
            yield f"{name} takes {argument.name} in place {place}"
        if argument.kind is not argument.POSITIONAL_ONLY:
            yield f"{name} takes {argument.name} by name"
        if argument.default is argument.empty:
            yield f"{name} requires {argument.name}"
        else:
            yield f"{name} defaults {argument.name} to {argument.default!r}"


def attributes():
    """Those that only an instance has."""
    instances = [capalib.LineOfSight([0, 0, 20]), capalib.SumRate(), capalib.GeometricMean()]
    instances.append(capalib.Rician(instances[0], 1))
    for instance in instances:
        for name in vars(instance):
            if not name.startswith("_"):
                yield f"capalib.{type(instance).__name__}.{name} exists"


def flags(parser=None):
    if parser is None:
        parse = mock.patch.object(
            argparse.ArgumentParser, "parse_args", autospec=True, side_effect=SystemExit
        )
        with parse as called, contextlib.suppress(SystemExit):
            main([])
        parser = called.call_args.args[0]
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for command in action.choices.values():
                yield from flags(command)
            continue
        for flag in action.option_strings or ["ARGUMENT"]:
            yield f"{parser.prog} {flag} has nargs {action.nargs}"
            yield f"{parser.prog} {flag} defaults to {action.default}"
            yield from (f"{parser.prog} {flag} accepts {word}" for word in action.choices or ())


def printed_by(*command):
    with (
        contextlib.redirect_stdout(io.StringIO()) as printed,
        contextlib.redirect_stderr(io.StringIO()),
    ):
        assert main(command) == 0
    return printed.getvalue()


def results():
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        Path("users.csv").write_text("0,0,20\n4,0,20\n")
        np.save("H.npy", [[1, 1j], [0, 2]])
        np.save("stack.npy", [[[1, 1j], [0, 2]], [[2, 0], [1j, 1]]])
        budget = ["--power", "1", "--noise", "1"]
        inputs = {
            "positions": ["users.csv"],
            "watts": ["users.csv", "--resistance", "1", "--power", "1"],
            "a channel": ["--channel", "H.npy", *budget],
            "a stack": ["--channel", "stack.npy", "--axes", "drops,antennas,users", *budget],
        }
        for kind, given in inputs.items():
            result = json.loads(printed_by("solve", *given, "--json", "--out", "out.npz"))
            for key, value in result.items():
                yield f"--json for {kind} has {key}, a {type(value).__name__}"
            yield from (f"--json for {kind} compares {method}" for method in result["methods"])
            for key, value in capalib.read_result("out.npz").items():
                yield f"--out for {kind} has {key}, with {np.ndim(value)} axes"


def figure_parameters():
    for line in printed_by("figure", "--list").splitlines():
        if not line.startswith(" "):
            figure = line.partition(":")[0]
            # The command sets these two itself, so it does not list them.
            notebook = Path(capalib.__file__).parents[2] / f"book/figures/{figure}.md"
            text = notebook.read_text(encoding="utf-8")
            listed = re.findall(r"^(save|progress) = ", text, re.MULTILINE)
        else:
            listed = line.split()[:1]
        yield from (f"figure {figure} has the parameter {name}" for name in listed)


def curves():
    scenario = capalib.Scenario(users=2)
    for name in figures.compare(scenario, scenario.channel()):
        yield f"figures.compare measures {name}"


def surface():
    parts = names(), attributes(), flags(), results(), figure_parameters(), curves()
    return sorted({fact for part in parts for fact in part})


if __name__ == "__main__":
    print(*surface(), sep="\n")
