"""Options that several commands share, and reading the values that users type."""

import re
from pathlib import Path
from typing import Annotated

import typer

from skydrip.codec.errors import InputError

Image = Annotated[
    str, typer.Argument(metavar="IMAGE", help="A URL such as http://host:8000/images/michael.")
]
Files = Annotated[list[Path], typer.Argument(metavar="FILE", help="A PNG, JPEG or TIFF picture.")]
PictureOut = Annotated[
    Path, typer.Option("-o", "--output", metavar="OUT", help="A .png, .tif or .npy file.")
]
MaxError = Annotated[
    int, typer.Option(metavar="K", min=0, help="Stop once every sample is within K levels.")
]

_NUMBER = r"\s*([0-9]{1,10})\s*"


def parse_region(text: str) -> tuple[int, int, int, int]:
    if not (match := re.fullmatch(",".join([_NUMBER] * 4), text)):
        raise InputError(
            f"--region {text!r} is not four whole numbers from 0; "
            "write X,Y,W,H, as in 200,150,96,96"
        )
    x, y, width, height = map(int, match.groups())
    return x, y, width, height


def parse_size(text: str) -> tuple[int, int]:
    if not (match := re.fullmatch(f"{_NUMBER}[xX\N{MULTIPLICATION SIGN}]{_NUMBER}", text)):
        raise InputError(f"--size {text!r} is not a width and a height; write WxH, as in 800x600")
    return int(match[1]), int(match[2])


def only_file(files: list[Path]) -> Path:
    if len(files) > 1:
        raise InputError("several files would make a loop, which is not supported yet; give one")
    return files[0]
