"""A window that shows a wavefront as its frames come. It uses Python's own tkinter."""

from ._sources import Camera, Folder, Recording
from ._view import View, show

__all__ = ["Camera", "Folder", "Recording", "View", "show"]
