import re

from tests import ROOT


def example(heading):
    """The first block of code under a heading of the README."""
    return re.search(rf"### {heading}\n.*?```\w+\n(.*?)```", (ROOT / "README.md").read_text(), re.DOTALL)[1]
