import doctest
import inspect
import re
import subprocess
import sys

import pytest

from edm_core import model
from tests import ROOT


def test_the_examples_of_the_library_page_hold():
    page = (ROOT / "docs" / "library.md").read_text()
    examples = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    assert examples
    exec("\n".join(examples), {})


@pytest.mark.parametrize("page", ["algorithm.md", "method.md"])
def test_the_worked_examples_hold(page):
    failed, attempted = doctest.testfile(str(ROOT / "docs" / page), module_relative=False, encoding="utf-8")
    assert attempted
    assert not failed


def test_the_example_of_the_class_holds():
    failed, attempted = doctest.testmod(model)
    assert attempted
    assert not failed


def test_the_class_explains_every_argument():
    entries = re.findall(r"^(\w[\w, ]*)\n    \S", inspect.getdoc(model.EDMStream), re.MULTILINE)
    assert ", ".join(entries).split(", ") == list(inspect.signature(model.EDMStream).parameters)


def test_the_library_runs_on_numpy_and_numba_alone():
    others = ["pandas", "scipy", "sklearn", "river", "pyarrow", "pyflink", "edm_job"]
    code = f"import sys; sys.modules.update(dict.fromkeys({others}))\n"
    code += "import doctest, edm_core; print(doctest.testmod(edm_core.model).failed)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "0\n"
