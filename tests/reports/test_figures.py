"""Our quick ticks, labels and PNG files, held against what matplotlib itself makes of a figure."""

import io
from itertools import combinations

import matplotlib.style
import numpy as np
import pytest
from matplotlib.image import imread
from matplotlib.transforms import Bbox
from scipy.ndimage import binary_dilation

from ghgval.reports.figures import layout, style
from ghgval.reports.figures.fonts import font_families
from ghgval.reports.figures.maps.site_names import place_names
from ghgval.reports.figures.saving import Plan, save_figures
from ghgval.reports.figures.series import set_date_axis


def numbers():
    sheet = layout.new_sheet(1, panel_inches=2, width_inches=5, margins=layout.Margins(right=1))
    sheet.panels[0].plot([-0.3, 7.2], [412.1, 398.4])
    sheet.panels[0].set(xlabel="Across", ylabel="Up")
    sheet.panels[0].grid(True)
    layout.add_colour_bar(sheet, style.colour_scale(1.7), "Bias", open_ended=True)
    return sheet.figure


def offsets():
    """Make a panel whose tick labels leave out the date and a power of ten."""
    figure, (axes,) = layout.new_sheet(1, panel_inches=2, width_inches=5)
    axes.plot([17000.1, 17000.8], [3e7, 1e7])
    set_date_axis(axes, max_ticks=5)
    return figure


def our_and_matplotlibs_pixels(draw, folder):
    pictures = save_figures([Plan("ours", draw, ())], folder, simulated=False)
    theirs = io.BytesIO()
    with matplotlib.style.context(["default", style.STYLE | {"font.family": font_families()}]):
        draw().savefig(theirs, format="png")
    theirs.seek(0)
    return imread(pictures["ours"].path), imread(theirs)[:, :, :3]


@pytest.mark.parametrize("draw", [numbers, offsets])
def test_ticks_and_their_labels_lie_where_matplotlib_puts_them(draw, tmp_path):
    ours, theirs = our_and_matplotlibs_pixels(draw, tmp_path)
    for one, other in ((ours, theirs), (theirs, ours)):
        ink = one.min(axis=2) < 0.92
        near_other_ink = binary_dilation(other.min(axis=2) < 0.99, np.ones((3, 3)))
        assert not (ink & ~near_other_ink).any()


def test_a_png_file_holds_the_pixels_that_matplotlib_would_save(tmp_path):
    def coloured():
        figure, (axes,) = layout.new_sheet(1, panel_inches=1, width_inches=2.37)
        axes.imshow(np.random.default_rng(0).random((5, 7, 3)))
        axes.set_axis_off()
        return figure

    np.testing.assert_array_equal(*our_and_matplotlibs_pixels(coloured, tmp_path))


def test_the_names_of_crowded_sites_cover_no_marker_and_no_other_name():
    markers = np.random.default_rng(0).normal((200, 100), 20, (60, 2))
    frame = np.array([140.0, 0, 400, 200])
    places = place_names(markers[:15], [15.0] * 15, markers=markers, frame=frame)
    assert len(places) == 15
    boxes = [Bbox.from_extents(*place.box) for place in places.values()]
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))
    assert not any(box.padded(2).count_contains(markers) for box in boxes)
    assert min(box.x0 for box in boxes) >= frame[0]
