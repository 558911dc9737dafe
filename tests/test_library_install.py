"""`pip install ./edm_core`: the library without the job."""

import ast
import os
import shutil
import subprocess
import sys
from importlib import metadata
from pathlib import Path

import pytest
from build import ProjectBuilder
from build.env import DefaultIsolatedEnv
from packaging.requirements import Requirement

from tests import ROOT

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

LIBRARY = ROOT / "edm_core"
NEEDED = ["llvmlite", "numba", "numpy"]
ADAPTERS = {"river": "river", "sklearn": "scikit-learn"}
MODULES = sorted(path.relative_to(ROOT) for path in LIBRARY.rglob("*.py"))
IMPORT_ALL = """
import importlib, pkgutil, edm_core
for module in pkgutil.walk_packages(edm_core.__path__, "edm_core."):
    try:
        importlib.import_module(module.name)
    except ImportError as error:
        print(module.name, error)
"""


def project(folder):
    return tomllib.loads((folder / "pyproject.toml").read_text())["project"]


def files(folder):
    return {path.relative_to(folder) for path in folder.rglob("*") if path.is_file()}


def test_both_distributions_have_one_version_one_licence_and_the_same_bounds():
    whole, library = project(ROOT), project(LIBRARY)
    assert (library["version"], library["license"]) == (whole["version"], whole["license"])
    assert (LIBRARY / "LICENSE").read_bytes() == (ROOT / "LICENSE").read_bytes()
    asked = set(library["dependencies"]).union(*library["optional-dependencies"].values())
    assert asked <= {*whole["dependencies"], *whole["optional-dependencies"]["river"]}


def test_not_even_a_function_imports_another_package():
    for path in MODULES:
        imported = set()
        for node in ast.walk(ast.parse((ROOT / path).read_bytes())):
            if isinstance(node, ast.Import):
                imported.update(alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                imported.add(node.module)
        own = {path.stem} if path.parent.name == "adapters" else set()
        packages = {name.partition(".")[0] for name in imported}
        assert packages - sys.stdlib_module_names <= {"edm_core", *NEEDED, *own}, path


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """A folder with the library, as a wheel made from its sdist installs it."""
    work = tmp_path_factory.mktemp("library")
    source = shutil.copytree(LIBRARY, work / "source", ignore=shutil.ignore_patterns("__pycache__"))
    for litter in ("__pycache__/code.nbc", "build/lib/old.py", "dist/old.whl", ".venv/lib/other.py"):
        (source / litter).parent.mkdir(parents=True, exist_ok=True)
        (source / litter).touch()
    before = files(source)
    with DefaultIsolatedEnv() as env:
        builder = ProjectBuilder.from_isolated_env(env, source)
        env.install(builder.build_system_requires)
        direct = Path(builder.build("wheel", work / "direct"))
        shutil.unpack_archive(builder.build("sdist", work), work / "sdist")
        (unpacked,) = (work / "sdist").iterdir()
        wheel = Path(ProjectBuilder.from_isolated_env(env, unpacked).build("wheel", work))
    assert files(source) == before, "what a build leaves in the package would get into the job's wheel"
    assert wheel.read_bytes() == direct.read_bytes()
    options = ["--quiet", "--no-deps", "--no-index", "--no-compile", "--target", work / "site"]
    subprocess.run([sys.executable, "-m", "pip", "install", *options, wheel], check=True)
    return work / "site"


@pytest.mark.slow
def test_the_wheel_holds_the_modules_and_asks_only_for_numpy_and_numba(installed):
    package = {path for path in files(installed) if not path.parts[0].endswith(".dist-info")}
    assert package == {*MODULES, Path("edm_core/py.typed")}
    (library,) = metadata.distributions(path=[str(installed)])
    assert [each.name for each in map(Requirement, library.requires) if not each.marker] == NEEDED
    assert library.metadata["Requires-Python"] == ">=3.10"
    assert library.read_text("licenses/LICENSE") == (ROOT / "LICENSE").read_text()


@pytest.mark.slow
def test_every_module_imports_with_those_alone_and_an_adapter_says_what_it_needs(installed, tmp_path):
    for name in NEEDED:
        needed = metadata.distribution(name)
        for top in {path.parts[0] for path in needed.files} - {".."}:
            (tmp_path / top).symlink_to(needed.locate_file(top))
    env = os.environ | {"PYTHONPATH": f"{installed}{os.pathsep}{tmp_path}"}
    command = [sys.executable, "-S", "-B", "-c", IMPORT_ALL]  # -S hides all that is installed
    failures = subprocess.check_output(command, env=env, cwd=tmp_path, text=True).splitlines()
    for failure, (module, package) in zip(failures, ADAPTERS.items(), strict=True):
        assert failure.startswith(f"edm_core.adapters.{module} ") and f"pip install '{package}>=" in failure
