"""One self-contained HTML report of an allocation or a plan."""

from uavnoma.figures.report.document import html_report

__all__ = ["html_report"]
