"""Draw the README's figure from a galileo-2020 campaign: python -m tests.benchmarks.readme_figure DIR"""

import io
import sys
from pathlib import Path

from PIL import Image

from pipeline.report.plots import draw, drawing_style
from pipeline.report.writing import make_report
from pipeline.store import ResultFolder

TARGET = Path(__file__).resolve().parents[2] / "docs" / "figures" / "galileo-2020.png"


class Stacked:
    """The weights, and under them the stations against CC."""

    def __init__(self, figures):
        self.figures = {figure.name: figure for figure in figures}

    def draw(self, sheet):
        self.figures["weights"].plot.draw(sheet)
        stations = self.figures.get("steered-aligned", self.figures["steered"])
        sheet.depth += 0.15
        sheet.text(0.02, sheet.depth, stations.title, weight="bold", size=8.5)
        sheet.depth += 0.1
        stations.plot.draw(sheet)


if __name__ == "__main__":
    report = make_report(ResultFolder(sys.argv[1]))
    with drawing_style():
        image = draw(Stacked(report.figures()), "Weights of the clocks in CC, 2020", report.simulated, "png")
    Image.open(io.BytesIO(image)).convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE).save(
        TARGET, optimize=True
    )
    print(f"{TARGET.name}: {TARGET.stat().st_size / 1000:.0f} kB")
