"""The checks of `sql-stream plugin check`, as pytest cases.

@pytest.mark.parametrize("check", checks(Entropy, exact=true_entropy), ids=str)
def test_entropy(check):
    check()
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from sql_stream.plugin.method import Method
from sql_stream.plugin.trial import Trial
from sql_stream.plugin_tools.checks import CHECKS, Check, CheckFailed
from sql_stream.plugin_tools.subject import Subject

__all__ = ["Case", "CheckFailed", "Trial", "checks"]


@dataclass(frozen=True)
class Case:
    """One check of one method. Calling it raises CheckFailed if the method fails."""

    check: Check
    subject: Subject
    forms: Sequence[Subject]

    def __call__(self) -> None:
        for form in self.forms:
            self.check.run(form)

    def __str__(self) -> str:
        return f"{self.subject.method.__name__}.{self.check.name}"


def checks(
    method: type[Method],
    *,
    args: Mapping[str, Any] | None = None,
    data: Sequence[Any] | None = None,
    exact: Callable[..., Any] | object = None,
) -> list[Case]:
    """The checks that apply to what the method declares.

    `args` default to those in its example, and `data`, a column for each input, to generated rows. `exact` is the true
    answer, or a function from the columns to it; for a list, it maps each item to its true number.
    """
    subject = Subject(method, args, data, exact)
    forms = subject.forms()
    return [Case(check, subject, forms) for check in CHECKS if check.applies(subject)]
