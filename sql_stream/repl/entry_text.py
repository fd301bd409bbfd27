"""An entry is what was typed or pasted before Enter. It may mix commands and SQL."""

from sql_stream.language.lexer import is_complete, tokenize

_COMMANDS_WITHOUT_A_DOT = ("help", "quit", "exit")


def is_command(text: str) -> bool:
    return text.lstrip().startswith((".", "\\"))


def split_entry(text: str) -> list[str]:
    """The commands, and the runs of SQL between them. A command stands between statements, and ends with its line."""
    # People type `help` and `exit` before they have learnt about the dot.
    if (word := text.strip().rstrip(";").lower()) in _COMMANDS_WITHOUT_A_DOT:
        return [f".{word}"]
    parts = []
    while text:
        start = _find_command_start(text)
        if any(tokenize(text[:start])):
            parts.append(text[:start])
        command, _, text = text[start:].partition("\n")
        if command:
            parts.append(command)
    return parts


def is_ready(text: str) -> bool:
    """Whether Enter should run the entry, rather than start a new line."""
    parts = split_entry(text)
    return not parts or is_command(parts[-1]) or is_complete(parts[-1])


def _find_command_start(text: str) -> int:
    """The length of the text, if it holds no command."""
    between_statements = True
    for token in tokenize(text):
        if between_statements and is_command(token.text):
            return token.start
        between_statements = token.text == ";"
    return len(text)
