"""The command on a real pseudo-terminal, seen through a terminal emulator."""

import os
import shlex
import signal
import sys
import time

import pexpect
import pyte

COMMAND = shlex.join([sys.executable, "-m", "sql_stream"])
CTRL_C, CTRL_D, CTRL_R, UP = "\x03", "\x04", "\x12", "\x1b[A"


class Terminal:
    def __init__(self, shell_command, folder, **environment):
        self.screen = pyte.Screen(80, 50)
        self.raw = ""
        self._emulator = pyte.Stream(self.screen)
        inherited = {name: value for name, value in os.environ.items() if name != "NO_COLOR"}
        self.child = pexpect.spawn(
            "/bin/sh",
            ["-c", shell_command],
            cwd=folder,
            env=inherited | {"TERM": "xterm", "XDG_STATE_HOME": str(folder / "state")} | environment,
            dimensions=(50, 80),
            encoding="utf-8",
            # Ctrl-C makes a terminal drop the output that is waiting, which can cut a character in two.
            codec_errors="replace",
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
        self.child.delaybeforesend = None
        self.screen.write_process_input = self.child.send

    @property
    def text(self):
        return "\n".join(line.rstrip() for line in self.screen.display).rstrip()

    def type(self, keys):
        self.child.send(keys)

    def wait_for(self, wanted):
        self._wait_until(lambda: wanted in self.text, wanted)

    def wait_for_prompt(self):
        self._wait_until(lambda: "\nsql>\n" in self.text and "Tab completes" in self.text, "the prompt")

    def enter(self, keys, wanted):
        """Type an entry on a cleared screen, and wait for its answer and the next prompt."""
        self.wait_for_prompt()
        self.type("\x0c" + keys + "\r")
        self._wait_until(lambda: self.text.startswith("sql> ") and wanted in self.text, wanted)
        self.wait_for_prompt()
        return self.text

    def exit_code(self):
        self._wait_until(lambda: self.child.eof(), "the end")
        return self.child.wait()

    def close(self):
        self.child.close(force=True)

    def _wait_until(self, condition, wanted):
        deadline = time.monotonic() + 60
        while not condition():
            assert time.monotonic() < deadline and not self.child.eof(), f"no {wanted} in:\n{self.text}"
            try:
                received = self.child.read_nonblocking(65536, 0.2)
            except (pexpect.TIMEOUT, pexpect.EOF):
                continue
            self.raw += received
            self._emulator.feed(received)
