"""Run one function over many drops: on all cores, with a progress bar, and resumably."""

import json
import sys
import warnings
from collections import Counter
from collections.abc import Callable, Iterable
from contextlib import closing
from functools import cache
from typing import Any

import numpy as np

from capalib._errors import ConvergenceWarning
from capalib.studies._checkpoint import Checkpoint
from capalib.studies._progress import progress_bar
from capalib.studies._worker import Outcome, Workers, run_here

# A spot check takes this many drops, spread evenly, and at least one of every scenario.
_SPOT_CHECKS = 3


class Runner:
    """Computes ``work(item_at(place))`` for each place, which JSON must be able to hold.

    ``describe`` names a place in a message. Each scenario has ``drops`` places in a row.
    """

    def __init__(
        self,
        work: Callable[[Any], Any],
        item_at: Callable[[int], Any],
        describe: Callable[[int], str],
        drops: int,
        scenarios: int = 1,
    ) -> None:
        self._work, self._item_at, self._describe = work, item_at, describe
        self._drops, self._count = drops, drops * scenarios
        self._here = cache(lambda place: run_here(work, place, item_at(place)))

    def run(
        self,
        what: str,
        keep: Callable[[int, Any], None],
        workers: int | None,
        progress: bool,
        checkpoint: Checkpoint | None,
    ) -> None:
        """Call ``keep(place, result)`` for each place, in any order. ``what`` names the run."""
        pool, waiting = Workers(workers), dict.fromkeys(range(self._count))
        warned, examples = Counter[type[Warning]](), dict[type[Warning], tuple[int, str]]()

        def finish(outcome: Outcome) -> None:
            keep(outcome.place, outcome.result)
            del waiting[outcome.place]
            for category, text in outcome.warnings:
                warned[category] += 1
                example = outcome.place, text
                examples[category] = min(example, examples.get(category, example))

        for outcome in self._resumed(checkpoint) if checkpoint else ():
            finish(outcome)
        items = ((place, self._item_at(place)) for place in list(waiting))
        doubted = pool.may_hold_old_code
        with (
            progress_bar(self._count, self._count - len(waiting), progress) as advance,
            closing(pool.outcomes(self._work, items)) as outcomes,
        ):
            for outcome in outcomes:
                if outcome.error:
                    raise _located(outcome.error, self._describe(outcome.place))
                finish(outcome)
                if checkpoint:
                    checkpoint.add(outcome.as_entry())
                advance(1)
                if doubted and _is_repeatable(outcome):
                    doubted = False
                    if why := self._difference([outcome]):
                        advice = "If you have changed any code, restart them"
                        warnings.warn(
                            f"the workers may be out of date: {why}. {advice}.", stacklevel=4
                        )
        for category, times in warned.items():
            message = f"{times} in this {what}, such as: {examples[category][1]}"
            warnings.warn(message, category, stacklevel=4)

    def _resumed(self, checkpoint: Checkpoint) -> Iterable[Outcome]:
        """The stored drops of each file that passes a spot check."""
        resumed, checked = dict[int, Outcome](), set[int]()
        for path, entries in checkpoint.stored():
            stored = [Outcome.from_entry(entry) for entry in entries]
            sample = self._sample(stored)
            if why := self._difference(sample):
                checkpoint.set_aside(path, why)
                continue
            if stored and not sample:
                why = "a time limit stopped every drop in it, so none can be repeated"
                warnings.warn(f"{path} is reused without a check, because {why}.", stacklevel=1)
            resumed |= {outcome.place: outcome for outcome in stored}
            checked |= {outcome.place for outcome in sample}
        if resumed:
            print(
                f"capalib: resuming with {len(resumed):,} of {self._count:,} drops, of which "
                f"{len(checked):,} were computed again and agree.",
                file=sys.stderr,
            )
        return resumed.values()

    def _sample(self, stored: list[Outcome]) -> list[Outcome]:
        by_place = {outcome.place: outcome for outcome in stored if _is_repeatable(outcome)}
        places = sorted(by_place)
        spread = np.linspace(0, len(places) - 1, min(_SPOT_CHECKS, len(places))).astype(int)
        by_scenario = {place // self._drops: place for place in places}
        chosen = {places[index] for index in spread} | set(by_scenario.values())
        return [by_place[place] for place in sorted(chosen)]

    def _difference(self, outcomes: list[Outcome]) -> str:
        """Compute these drops in the calling process, and name the first that comes out anew."""
        for outcome in outcomes:
            again = self._here(outcome.place)
            if again.error or not _agree(again.result, outcome.result):
                return f"this process gets another result for {self._describe(outcome.place)}"
        return ""


def _is_repeatable(outcome: Outcome) -> bool:
    stops = (text for category, text in outcome.warnings if category is ConvergenceWarning)
    return not any("time_limit" in text for text in stops)


def _agree(one: Any, other: Any) -> bool:
    """To nine digits, because another machine may round the last ones differently."""

    def rounded(result: Any) -> Any:
        text = json.dumps(result, skipkeys=True)
        return json.loads(text, parse_float=lambda x: f"{float(x):.8e}", parse_constant=str)

    return rounded(one) == rounded(other)


def _located(error: Exception, place: str) -> Exception:
    """The same error, so that callers still catch it by its type, saying where it arose."""
    if error.args in ((), (str(error),)):
        error.args = (f"{error} (in {place})".strip(),)
    else:
        error.add_note(f"In {place}.")
    return error
