import doctest
import re

from edm_core import model
from tests import ROOT


def test_the_examples_of_the_library_page_hold():
    page = (ROOT / "docs" / "library.md").read_text()
    examples = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    assert examples
    exec("\n".join(examples), {})


def test_the_example_of_the_class_holds():
    failed, attempted = doctest.testmod(model)
    assert attempted
    assert not failed
