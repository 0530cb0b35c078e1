import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

import unshear
from unshear.cli import main
from unshear.cli._parser import parser

ROOT = Path(__file__).parents[1]
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")])


def blocks(page, language):
    return "".join(
        re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)
    )


def pages_with(language, text):
    found = [page for page in PAGES if text in blocks(page, language)]
    return pytest.mark.parametrize("page", found, ids=lambda page: page.name)


@pytest.fixture(autouse=True)
def in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pages_with("python", "unshear")
def test_python_examples_run(page):
    """Each page's examples assert their own results."""
    assert "assert" in blocks(page, "python")
    exec(blocks(page, "python"), {})


@pages_with("sh", "unshear ")
def test_commands_run(page, request):
    for line in re.findall(r"(?m)^unshear (.*)", blocks(page, "sh")):
        if "bead" in line:
            Path("qlsi_paa_bead.h5").symlink_to(
                request.getfixturevalue("data") / "qlsi-bead/qlsi_paa_bead.h5"
            )
        assert main(shlex.split(line, comments=True)) == 0


@pytest.mark.parametrize("command", ["restore", "fringes", "unwrap", "zernike", "simulate", "info"])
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
