import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import cases
import unshear
from unshear._lab.keys import KEYS
from unshear.cli import main
from unshear.cli._parser import _PURPOSES, parser, separated

ROOT = Path(__file__).parents[1]
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")])


def blocks(page, language):
    return "".join(
        re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)
    )


@pytest.fixture(autouse=True)
def in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_examples_run_one_after_another():
    """In one folder, as a reader would run them. Those in Python assert their own results."""
    has_bead = cases.DATA.is_dir()
    shutil.copy(cases.DATA / "qlsi-bead/qlsi_paa_bead.h5", ".")
    for page in PAGES:
        before = {path: path.stat().st_mtime_ns for path in Path().rglob("*.*") if path.exists()}
        for line in re.findall(r"(?m)^unshear (.*)", blocks(page, "sh")):
            if has_bead or "bead" not in line:
                assert main(shlex.split(line, comments=True)) == 0, f"{page.name}: {line}"
        if code := blocks(page, "python"):
            assert "assert" in code, page.name
            exec(compile(code, page.name, "exec"), {})
        assert [path for path in before if path.stat().st_mtime_ns != before[path]] == []


def test_the_page_on_instrument_files_has_every_key():
    text = (ROOT / "docs/instrument-files.md").read_text(encoding="utf-8")
    assert [name for name in KEYS if f"`{name}`" not in text] == []


@pytest.mark.parametrize("command", [name for name in _PURPOSES if name != "demo"])
def test_the_examples_in_the_help_are_valid(capsys, command):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    examples = capsys.readouterr().out.partition("examples:")[2].split("  unshear ")[1:]
    assert {
        parser().parse_args(shlex.split(line.replace("\\\n", ""))).command for line in examples
    } == {command}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_commands_on_a_readers_own_files_are_valid():
    lines = re.findall(r"(?m)^\$ unshear (.*)", "".join(blocks(page, "console") for page in PAGES))
    assert lines
    for line in lines:
        assert parser().parse_args(separated(shlex.split(line))).command == line.split()[0]


def test_the_api_page_has_every_name():
    text = (ROOT / "docs/api.md").read_text(encoding="utf-8")
    modules = [getattr(unshear, name) for name in unshear._MODULES]
    names = [
        name for module in (unshear, *modules) for name in module.__all__ if getattr(module, name)
    ]
    assert [name for name in names if not re.search(rf"`{name}\b", text)] == []


def test_the_papers_figures_are_drawn(tmp_path):
    subprocess.run([sys.executable, ROOT / "examples/paper.py", tmp_path], check=True)
    assert len(list(tmp_path.glob("*.png"))) == 4
