"""The manual's code runs, and its links lead somewhere."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

import seqsim

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def code_of(page):
    return "\n".join(blocks(page, "python"))


def short(path):
    return str(path.relative_to(ROOT))


def run_script(script, folder):
    done = subprocess.run([sys.executable, script], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize("page", [page for page in PAGES if code_of(page)], ids=short)
def test_the_code_on_a_page_runs_and_prints_what_it_shows(page, tmp_path):
    script = tmp_path / "page.py"
    script.write_text(code_of(page), "utf-8")
    printed = run_script(script, tmp_path)
    for shown in blocks(page, "output"):
        assert shown
        assert shown in printed


@pytest.mark.parametrize("example", sorted((ROOT / "examples").glob("*.py")), ids=short)
def test_an_example_runs(example, tmp_path):
    assert run_script(example, tmp_path)


@pytest.mark.parametrize("page", PAGES, ids=short)
def test_links_lead_to_files(page):
    links = re.findall(r"\]\((?!https?:)([^)#\s]+)", page.read_text("utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_the_reference_covers_every_public_name():
    reference = "".join(page.read_text("utf-8") for page in PAGES if "reference" in page.parts)
    assert [name for name in seqsim.__all__ if not re.search(rf"\b{name}\b", reference)] == []
