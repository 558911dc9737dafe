"""A field of a group of scalars is assigned only by the module that declares it."""

import ast
import inspect
from collections import defaultdict
from pathlib import Path

import edm_core
from edm_core.methods.method import Method
from edm_core.scalars import Scalars
from edm_core.summary.rules import Lengths

PACKAGE = Path(edm_core.__file__).parent


def descendants(kind):
    own = [each for each in kind.__subclasses__() if each.__module__.startswith("edm_core")]
    return [*own, *(deeper for each in own for deeper in descendants(each))]


def owners():
    """By field, the files that may assign to it. The lengths belong to the method in force."""
    found = defaultdict(set)
    for group in descendants(Scalars):
        kinds = [group, Method, *descendants(Method)] if group is Lengths else [group]
        for field in inspect.get_annotations(group):
            found[field] |= {Path(inspect.getfile(kind)) for kind in kinds}
    return found


def assigned_fields(source):
    """An object's own attributes are left out, and those of a `Cluster`, which is a result."""
    return {
        node.attr
        for node in ast.walk(ast.parse(source))
        if isinstance(node, ast.Attribute)
        and isinstance(node.ctx, ast.Store)
        and ast.unparse(node.value) not in ("self", "cluster")
    }


def test_each_kind_of_assignment_is_seen():
    source = "a.b.now = 1; c.used += 1; d.tau, e = 1, 2; f.weight[0] = 1; self.own = g.read"
    assert assigned_fields(source) == {"now", "used", "tau"}


def test_only_its_owner_assigns_to_a_field():
    allowed = owners()
    assert {"half_life", "surveyed_at", "radius"} <= allowed.keys()
    intruders = {
        f"{path.relative_to(PACKAGE)}: {field}"
        for path in PACKAGE.rglob("*.py")
        for field in assigned_fields(path.read_text(encoding="utf-8")) & allowed.keys()
        if path not in allowed[field]
    }
    assert not intruders


def test_stored_groups_have_names_of_their_own():
    names = [group.stored_as for group in descendants(Scalars) if group.stored_as]
    assert len(names) == len(set(names)) > 10
