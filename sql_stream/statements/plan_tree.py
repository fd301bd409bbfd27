"""Draw the operators that a query reads its rows through, for EXPLAIN. Each describes itself as a Step."""

from collections.abc import Iterator

from sql_stream.sources.source import Source, Step


def draw_plan_tree(source: Source) -> list[str]:
    """The lines of a tree, or none if the query reads its input directly."""
    is_direct = not any(step.text and step.inputs for step in list_steps(source))
    return [] if is_direct else _draw(source)


def list_steps(source: Source) -> Iterator[Step]:
    step = source.describe_step()
    yield step
    for each in step.inputs.values():
        yield from list_steps(each)


def _draw(source: Source) -> list[str]:
    step = source.describe_step()
    if list(step.inputs) == [""]:
        first, *rest = _draw(step.inputs[""])
        return [f"{step.text} over {first}" if step.text else first, *rest]
    lines = [step.text]
    for number, (role, each) in enumerate(step.inputs.items(), 1):
        first, *rest = _draw(each)
        branch, trunk = ("└─", "   ") if number == len(step.inputs) else ("├─", "│  ")
        lines += [f"{branch} {role}: {first}", *(trunk + line for line in rest)]
    return lines
