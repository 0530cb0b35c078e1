"""Print the requirements of the build, or of one extra, without building the package."""

import sys
import tomllib
from pathlib import Path

project = tomllib.loads(Path("pyproject.toml").read_text(encoding="utf-8"))
groups = project["project"]["optional-dependencies"] | {
    "build": project["build-system"]["requires"]
}
print(*(line for line in groups[sys.argv[1]] if not line.startswith("unshear")), sep="\n")
