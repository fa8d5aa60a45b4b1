"""Run one function over many drops: on all cores, with a progress bar, and resumably."""

import json
import sys
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterable
from contextlib import closing
from functools import cache
from typing import Any, NamedTuple

from capalib._errors import ConvergenceWarning
from capalib.studies._checkpoint import Checkpoint
from capalib.studies._progress import progress_bar
from capalib.studies._worker import Outcome, Workers, run_here


class Block(NamedTuple):
    """Some drops of one scenario. Blocks are cut by index, so no result depends on the workers."""

    scenario: int
    drops: range


def blocks_of(scenarios: int, drops: int, size: int) -> list[Block]:
    starts = range(0, drops, size)
    return [Block(n, range(drops)[k : k + size]) for n in range(scenarios) for k in starts]


class Runner:
    """Computes ``work(item_of(block))`` for each block, which JSON must be able to hold."""

    def __init__(
        self,
        work: Callable[[Any], Any],
        blocks: list[Block],
        item_of: Callable[[Block], Any],
        describe: Callable[[Block], str],
    ) -> None:
        self._work, self._blocks, self._item_of, self._describe = work, blocks, item_of, describe
        self._here = cache(lambda place: run_here(work, place, item_of(blocks[place])))
        self._total = self._drops(range(len(blocks)))

    def run(
        self,
        what: str,
        keep: Callable[[Block, Any], None],
        workers: int | None,
        progress: bool,
        checkpoint: Checkpoint | None,
    ) -> None:
        """Call ``keep(block, result)`` for each block, in any order. ``what`` names the run."""
        pool, waiting = Workers(workers, len(self._blocks)), dict(enumerate(self._blocks))
        # By category and first word, which in our own warnings is the method's name.
        warned = defaultdict[tuple[type[Warning], str], list[tuple[int, str]]](list)

        def finish(outcome: Outcome) -> None:
            keep(waiting.pop(outcome.place), outcome.result)
            for category, text in outcome.warnings:
                warned[category, text.partition(" ")[0]].append((outcome.place, text))

        for outcome in self._resumed(checkpoint) if checkpoint else ():
            finish(outcome)
        items = ((place, self._item_of(self._blocks[place])) for place in list(waiting))
        doubted = pool.may_hold_old_code
        with (
            progress_bar(self._total, self._total - self._drops(waiting), progress) as advance,
            closing(pool.outcomes(self._work, items)) as outcomes,
        ):
            for outcome in outcomes:
                if outcome.error:
                    raise _located(outcome.error, self._describe(self._blocks[outcome.place]))
                finish(outcome)
                if checkpoint:
                    checkpoint.add(outcome.as_entry())
                advance(self._drops([outcome.place]))
                if doubted and _is_repeatable(outcome):
                    doubted = False
                    if why := self._difference([outcome]):
                        message = f"the workers may be out of date: {why}. Try restarting them."
                        warnings.warn(message, stacklevel=3)
        for (category, _), found in warned.items():
            message = f"{len(found)} in this {what}, such as: {min(found)[1]}"
            warnings.warn(message, category, stacklevel=3)

    def _drops(self, places: Iterable[int]) -> int:
        return sum(len(self._blocks[place].drops) for place in places)

    def _scenarios(self, outcomes: list[Outcome]) -> set[int]:
        return {self._blocks[outcome.place].scenario for outcome in outcomes}

    def _resumed(self, checkpoint: Checkpoint) -> Iterable[Outcome]:
        """The stored blocks of each file that passes a spot check."""
        resumed, checked = dict[int, Outcome](), set[int]()
        for path, entries in checkpoint.stored():
            stored = [Outcome.from_entry(entry) for entry in entries]
            if why := self._difference(sample := self._sample(stored)):
                checkpoint.set_aside(path, why)
                continue
            if self._scenarios(stored) - self._scenarios(sample):
                why = "a time limit stopped all the blocks of a scenario, which cannot be repeated"
                warnings.warn(f"{path} is partly reused without a check: {why}.", stacklevel=1)
            resumed |= {outcome.place: outcome for outcome in stored}
            checked |= {outcome.place for outcome in sample}
        if resumed:
            print(
                f"capalib: resuming with {self._drops(resumed):,} of {self._total:,} drops, of "
                f"which {self._drops(checked):,} were computed again and agree.",
                file=sys.stderr,
            )
        return resumed.values()

    def _sample(self, stored: list[Outcome]) -> list[Outcome]:
        """The first block, the middle one, and the last of every scenario."""
        usable = sorted(filter(_is_repeatable, stored), key=lambda outcome: outcome.place)
        last = {self._blocks[outcome.place].scenario: outcome for outcome in usable}
        return usable and [usable[0], usable[len(usable) // 2], *last.values()]

    def _difference(self, outcomes: list[Outcome]) -> str:
        """Compute these blocks in the calling process, and name the first that comes out anew."""
        for place, result, *_ in outcomes:
            if self._here(place).error or _rounded(self._here(place).result) != _rounded(result):
                return f"this process gets another result for {self._describe(self._blocks[place])}"
        return ""


def name_drops(drops: range, first: int = 0) -> str:
    start, end = first + drops[0], first + drops[-1]
    return f"drop {start}" if start == end else f"drops {start} to {end}"


def _is_repeatable(outcome: Outcome) -> bool:
    stops = (text for category, text in outcome.warnings if category is ConvergenceWarning)
    return not any("time_limit" in text for text in stops)


def _rounded(result: Any) -> Any:
    """To nine digits, because another machine may round the last ones differently."""
    text = json.dumps(result, skipkeys=True)
    return json.loads(text, parse_float=lambda x: f"{float(x):.8e}", parse_constant=str)


def _located(error: Exception, place: str) -> Exception:
    """The same error, so that callers still catch it by its type, saying where it arose."""
    if error.args in ((), (str(error),)):
        error.args = (f"{error} (in {place})".strip(),)
    else:
        error.add_note(f"In {place}.")
    return error
