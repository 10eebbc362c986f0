"""Small shops on disk, for the tests of the readers."""

import shutil
from pathlib import Path

import pytest

import rhfs

EXAMPLES = Path(__file__).parents[1] / "examples"
BIKES = EXAMPLES / "bike-frames"
SHIFTS = EXAMPLES / "bike-frames-shifts"
DATA = Path(__file__).parent / "io" / "data"


def bikes(tmp_path, **tables):
    """A copy of the example, with some tables replaced."""
    folder = shutil.copytree(BIKES, tmp_path / "bikes")
    return shop(folder, **tables)


def shop(folder, **tables):
    for name, text in tables.items():
        (folder / f"{name}.csv").write_text(text, encoding="utf-8")
    return folder


def saved(tmp_path, content, name="shop.csv"):
    path = tmp_path / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def refusal(path, **options):
    with pytest.raises(rhfs.InputError) as caught:
        rhfs.read(path, **options)
    return str(caught.value)
