"""Sphinx settings. The site must work from disk, with no outside request."""

import sys
from pathlib import Path

from uavnoma import __version__

sys.path.insert(0, str(Path(__file__).parent / "_extensions"))

project = "uavnoma"
release = __version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "charts", "mathml"]
exclude_patterns = ["_build", "_generated"]
default_role = "literal"

myst_enable_extensions = ["colon_fence", "deflist", "dollarmath"]
myst_heading_anchors = 3

napoleon_google_docstring = False
napoleon_use_rtype = False
autodoc_member_order = "bysource"
autodoc_typehints_format = "short"
python_use_unqualified_type_names = True
maximum_signature_line_length = 90

html_theme = "furo"
html_title = "uavnoma"
html_math_renderer = "mathml"
html_static_path = ["_static"]
html_css_files = ["site.css"]
html_show_copyright = False
html_copy_source = False
