"""Making a folder's report and putting its files in place."""

from pathlib import Path

from pipeline.errors import InputError
from pipeline.report.blocks import Report
from pipeline.report.campaign import campaign_report
from pipeline.report.page import render_page
from pipeline.report.plots import draw, drawing_style
from pipeline.report.run import run_report
from pipeline.store import ResultFolder, claim
from pipeline.store.folder import FIGURES, REPORT


def write_files(folder: Path | str) -> Path:
    results = ResultFolder(folder)
    if not results.path.is_dir():
        raise InputError("no such folder", folder)
    if not results.stages() and not results.summary().keys() & {"campaign", "stages"}:
        raise InputError("holds no results of a run or a campaign", folder)
    with claim(folder) as claimed:
        claimed.check(REPORT)
        report = make_report(results)
        figures = report.figures()
        with drawing_style():
            drawings = {
                figure.name: draw(figure.plot, figure.title, report.simulated and not figure.real)
                for figure in figures
            }
        files = {f"{FIGURES}/{name}.svg": drawing for name, drawing in drawings.items()}
        for name, content in (files | {REPORT: render_page(report, drawings).encode()}).items():
            with claimed.writing(name) as temporary:
                temporary.write_bytes(content)
        for name in set(claimed.files(FIGURES)) - set(files):
            claimed.remove(name)
        results.update_summary(
            figures={
                figure.name: {"title": figure.title, "file": file, **figure.plot.data()}
                for figure, file in zip(figures, files, strict=True)
            }
        )
    return results.path / REPORT


def make_report(results: ResultFolder) -> Report:
    summary = results.summary()
    return (campaign_report if "campaign" in summary else run_report)(results, summary)
