"""The slim install: all of Skydrip's own code, with only the libraries that a boat needs.

It has the full install's name, so either one replaces the other and no file has two owners.
"""

import re
import tomllib
from pathlib import Path

from setuptools import setup

CHECKOUT = Path("../..")  # setuptools runs this file in its own folder.
LIBRARIES = (
    "brotli",
    "fastapi",
    "filelock",
    "h11",
    "httpx",
    "numba",
    "numpy",
    "pillow",
    "platformdirs",
    "pydantic",
    "pyproj",
    "starlette",
    "striprtf",
    "typer",
    "uvicorn",
    "websockets",
)

full = tomllib.loads((CHECKOUT / "pyproject.toml").read_text("utf-8"))
project, layout = full["project"], full["tool"]["setuptools"]
requirements = {re.split(r"[^\w.-]", each)[0]: each for each in project["dependencies"]}

setup(
    name=project["name"],
    # With the same version, pip would take the full wheel to be installed already.
    version=f"{project['version']}+slim",
    description=project["description"],
    python_requires=project["requires-python"],
    install_requires=[requirements[name] for name in LIBRARIES],
    entry_points={"console_scripts": [" = ".join(each) for each in project["scripts"].items()]},
    packages=layout["packages"],
    package_dir={
        name: (CHECKOUT / folder).as_posix() for name, folder in layout["package-dir"].items()
    },
    # setup() writes as "" what pyproject.toml writes as "*".
    package_data={name.strip("*"): files for name, files in layout["package-data"].items()},
)
