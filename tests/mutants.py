"""Plant one fault at a time in a copy of the library, and see which check of the book fails.

Only the chapters' own checks count: not stored outputs, not unit tests, and not a crash.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from faults import MUTANTS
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


def run(chapter, mutant=None):
    """The exit status of a chapter's cells, and their last complaint."""
    with tempfile.TemporaryDirectory() as scratch:
        copy = Path(scratch, "capalib")
        shutil.copytree(LIBRARY, copy, ignore=shutil.ignore_patterns("__pycache__"))
        if mutant:
            source = (copy / mutant.file).read_text(encoding="utf-8")
            assert source.count(mutant.right) == 1, f"{mutant.fault}: the code has moved on"
            mutated = source.replace(mutant.right, mutant.wrong)
            (copy / mutant.file).write_text(mutated, encoding="utf-8")
        try:
            ended = subprocess.run(
                [sys.executable, "-c", RUN_CELLS],
                input=json.dumps(CHAPTERS[chapter]),
                env=os.environ | ONE_CORE | {"PYTHONPATH": scratch, "MPLBACKEND": "agg"},
                cwd=scratch,
                capture_output=True,
                text=True,
                timeout=TIMEOUT,
            )
        except subprocess.TimeoutExpired:
            return 1, "it ran out of time"
    return ended.returncode, ended.stderr.strip().rpartition("\n")[2]


def check_that_catches(mutant):
    for chapter in dict.fromkeys([mutant.chapter, *CHAPTERS]):
        status, complaint = run(chapter, mutant)
        if status == CAUGHT:
            return f"{chapter}: {complaint.partition(': wanted')[0]}"
    return None


def main(words):
    mutants = [m for m in MUTANTS if not words or any(word in m.fault for word in words)]
    survivors = 0
    with ThreadPoolExecutor(cpu_count()) as pool:
        chapters = list(dict.fromkeys(mutant.chapter for mutant in mutants))
        for chapter, (status, complaint) in zip(chapters, pool.map(run, chapters)):
            if status:
                sys.exit(f"The book fails with no fault planted: {chapter}: {complaint}")
        for mutant, failed in zip(mutants, pool.map(check_that_catches, mutants)):
            verdict = f"caught by {failed}" if failed else "SURVIVED"
            print(f"{mutant.fault}\n    {verdict}", flush=True)
            survivors += not failed
    print(f"{len(mutants) - survivors} of {len(mutants)} faults are caught by the book.")
    return survivors


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
