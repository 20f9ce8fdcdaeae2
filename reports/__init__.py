"""A saved result as an HTML page, figures and Markdown. No statistic is computed here."""

from ghgval.reports.figures.fit import plot_fit
from ghgval.reports.writing import redraw_report, write_report

__all__ = ["plot_fit", "redraw_report", "write_report"]
