"""Runs a coupled filter over the clocks that have ever been in the ensemble, which keeps P small."""

from collections.abc import Sequence

import numpy as np

from composite.codes import Action, Kind
from composite.coupled.loop import run_epochs
from composite.coupled.paper import NO_ACTION
from composite.coupled.records import ALGORITHMS, Coupled, Work
from composite.equations import CLOCK_STATES, DRIFT, FREQUENCY, PHASE
from composite.events import Event
from composite.robust.loop import Pass
from composite.robust.records import Estimates
from composite.settings import CompositeSettings
from composite.table import places


class CoupledFilter:
    """A coupled filter and the names of its clocks."""

    def __init__(self, names: Sequence[str], records: Coupled) -> None:
        self.names, self.records = list(names), records

    def _include(self, names: Sequence[str]) -> None:
        wider = sorted({*self.names, *names})
        if wider != self.names:
            old, grown, kept = self.records, Coupled.new(len(wider)), places(self.names, wider)
            states = (CLOCK_STATES * kept[:, None] + np.arange(CLOCK_STATES)).ravel()
            grown.members[kept], grown.state[states] = old.members, old.state[:-1]
            grown.covariance[np.ix_(states, states)] = old.covariance[:-1, :-1]
            self.names, self.records = wider, grown._replace(common=old.common)

    def refilter(
        self, robust: Pass, time: np.ndarray, names: Sequence[str], settings: CompositeSettings
    ) -> list[Event]:
        """Turn the robust filter's estimates into this filter's, and return its second barrier's events."""
        self._include(
            [names[index] for index in np.flatnonzero(robust.screened["usable"].any(axis=0)).tolist()]
        )
        common, columns, out = self.records.common, places(self.names, names), robust.estimates
        common["algorithm"] = ALGORITHMS[settings.algorithm]
        common["threshold"], common["max_weight"] = settings.threshold, settings.max_weight
        own = Estimates(*(part.take(columns, axis=1) if part.ndim == 2 else part for part in out))
        timescale, actions = (
            np.empty((len(time), CLOCK_STATES)),
            np.full(own.offset.shape, NO_ACTION, np.int8),
        )
        screened = robust.screened.take(columns, axis=1)
        run_epochs(self.records, Work.new(len(columns)), time, screened, own, timescale, actions)
        out.offset[:] -= timescale[:, [PHASE]]
        out.frequency[:] -= timescale[:, [FREQUENCY]]
        out.drift[:] -= timescale[:, [DRIFT]]
        for field in ("frequency", "drift", "weight", "status"):
            getattr(out, field)[:, columns] = getattr(own, field)
        return [
            Event(time[row], self.names[index], Kind.RESIDUAL, np.nan, Action(actions[row, index]))
            for row, index in np.argwhere(actions != NO_ACTION)
        ]
