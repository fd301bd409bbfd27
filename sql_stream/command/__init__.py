"""The `sql-stream` command. numpy is imported only once the arguments have been understood."""

import gc
import os
import signal
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from sql_stream.command.arguments import Options, parse_arguments
from sql_stream.errors import UsageError
from sql_stream.output.messages import report
from sql_stream.stop_signals import StopSignals


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command as a process of its own, and give its exit code."""
    arguments = list(sys.argv[1:] if argv is None else argv)
    _open_standard_streams()
    # numpy's own threads would cost start-up time, and then compete with ours.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if arguments[:1] == ["plugin"]:
        from sql_stream.plugin_tools.command import main as plugin_main

        return plugin_main(arguments[1:])
    stop = StopSignals()
    try:
        return _run(parse_arguments(arguments), stop)
    except KeyboardInterrupt:
        return 128 + stop.received
    except BrokenPipeError:
        return 0
    except SystemExit:
        raise
    except BaseException as error:  # A panic in Polars is not an Exception.
        report(error, "--debug" in arguments)
        return 2 if isinstance(error, UsageError) else 1
    finally:
        _drop_unwritable_output()
        # The process is about to end, so a last search for garbage would be time lost.
        gc.freeze()


def _run(options: Options, stop: StopSignals) -> int:
    if options.threads_given:
        os.environ["POLARS_MAX_THREADS"] = str(options.settings.threads)
    # Once it has freed a block this large, glibc reuses the memory of each batch instead of mapping it anew.
    bytes(30 << 20)
    # Imports make many objects and no garbage.
    gc.disable()
    # Lark loads the regex package wherever it is installed. We do not use it, and it is a twentieth of start-up.
    with _hiding_package("regex"):
        from sql_stream.command.run_scripts import run
    from sql_stream.process_state import move_standard_error

    if not options.debug:
        move_standard_error()
    gc.freeze()
    gc.enable()
    return run(options, lambda: stop.received != signal.SIGINT)


@contextmanager
def _hiding_package(name: str) -> Iterator[None]:
    sys.modules.setdefault(name, None)  # type: ignore[arg-type]
    try:
        yield
    finally:
        if sys.modules[name] is None:
            del sys.modules[name]


def _open_standard_streams() -> None:
    """A stream that the caller closed becomes the null device, so that no file is opened under its number."""
    for name, mode in (("stdin", "r"), ("stdout", "w"), ("stderr", "w")):
        if getattr(sys, name) is None:
            setattr(sys, name, open(os.devnull, mode))  # noqa: SIM115


def _drop_unwritable_output() -> None:
    """Python would try again on its way out, and complain."""
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
