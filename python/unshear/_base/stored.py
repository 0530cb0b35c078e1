"""Pickling by settings."""

from abc import ABC, abstractmethod
from typing import Any, TypeVar

# Raise it when the settings of any class change their meaning, and migrate the older ones here.
FORMAT = 1

_Class = TypeVar("_Class", bound=type)


def public(cls: _Class) -> _Class:
    """Pickles then name the class as users do, so that its module is free to move."""
    cls.__module__ = "unshear"
    return cls


def checked_state(state: dict[str, Any], newest: int = FORMAT) -> dict[str, Any]:
    """A stored state without its format version, once that is known to be readable."""
    settings = dict(state)
    if (version := settings.pop("format")) > newest:
        raise ValueError(
            f"this pickle has format {version}, but this unshear reads up to {newest}; upgrade it"
        )
    return settings


class Stored(ABC):
    """What is prepared from settings, and is pickled as those alone."""

    @property
    @abstractmethod
    def settings(self) -> dict[str, Any]:
        """The arguments that make an equal object."""

    def __getstate__(self) -> dict[str, Any]:
        return {"format": FORMAT, **self.settings}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__init__(**checked_state(state))  # type: ignore[misc]
