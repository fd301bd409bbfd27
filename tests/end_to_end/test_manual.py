"""The manual's examples run and print what it shows, and its links lead somewhere.

A `sql` or `python` block that is followed by a `text` block must print that text. A `console` block holds commands and
their output. Run with UPDATE_GOLDEN=1 to rewrite the output, and read the difference before committing it.
"""

import io
import os
import re
import shutil
import subprocess
import sysconfig
from contextlib import redirect_stdout
from pathlib import Path

import pytest

import sql_stream
from tests.running import command

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# Its code is examples/entropy, which has tests of its own.
TUTORIAL = ROOT / "docs" / "plugins.md"
EXAMPLE = re.compile(r"^```(sql|python|console)\n(.*?)^```\n(?:\n```text\n(.*?)^```\n)?", re.DOTALL | re.MULTILINE)
# A command goes on for as long as a quote is open, or a line ends in a backslash or a bar.
COMMAND = re.compile(r"""^\$ ((?:"[^"]*"|'[^']*'|[\\|]\n|[^\n])*)\n""", re.MULTILINE)


@pytest.fixture
def among_samples(sample_folder, tmp_path, monkeypatch):
    shutil.copytree(sample_folder, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", sysconfig.get_path("scripts"), prepend=os.pathsep)


def tidy(output):
    return "".join(f"{line.rstrip()}\n" for line in output.splitlines())


def run_in_shell(line):
    done = subprocess.run(
        ["bash", "-c", line], input="", stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, timeout=120
    )
    assert done.returncode == 0, done.stdout
    return tidy(done.stdout)


def run_example(found, session, namespace):
    """The example, with the output that it has today."""
    language, code, shown = found.groups()
    if language == "console":
        transcript = "".join(f"$ {line}\n{run_in_shell(line)}" for line in COMMAND.findall(code))
        return found[0].replace(code, transcript)
    with redirect_stdout(io.StringIO()) as output:
        if language == "python":
            exec(code, namespace)
        else:
            print(result := session.query(code))
            assert len(result) or not result.columns, code
    return found[0] if shown is None else f"```{language}\n{code}```\n\n```text\n{tidy(output.getvalue())}```\n"


@pytest.mark.parametrize("page", [page for page in PAGES if page != TUTORIAL], ids=lambda page: page.name)
def test_a_page_shows_what_its_examples_print(page, among_samples):
    text, namespace = page.read_text(encoding="utf-8"), {}
    with sql_stream.Session("hits.csv", threads=2) as session:
        today = EXAMPLE.sub(lambda found: run_example(found, session, namespace), text)
    if os.environ.get("UPDATE_GOLDEN"):
        page.write_text(text := today, encoding="utf-8")
    assert text == today


@pytest.mark.parametrize("script", sorted((ROOT / "examples").glob("*.sql")), ids=lambda path: path.name)
def test_an_example_file_runs(script, among_samples):
    done = command("-f", script, "paths.txt" if script.name == "demo.sql" else "hits.csv")
    assert done.returncode == 0 and done.stdout, done.stderr


def list_anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", page.read_text(encoding="utf-8")):
        target = page.parent / path if path else page
        assert target.exists() and (not anchor or anchor in list_anchors(target)), f"{path}#{anchor}"
