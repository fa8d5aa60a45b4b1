"""Plant one fault at a time in a copy of the library, and see which check of the book fails.

Only the chapters' own checks count: not stored outputs, not unit tests, and not a crash. The few
faults that the public interface cannot reveal must fail an assertion in a named file of tests.
"""

import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import chain
from pathlib import Path

from faults import HIDDEN_FROM_THE_BOOK, MUTANTS
from joblib import cpu_count

from capalib.companion._chapters import book_root, derivations
from capalib.publishing._notebooks import ONE_CORE, read_chapter

LIBRARY = book_root() / "src" / "capalib"
CHAPTERS = {
    source.stem: [cell.source for cell in read_chapter(source).cells if cell.cell_type == "code"]
    for source in derivations(book_root()).values()
}
# A fault can make a search run for ever.
TIMEOUT = 120
CAUGHT = 3

# No kernel and no pictures, and it stops at the first check that fails, to save time.
RUN_CELLS = f"""
import json, sys
from capalib.companion.checks import CheckFailed

namespace, crashed = dict(), False
for cell in json.load(sys.stdin):
    try:
        exec(cell, namespace)
    except CheckFailed as failure:
        print(failure, file=sys.stderr)
        sys.exit({CAUGHT})
    except Exception as error:
        print(repr(error), file=sys.stderr)
        crashed = True
sys.exit(crashed)
"""


def run(arguments, mutant, given=None):
    """Python with these arguments, on a copy of the library. None if it runs out of time."""
    with tempfile.TemporaryDirectory() as scratch, suppress(subprocess.TimeoutExpired):
        copy = Path(scratch, "capalib")
        shutil.copytree(LIBRARY, copy, ignore=shutil.ignore_patterns("__pycache__"))
        if mutant:
            source = (copy / mutant.file).read_text(encoding="utf-8")
            assert source.count(mutant.right) == 1, f"{mutant.fault}: the code has moved on"
            mutated = source.replace(mutant.right, mutant.wrong)
            (copy / mutant.file).write_text(mutated, encoding="utf-8")
        return subprocess.run(
            [sys.executable, *arguments],
            input=given,
            env=os.environ | ONE_CORE | {"PYTHONPATH": scratch, "MPLBACKEND": "agg"},
            cwd=scratch,
            capture_output=True,
            text=True,
            timeout=TIMEOUT,
        )
    return None


def run_chapter(chapter, mutant=None):
    """The exit status of a chapter's cells, and their last complaint."""
    if ended := run(["-c", RUN_CELLS], mutant, json.dumps(CHAPTERS[chapter])):
        return ended.returncode, ended.stderr.strip().rpartition("\n")[2]
    return 1, "it ran out of time"


def check_that_catches(mutant):
    for chapter in dict.fromkeys([mutant.catcher, *CHAPTERS]):
        status, complaint = run_chapter(chapter, mutant)
        if status == CAUGHT:
            return f"{chapter}: {complaint.partition(': wanted')[0]}"
    return None


def assertion_that_catches(mutant):
    tests = str(Path(__file__).parent / mutant.catcher)
    ended = run(["-m", "pytest", "-qx", "--tb=short", "-p", "no:cacheprovider", tests], mutant)
    if ended and re.search(r"^E +(AssertionError|assert)", ended.stdout, re.MULTILINE):
        return re.search(r"^FAILED \S*?::(\S+)", ended.stdout, re.MULTILINE)[1]
    return None


def main(words):
    in_book, in_tests = (
        [mutant for mutant in group if not words or any(word in mutant.fault for word in words)]
        for group in (MUTANTS, HIDDEN_FROM_THE_BOOK)
    )
    mutants, survivors = in_book + in_tests, 0
    with ThreadPoolExecutor(cpu_count()) as pool:
        chapters = list(dict.fromkeys(mutant.catcher for mutant in in_book))
        for chapter, (status, complaint) in zip(chapters, pool.map(run_chapter, chapters)):
            if status:
                sys.exit(f"The book fails with no fault planted: {chapter}: {complaint}")
        found = chain(
            pool.map(check_that_catches, in_book), pool.map(assertion_that_catches, in_tests)
        )
        for mutant, failed in zip(mutants, found):
            verdict = f"caught by {failed}" if failed else "SURVIVED"
            print(f"{mutant.fault}\n    {verdict}", flush=True)
            survivors += not failed
    print(f"{len(mutants) - survivors} of {len(mutants)} faults are caught.")
    return survivors


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
