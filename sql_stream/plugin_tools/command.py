"""`sql-stream plugin new` and `sql-stream plugin check`."""

import argparse
import os
import pkgutil
import shlex
import sys
import traceback
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from sql_stream.errors import PluginError, QueryError, SqlStreamError, did_you_mean
from sql_stream.output.messages import report
from sql_stream.output.terminal import printable

if TYPE_CHECKING:
    from sql_stream.sketch_registry import Plugin


def main(argv: Sequence[str]) -> int:
    options = _make_parser().parse_args(argv)
    try:
        return (
            _write_plugin(options.name)
            if options.action == "new"
            else _check_plugins(options.name, options.exact, options.debug)
        )
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except Exception as error:
        report(error, options.debug)
        return 1


def _make_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="sql-stream plugin", description="Write and check sketches of your own.")
    actions = parser.add_subparsers(dest="action", required=True)
    new = actions.add_parser("new", help="write a working package, with its test, into a new folder")
    new.add_argument("name", metavar="NAME", help="the name of the SQL function, and of the folder")
    check = actions.add_parser("check", help="verify what an installed plugin declares")
    check.add_argument("name", metavar="NAME", help="a function, function.method, or a package")
    check.add_argument("--exact", metavar="MODULE:FUNCTION", help="gives the true answer from the columns")
    for action in (new, check):
        action.add_argument("--debug", action="store_true", help="show tracebacks")
    return parser


def _write_plugin(name: str) -> int:
    from sql_stream.plugin_tools.scaffold import write_package

    function = write_package(Path(name))
    folder = shlex.quote(os.path.join(os.curdir, name))
    print(printable(f"Wrote {folder}. Next, in the environment that has sql-stream:"))
    print(printable(f"  pip install -e {folder}"))
    print(f"  sql-stream plugin check {function}")
    print(f"  sql-stream -c 'SELECT {function.upper()}(item) FROM RANGE(100000)'")
    return 0


def _check_plugins(name: str, exact: str | None, debug: bool) -> int:
    plugins, truth = _find_plugins(name), exact and _import_object(exact)
    failed = [plugin for plugin in plugins if not _run_checks(plugin, truth, debug)]
    print(f"{len(plugins) - len(failed)} of {len(plugins)} passed" + "".join(f"\nfailed: {each}" for each in failed))
    return 1 if failed else 0


def _import_object(reference: str) -> object:
    sys.path.append(os.getcwd())
    try:
        return pkgutil.resolve_name(reference)
    except (ImportError, AttributeError, ValueError) as error:
        raise QueryError(f"--exact {reference} cannot be imported: {error}") from error


def _find_plugins(name: str) -> list["Plugin"]:
    from sql_stream.sketch_registry import Registry

    named: dict[str, list[Plugin]] = {}
    for plugin in Registry().plugins():
        for each in {_normalise_name(plugin.function), _normalise_name(str(plugin)), _normalise_name(plugin.package)}:
            named.setdefault(each, []).append(plugin)
    if _normalise_name(name) not in named:
        hint = did_you_mean(name, named) or "install its package first; SHOW SKETCHES lists what is installed"
        raise PluginError(f"there is no plugin {name}", hint=hint)
    return named[_normalise_name(name)]


def _normalise_name(name: str) -> str:
    return name.lower().replace("-", "_")


def _run_checks(plugin: "Plugin", exact: object, debug: bool) -> bool:
    from sql_stream.plugin_tools.checks import CHECKS, CheckFailed
    from sql_stream.plugin_tools.subject import Subject

    print(printable(f"{plugin} ({plugin.package})"))
    try:
        subject = Subject(plugin.load(), exact=exact)
        with plugin.blamed():
            subject.trial()
            forms = subject.forms()
    except SqlStreamError as error:
        print(printable(f"  FAIL  to load it and plan its example: {error}"))
        return False
    passed = True
    for check in CHECKS:
        try:
            if not check.applies(subject):
                print(f"  skip  {check.name}: it needs {check.needs}")
                continue
            for form in forms:
                check.run(form)
        except (Exception, SystemExit) as error:
            cause = str(error) if isinstance(error, CheckFailed) else _describe_crash(error)
            print(printable(f"  FAIL  {check.name}: {cause}"), flush=True)
            passed = False
            if debug:
                traceback.print_exc()
        else:
            print(f"  ok    {check.name}", flush=True)
    return passed


def _describe_crash(error: BaseException) -> str:
    frame = traceback.extract_tb(error.__traceback__)[-1]
    return f"{type(error).__name__}: {error} ({Path(frame.filename).name}, line {frame.lineno})"
