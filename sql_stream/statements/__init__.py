"""The statements that give a result, each in a module of its own that is imported when it is used."""

from importlib import import_module

from sql_stream.language import syntax
from sql_stream.planner import Environment
from sql_stream.result import Result

_MODULES = {
    syntax.Select: "query",
    syntax.Explain: "explain",
    syntax.Trace: "trace",
    syntax.Describe: "describe",
    syntax.Summarize: "summarize",
    syntax.ShowSketches: "show_sketches",
    syntax.Copy: "copy_to",
    syntax.SaveSketch: "save_sketch",
}


def run_statement(statement: syntax.Statement, env: Environment) -> Result:
    if env.settings.checkpoint:
        from sql_stream.statements.with_checkpoint import refuse_other_statements

        refuse_other_statements(statement)
    result: Result = import_module(f"{__name__}.{_MODULES[type(statement)]}").run(statement, env)
    result.notes = env.notes
    return result
