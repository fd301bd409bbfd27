"""Time a whole process, and find its peak memory."""

import json
import subprocess
import sys
from dataclasses import dataclass

# A child's peak memory starts at its parent's, so the command is started from a process that holds next to nothing.
_LAUNCHER = """
import json, resource, subprocess, sys, time
start = time.perf_counter()
done = subprocess.run(sys.argv[1:], stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, text=True)
seconds = time.perf_counter() - start
peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
print(json.dumps([seconds, peak, done.stdout]))
sys.exit(done.returncode)
"""


@dataclass(frozen=True)
class Measurement:
    seconds: float
    # Of the largest process, where the command starts several.
    peak_mb: float
    output: str
    # What the command said, if it failed.
    error: str = ""


def measure(command: list[str], may_fail: bool = False) -> Measurement:
    done = subprocess.run([sys.executable, "-S", "-c", _LAUNCHER, *command], capture_output=True, text=True)
    if done.returncode and not (may_fail and done.returncode == 1):
        raise RuntimeError(f"{command} failed:\n{done.stderr}")
    return Measurement(*json.loads(done.stdout), done.stderr if done.returncode else "")
