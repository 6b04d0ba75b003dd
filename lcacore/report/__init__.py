"""Self-contained HTML pages. They load nothing from anywhere."""

from lcacore.report.pages import comparison_page, lens_page

__all__ = ["comparison_page", "lens_page"]
