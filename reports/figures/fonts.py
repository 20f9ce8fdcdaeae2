"""The font of the figures: a small part of DejaVu Sans, with the whole font to fall back on.

A PDF embeds the letters that it uses, and matplotlib reads the whole font anew to find them. With
all of DejaVu Sans that takes longer than everything else in a figure.
"""

import atexit
import shutil
import tempfile
from functools import cache
from pathlib import Path

import matplotlib
from fontTools import subset
from matplotlib.font_manager import FontEntry, fontManager

_WHOLE_FAMILY = "DejaVu Sans"
_SMALL_FAMILY = "DejaVu Sans for ghgval"
_CHARACTERS = "".join(map(chr, range(0x20, 0x7F))) + "°±²³µ×–…₂₄−äåéëöü"


@cache
def font_families() -> list[str]:
    """Make the small font known to matplotlib, once, and list the families to draw with."""
    options = subset.Options(hinting=False, legacy_kern=True, notdef_outline=True)
    options.drop_tables += ["FFTM", "GDEF", "GPOS", "GSUB", "MATH"]
    font = subset.load_font(Path(matplotlib.get_data_path(), "fonts/ttf/DejaVuSans.ttf"), options)
    subsetter = subset.Subsetter(options)
    subsetter.populate(text=_CHARACTERS)
    subsetter.subset(font)
    folder = tempfile.mkdtemp(prefix="ghgval-font-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    path = Path(folder, "DejaVuSans.ttf")
    font.save(path)
    font.close()
    fontManager.ttflist.append(FontEntry(fname=str(path), name=_SMALL_FAMILY, size="scalable"))
    return [_SMALL_FAMILY, _WHOLE_FAMILY]
