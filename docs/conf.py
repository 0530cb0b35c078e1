"""Sphinx's settings. `make docs` builds the site."""

import unshear

project, release = "unshear", unshear.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "numpydoc"]
default_role = "py:obj"
myst_heading_anchors = 3
highlight_language = "none"
smartquotes = False

autodoc_default_options = {"members": True, "special-members": "__call__"}
autodoc_member_order = "bysource"
autodoc_typehints = "none"
numpydoc_show_class_members = False
toc_object_entries_show_parents = "hide"

html_theme, html_title = "furo", f"unshear {release}"
html_show_copyright = html_copy_source = False
