import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [
    page
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]
    if "```python" in page.read_text()
]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_in_the_manual_run(page):
    """Each page's examples assert their own results."""
    code = "\n".join(re.findall(r"```python\n(.*?)```", page.read_text(), re.DOTALL))
    assert "assert" in code
    exec(code, {})


def test_the_papers_figures_are_drawn(tmp_path):
    subprocess.run([sys.executable, ROOT / "examples/paper.py", tmp_path], check=True)
    assert len(list(tmp_path.glob("*.png"))) == 4
