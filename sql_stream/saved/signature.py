"""Tell a sketch file from data. Every query asks, so this imports next to nothing."""

import os

SIGNATURE = b"\x89SQLSKETCH\r\n"


def is_sketch_file(path: str) -> bool:
    if not os.path.isfile(path) or not os.access(path, os.R_OK):
        return False
    with open(path, "rb") as file:
        return file.read(len(SIGNATURE)) == SIGNATURE
