"""The build backend: scikit-build-core, which also asks for the libraries that the system lacks."""

import os
import re
from collections.abc import Mapping
from typing import Any

from requirements import fallbacks
from scikit_build_core import build
from scikit_build_core.build import *  # noqa: F403


def _fallbacks(settings: Mapping[str, Any] | None) -> list[str]:
    given = [f"{key}={value}" for key, value in (settings or {}).items()]
    given += [os.environ.get(name, "") for name in ("CMAKE_ARGS", "SKBUILD_CMAKE_DEFINE")]
    defined = dict(re.findall(r"(UNSHEAR_\w+)(?::\w+)?=(\w+)", " ".join(given)))

    def is_on(name: str, usually: str) -> bool:
        return defined.get(name, usually).upper() not in ("OFF", "FALSE", "NO", "N", "0")

    return fallbacks(is_on("UNSHEAR_SYSTEM_LIBRARIES", "ON"), is_on("UNSHEAR_BUILD_FFTW", "OFF"))


def get_requires_for_build_wheel(config_settings: Any = None) -> list[str]:  # type: ignore[no-redef]
    return build.get_requires_for_build_wheel(config_settings) + _fallbacks(config_settings)


def get_requires_for_build_editable(config_settings: Any = None) -> list[str]:  # type: ignore[no-redef]
    return build.get_requires_for_build_editable(config_settings) + _fallbacks(config_settings)
