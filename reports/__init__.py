"""A saved result as an HTML page, figures and Markdown. No statistic is computed here."""

from ghgval.reports.writing import redraw_report, write_report

__all__ = ["redraw_report", "write_report"]
