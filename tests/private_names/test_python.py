"""The private names of Numba, PyFlink and Beam that the page lists are there, and are all that we use."""

import ast
import functools
import importlib.util
import inspect
import pkgutil
import re

import pytest

from tests import ROOT
from tests.private_names.listing import last_part, listed

LIBRARIES = ("numba", "llvmlite", "pyflink", "apache_beam", "py4j")
LISTED = listed(*LIBRARIES)
# What their manuals describe.
PUBLIC = re.compile(
    r"numba\.(njit|config|types|from_dtype|extending\.\w+|experimental\.structref)|llvmlite\.(ir|binding)"
    r"|pyflink\.(common(\.typeinfo)?|datastream(\.state|\.connectors(\.\w+)?)?|version)\.\w+|py4j\.protocol\.\w+"
)
OF_PYTHON = {"_asdict", "_exit", "_fields", "_make", "_replace"}
# These folders are handed the libraries' objects, even where they do not import the libraries.
FOLDERS = [
    ROOT / each for each in ("edm_core/_numba", "job/edm_job/engines/flink", "job/edm_job/launch/local")
]


@functools.cache
def sources():
    paths = [*ROOT.glob("edm_core/**/*.py"), *ROOT.glob("job/edm_job/**/*.py")]
    texts = {path: path.read_text(encoding="utf-8") for path in paths}
    mention = re.compile(rf"(import|from) ({'|'.join(LIBRARIES)})\b|[\"']pyflink\.")
    return {
        path: text
        for path, text in texts.items()
        if mention.search(text) or any(map(path.is_relative_to, FOLDERS))
    }


def private_imports(nodes):
    """The full names of private imports. For a module, those of what is taken from it."""
    imported = {}
    for node in nodes:
        if isinstance(node, ast.ImportFrom):
            imported |= {each.asname or each.name: f"{node.module}.{each.name}" for each in node.names}
        elif isinstance(node, ast.Import):
            imported |= {each.asname or each.name: each.name for each in node.names}
    for alias, name in imported.items():
        if name.partition(".")[0] in LIBRARIES and name not in LIBRARIES and not PUBLIC.fullmatch(name):
            attributes = [node for node in nodes if isinstance(node, ast.Attribute)]
            taken = {node.attr for node in attributes if ast.unparse(node.value) == alias}
            yield from {f"{name}.{attribute}" for attribute in taken} or {name}


def underscored(nodes):
    """Such attributes of other objects, and such strings and keywords, which may name one."""
    found, own = set(), set()
    for node in nodes:
        if isinstance(node, ast.Attribute):
            (own if ast.unparse(node.value) in ("self", "cls", "super()") else found).add(node.attr)
        elif isinstance(node, ast.Constant) and isinstance(node.value, str):
            found.add(node.value)
        elif isinstance(node, ast.keyword) and node.arg:
            found.add(node.arg)
    return {name for name in found - own - OF_PYTHON if re.fullmatch(r"_[a-zA-Z]\w*", name)}


def unlisted(text):
    nodes = list(ast.walk(ast.parse(text)))
    imports = {
        name
        for name in private_imports(nodes)
        if not any(f"{each}.".startswith(f"{name}.") for each in LISTED)
    }
    return imports | (underscored(nodes) - set(map(last_part, LISTED)))


def exists(name):
    """An instance's attribute counts if its class assigns it, and a key if its class's source quotes it."""
    path, _, last = name.rpartition(".")
    try:
        owner = pkgutil.resolve_name(path)
    except (ImportError, AttributeError):
        return False
    if hasattr(owner, last) or (hasattr(owner, "__path__") and importlib.util.find_spec(name)):
        return True
    classes = owner.__mro__[:-1] if inspect.isclass(owner) else []
    return any(
        re.search(rf"self\.{last}\b[^=\n(]*=[^=]|['\"]{last}['\"]", inspect.getsource(each))
        for each in classes
    )


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::DeprecationWarning")  # of what PyFlink imports
@pytest.mark.parametrize("name", LISTED)
def test_a_listed_name_is_still_there(name):
    assert exists(name)


def test_a_listed_name_is_still_used():
    words = set(re.findall(r"\w+", " ".join(sources().values())))
    assert LISTED
    assert [name for name in LISTED if last_part(name) not in words] == []


def test_no_other_private_name_is_used():
    found = {str(path.relative_to(ROOT)): unlisted(text) for path, text in sources().items()}
    assert {path: names for path, names in found.items() if names} == {}


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("stream._j_other.run()", "_j_other"),
        ("getattr(stream, '_j_other')", "_j_other"),
        ("from numba.core import cgutils\ncgutils.true_bit", "numba.core.cgutils.true_bit"),
        ("from pyflink.fn_execution.coders import Coder", "pyflink.fn_execution.coders.Coder"),
    ],
)
def test_a_new_use_would_be_found(text, name):
    assert unlisted(text) == {name}


@pytest.mark.parametrize(
    "name", ["numba.core.gone.name", "numba.core.caching.Gone", "numba.core.caching.NullCache._gone"]
)
def test_a_name_that_has_moved_would_be_missed(name):
    assert not exists(name)
