"""Judging the figures of all seeds against their limits."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from pipeline.report.wording import UNBOUNDED, quantity
from pipeline.validation.campaign import Campaign, Variant
from pipeline.validation.requirements import Check, Measured
from pipeline.validation.tasks import Run
from pipeline.wording import counted_noun

Status = Literal["pass", "fail", "not evaluated", "not judged"]


@dataclass(frozen=True)
class Verdict:
    """One check, in one case, for one algorithm and mode."""

    name: str
    kind: str
    case: str
    algorithm: str
    mode: str
    tau: float | None
    limit: float | None
    bound: str
    unit: str
    value: float | None
    status: Status
    runs: int
    failed: int  # runs that are beyond the limit or could not be evaluated
    detail: str

    @property
    def passed(self) -> bool | None:
        return None if self.status == "not judged" else self.status == "pass"

    @property
    def variant(self) -> str:
        return Variant(self.algorithm, self.mode).label

    @property
    def limit_text(self) -> str:
        return f"{'≥' if self.bound == 'min' else '≤'} {quantity(self.limit, self.unit)}"

    @property
    def value_text(self) -> str:
        return UNBOUNDED if self.value == np.inf else quantity(self.value, self.unit)


def judge(campaign: Campaign, runs: Sequence[Run]) -> list[Verdict]:
    verdicts = []
    for case in campaign.cases:
        for index, check in enumerate(campaign.checks(case)):
            for variant in campaign.variants(case):
                own = [run for run in runs if (run.case, run.variant) == (case.name, variant)]
                verdicts.append(_verdict(check, case.name, variant, {r.seed: r.figures[index] for r in own}))
    return verdicts


def _verdict(check: Check, case: str, variant: Variant, figures: dict[int, Measured]) -> Verdict:
    value, detail = _over_seeds(check, figures)
    status: Status = "not evaluated" if value is None else "pass" if _meets(check, value) else "fail"
    if check.limit is None or not variant.is_judged_by(check.requirement):
        status = "not judged"
    failed = sum(not _meets(check, figure.value) for figure in figures.values())
    return Verdict(
        name=check.name,
        kind=check.requirement.metric,
        case=case,
        algorithm=variant.algorithm,
        mode=variant.mode,
        tau=check.tau,
        limit=check.limit,
        bound=check.metric.bound,
        unit=check.metric.unit,
        value=value,
        status=status,
        runs=len(figures),
        failed=0 if check.limit is None else failed,
        detail=detail,
    )


def _meets(check: Check, value: float | None) -> bool:
    if value is None or check.limit is None:
        return False
    return value >= check.limit if check.metric.bound == "min" else value <= check.limit


def _over_seeds(check: Check, figures: dict[int, Measured]) -> tuple[float | None, str]:
    """The worst seed's figure, or a rate over all. One seed that cannot be evaluated spoils them all."""
    values = np.array([np.nan if figure.value is None else figure.value for figure in figures.values()])
    # argmax takes NaN for the largest.
    seed = list(figures)[np.argmax(values if check.metric.bound == "max" else -values)]
    worst = figures[seed]
    detail = (
        worst.detail if (values == values[0]).all() else f"seed {seed}: {worst.detail}".removesuffix(": ")
    )
    if np.isnan(values).any():
        return None, worst.detail
    if check.metric.counted_over:
        weights = [figure.weight for figure in figures.values()]
        basis = counted_noun(round(sum(weights)), check.metric.counted_over)
        return float(np.average(values, weights=weights)), f"{basis}; {detail}".removesuffix("; ")
    return worst.value, detail
