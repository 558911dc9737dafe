"""The names in the tables of docs/private-names.md."""

import re

from tests import ROOT

PAGE = ROOT / "docs" / "private-names.md"


def listed(*packages):
    """The first column's names under these packages. A leading # or dot continues the name before."""
    names = []
    for cell in re.findall(r"^\| (`.+?) \| .+ \|$", PAGE.read_text(encoding="utf-8"), re.MULTILINE):
        for name in re.findall(r"`(.+?)`", cell):
            if name.startswith("#"):
                name = names[-1].partition("#")[0] + name
            elif name.startswith("."):
                name = names[-1].rpartition(".")[0] + name
            names.append(name)
    return [name for name in names if name.startswith(packages)]


def last_part(name):
    return re.split(r"[.#$]", name)[-1]
