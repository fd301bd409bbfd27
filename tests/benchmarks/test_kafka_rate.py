import subprocess
import sys
from pathlib import Path

from benchmarks.kafka_rate import LOOPS, QUERIES


def test_every_work_reads_the_whole_topic():
    """The benchmark itself fails if a count is wrong."""
    arguments = [sys.executable, "-m", "benchmarks.kafka_rate", "--partitions", "1", "--runs", "1"]
    done = subprocess.run(arguments, cwd=Path(__file__).parents[2], capture_output=True, text=True, timeout=120)
    assert done.returncode == 0 and all(name in done.stdout for name in [*LOOPS, *QUERIES]), done.stderr
