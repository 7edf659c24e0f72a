"""The report of a run or a campaign.

`write_report(folder)` writes `report.html` and `figures/*.svg` from what the folder holds, puts the figures'
data under `figures` in `summary.json`, and returns the page's path.
"""

from pipeline.report.writing import write_report

__all__ = ["write_report"]
