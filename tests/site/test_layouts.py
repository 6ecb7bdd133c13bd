"""The site draws every figure afresh. Each must be laid out as in the stored notebook."""

import base64
import io
import re
from pathlib import Path

import nbformat
import numpy as np
import pytest
from PIL import Image

from book._tools.cells import code_cells, tags

NOTEBOOKS = sorted(Path(__file__).resolve().parents[2].glob("book/*.ipynb"))
# Another machine may draw letters a pixel apart. So sizes are compared to within a few pixels,
# and pictures as thumbnails, in which a moved panel shows and a moved pixel does not.
PIXELS, THUMBNAIL, GREY = 3, (24, 24), 0.1


def stored(path):
    cells = [cell for cell in code_cells(nbformat.read(path, 4)) if "remove-cell" not in tags(cell)]
    found = [out.get("data", {}).get("image/png") for cell in cells for out in cell.outputs]
    return [base64.b64decode(picture) for picture in found if picture]


def published(site, path):
    html = (site / "book" / f"{path.stem}.html").read_text(encoding="utf-8")
    names = re.findall(r'<img [^>]*src="\.\./(_images/[0-9a-f]{64}\.png)"', html)
    return [(site / name).read_bytes() for name in names]


def thumbnail(image):
    return np.asarray(image.convert("L").resize(THUMBNAIL, Image.Resampling.BOX)) / 255


def alike(*pictures):
    one, other = (Image.open(io.BytesIO(picture)) for picture in pictures)
    same_size = np.allclose(one.size, other.size, rtol=0, atol=PIXELS)
    return same_size and np.allclose(thumbnail(one), thumbnail(other), rtol=0, atol=GREY)


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_figures_are_laid_out_as_in_the_notebook(site, path):
    pairs = zip(stored(path), published(site, path), strict=True)
    assert [number for number, pair in enumerate(pairs, start=1) if not alike(*pair)] == []
