"""The book's pages, in the order of its table of contents."""

import yaml
from cases import ROOT

_TOC = yaml.safe_load((ROOT / "_toc.yml").read_text())
PAGES = [_TOC["root"], *(entry["file"] for part in _TOC["parts"] for entry in part["chapters"])]
