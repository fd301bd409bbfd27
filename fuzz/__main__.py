"""Build the instrumented kernels, and fuzz each target in a process of its own."""

import argparse
import os
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import atheris

from fuzz.instrumented import BUILD, ROOT, build_extensions
from fuzz.targets import TARGETS

# More time or memory than this, for an input of a few kilobytes, counts as a fault.
LIMITS = ["-timeout=20", "-malloc_limit_mb=256", "-rss_limit_mb=1536", "-max_len=8192"]


def fuzz_target(name: str, options: argparse.Namespace) -> bool:
    """Whether no fault was found."""
    sanitizer = {
        "LD_PRELOAD": os.path.join(atheris.path(), "asan_with_fuzzer.so"),
        "ASAN_OPTIONS": "detect_leaks=0:quarantine_size_mb=64:malloc_context_size=0",
        # Python's own allocator would hide small objects from the sanitizer.
        "PYTHONMALLOC": "malloc",
        "PYTHONHASHSEED": "0",
    }
    with tempfile.TemporaryDirectory() as scratch:
        # A seeded run starts afresh. Any other goes on from the inputs that earlier runs kept.
        corpus = Path(scratch, "corpus") if options.seed else BUILD / "corpus" / name
        corpus.mkdir(parents=True, exist_ok=True)
        for number, seed in enumerate(TARGETS[name].make_seeds()):
            (corpus / f"seed-{number}").write_bytes(seed)
        run = [f"-seed={options.seed}", f"-runs={options.runs}", f"-max_total_time={options.seconds}"]
        command = [sys.executable, "-m", "fuzz.worker", name, scratch, corpus, f"-artifact_prefix={BUILD}/{name}-"]
        done = subprocess.run(
            [*command, *run, *LIMITS],
            cwd=ROOT,
            env=os.environ | sanitizer,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
        )
    # libFuzzer reports its progress in lines that start with # or a tab.
    lines = [line for line in done.stdout.splitlines() if not line.startswith(("#", "\t"))]
    print(f"{name}:", "\n".join(["FAILED", *lines[-400:]] if done.returncode else lines[-1:]), flush=True)
    return not done.returncode


def main() -> int:
    parser = argparse.ArgumentParser("python -m fuzz", description=__doc__)
    parser.add_argument("targets", nargs="*", default=list(TARGETS), help=f"any of {', '.join(TARGETS)}")
    parser.add_argument("--seconds", type=int, default=300, help="the most time for each target")
    parser.add_argument("--runs", type=int, default=-1, help="the most inputs for each target")
    parser.add_argument("--seed", type=int, default=0, help="0 takes a random one")
    options = parser.parse_args()
    if unknown := set(options.targets) - set(TARGETS):
        parser.error(f"there is no target {unknown.pop()}")
    build_extensions()
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        passed = list(pool.map(lambda name: fuzz_target(name, options), options.targets))
    return 0 if all(passed) else 1


if __name__ == "__main__":
    sys.exit(main())
