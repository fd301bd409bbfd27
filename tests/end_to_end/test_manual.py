"""Every SQL example in the manual and in examples/ runs, and every link in the manual leads somewhere."""

import re
import shutil
from pathlib import Path

import pytest

import sql_stream
from tests.running import command

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def fenced(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)


@pytest.fixture
def among_samples(sample_folder, tmp_path, monkeypatch):
    shutil.copytree(sample_folder, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("page", [page for page in PAGES if fenced(page, "sql")], ids=lambda page: page.name)
def test_the_sql_on_a_page_runs(page, among_samples):
    with sql_stream.Session("hits.csv") as session:
        results = [session.query(script) for script in fenced(page, "sql")]
    assert all(result.rows() for result in results if result.columns)


def test_the_python_on_its_page_runs(among_samples):
    namespace = {}
    for block in fenced(ROOT / "docs" / "python.md", "python"):
        exec(block, namespace)
    assert "sql_stream" in namespace


@pytest.mark.parametrize("script", sorted((ROOT / "examples").glob("*.sql")), ids=lambda path: path.name)
def test_an_example_file_runs(script, among_samples):
    done = command("-f", script, "paths.txt" if script.name == "demo.sql" else "hits.csv")
    assert done.returncode == 0 and done.stdout, done.stderr


def test_the_readme_shows_what_its_query_prints(among_samples):
    sql, shown = re.fullmatch(
        r'\$ sql-stream -c "(.*)" paths.txt\n((?s:.*))', fenced(ROOT / "README.md", "console")[0]
    ).groups()
    assert [line.rstrip() for line in command("-c", sql, "paths.txt").stdout.splitlines()] == shown.splitlines()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#:]+)(?:#[^)]*)?\)", page.read_text(encoding="utf-8"))
    assert not [target for target in targets if not (page.parent / target).exists()]
