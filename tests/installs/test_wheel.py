"""The wheel is complete, and what it asks for is true."""

import json
import subprocess
from zipfile import ZipFile

from packaging.requirements import Requirement
from packaging.version import Version

from tests.installs.project import PYPROJECT, shipped_files

IMPORT_ALL = """
import importlib, sys
for name in sys.argv[1:]:
    assert importlib.import_module(name).__file__.startswith(sys.prefix), name
"""
VERSIONS = """
import importlib.metadata, json, sys
print(json.dumps([importlib.metadata.version(name) for name in sys.argv[1:]]))
"""


def test_the_wheel_has_every_module_and_data_file_and_nothing_else(wheel):
    with ZipFile(wheel) as archive:
        assert {name for name in archive.namelist() if ".dist-info/" not in name} == shipped_files()


def test_every_module_imports_with_only_the_stated_dependencies(python, tmp_path):
    scripts = ("/__main__.py", "/migrations/env.py")  # These run as they are imported.
    modules = sorted(
        name.removesuffix(".py").removesuffix("/__init__").replace("/", ".")
        for name in shipped_files()
        if name.endswith(".py") and not name.endswith(scripts)
    )
    assert "skydrip.codec.warmup" in modules
    subprocess.run([python, "-I", "-c", IMPORT_ALL, *modules], cwd=tmp_path, check=True)


def test_the_lowest_install_has_each_stated_bound_and_the_newest_goes_past_them(python, end):
    """uv passes over a version that conflicts or has no wheel, which would leave it untested."""
    project = PYPROJECT["project"]
    bounds = {
        wanted.name: next(
            Version(each.version) for each in wanted.specifier if each.operator in (">=", "~=")
        )
        for wanted in map(
            Requirement, project["dependencies"] + project["optional-dependencies"]["cluster"]
        )
        if not wanted.marker or wanted.marker.evaluate()
    }
    versions = json.loads(subprocess.check_output([python, "-I", "-c", VERSIONS, *bounds]))
    installed = dict(zip(bounds, map(Version, versions), strict=True))
    raised = {name: str(version) for name, version in installed.items() if version != bounds[name]}
    assert bool(raised) == (end == "newest"), raised
