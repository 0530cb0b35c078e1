"""Frames and results in the formats that labs use.

A path names a file, `file:name` one of its arrays, and `file:3` one frame of its stack. A folder, a
pattern such as `run/*.tif`, or a list of files is a stack, with one frame from each file.
Reading never unpickles. Each format but NPY, NPZ and text needs a library, which an extra installs.
"""

from ._base import Metadata
from ._reading import Frames, contents, open, read
from ._writing import write, write_frames

__all__ = ["Frames", "Metadata", "contents", "open", "read", "write", "write_frames"]
