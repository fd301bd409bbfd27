"""Each script's plans and results, as the command prints them, are the same at any batch size and thread count.

A script that has a `.notes` file must also give those notes, which is where EXPLAIN draws its tree.
Run with UPDATE_GOLDEN=1 to rewrite the expected text, and read the difference before committing it.
"""

import os
from pathlib import Path

import pytest

from tests.running import command

SCRIPTS = sorted(Path(__file__).parent.glob("*.sql"))


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda path: path.stem)
@pytest.mark.parametrize(("threads", "piece_size"), [(1, "4MB"), (2, "300KB"), (5, "70KB")])
def test_script(script, threads, piece_size, sample_folder):
    options = ["--format", "markdown", "--threads", threads, "-c", f"SET piece_size = '{piece_size}'"]
    done = command(*options, "-f", script, "hits.csv", cwd=sample_folder)
    assert done.returncode == 0, done.stderr
    for expected, output in ((script.with_suffix(".md"), done.stdout), (script.with_suffix(".notes"), done.stderr)):
        if expected.suffix == ".md" or expected.exists():
            if os.environ.get("UPDATE_GOLDEN") and threads == 1:
                expected.write_text(output, encoding="utf-8")
            assert output == expected.read_text(encoding="utf-8")
