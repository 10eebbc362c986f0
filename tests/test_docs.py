"""Run each page's `python` blocks and the `$ ` lines of its `console` blocks, in order."""

import os
import re
import shutil
import sysconfig
from pathlib import Path

import pytest
from fresh_process import run_python

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"^( *)```(\w*)[^\n]*\n(.*?)^\1```", re.MULTILINE | re.DOTALL)
COMMAND = re.compile(r"^\$ ((?:.*\\\n)*.*)", re.MULTILINE)
LINK = re.compile(r"\]\((?!\w+:)([^)#\s]+)")


def program_of(page):
    """The page's examples as one program, each on the line that it has in the page."""
    text, lines = page.read_text(encoding="utf-8"), []
    for block in BLOCK.finditer(text):
        indent, language, body = block.groups()
        body = re.sub(f"(?m)^{indent}", "", body)
        lines += [""] * (text.count("\n", 0, block.start(3)) - len(lines))
        if language == "python":
            lines += body.splitlines()
        elif language == "console":
            lines += [f"shell({command!r})" for command in COMMAND.findall(body)]
    return "\n".join(lines)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if program_of(page).strip()], ids=lambda page: page.name
)
def test_the_examples_run(page, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    code = """
        import functools, os, subprocess, sys

        folder, page, program = sys.argv[1:]
        os.chdir(folder)
        shell = functools.partial(subprocess.run, shell=True, check=True)
        exec(compile(program, page, "exec"))
    """
    path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])
    run_python(code, tmp_path, page, program_of(page), PATH=path, MPLBACKEND="agg")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    targets = LINK.findall(BLOCK.sub("", page.read_text(encoding="utf-8")))
    assert [target for target in targets if not (page.parent / target).exists()] == []
