"""The limits that Linux's control groups put on this process's processor time, as a container's --cpus does."""

import os
from collections.abc import Iterator


def cpu_quotas(root: str = "/") -> Iterator[int]:
    """Each limit on the process's group or one above it, in cores, rounded up."""
    for line in _read(root, "proc/self/cgroup").splitlines():
        _, controllers, group = line.split(":", 2)
        if controllers and "cpu" not in controllers.split(","):
            continue
        parts = group.strip("/").split("/")
        for depth in range(len(parts) + 1):
            folder = os.path.join(root, "sys/fs/cgroup", controllers, *parts[:depth])
            # Version 2 names no controllers, and keeps both numbers in one file.
            names = ["cpu.cfs_quota_us", "cpu.cfs_period_us"] if controllers else ["cpu.max"]
            numbers = " ".join(_read(folder, name) for name in names).split()
            if len(numbers) == 2 and all(number.isdecimal() and int(number) for number in numbers):
                yield -(-int(numbers[0]) // int(numbers[1]))


def _read(folder: str, name: str) -> str:
    try:
        with open(os.path.join(folder, name), "rb") as file:
            return os.fsdecode(file.read())
    except OSError:
        return ""
