"""The reference timescale of an ODTS clock solution: a master clock (Eq. 13) or the composite (Eq. 14).

refer(odts, composite, settings)   CLK_i − ODTS_ref for a whole solution
Reference(settings, state)         the same piece by piece, with a state that can be saved
ReferenceSettings, Switch          the mode, the masters, the schedule and the steering limits
ReferencingError                   input that cannot be referred, with a message for the user

The result has `offset(time, clock)`; `mode`, `master` and `steering` along `time`; and the switches along
`event`.
"""

from odts_ref.errors import ReferencingError
from odts_ref.settings import ReferenceSettings, Switch
from odts_ref.stream import Reference, refer

__all__ = ["Reference", "ReferenceSettings", "ReferencingError", "Switch", "refer"]
