"""The navigation message: predicted clock polynomials and fitted ephemerides for Galileo and GPS.

    generate(clocks, orbits, settings)   the messages on (time = toc, clock), from offset(time, clock)
    MessageGenerator(settings, state)    the same in pieces, with a state that can be saved
    records(messages)                    the messages as F/NAV, I/NAV or LNAV records, ready for a RINEX file
    tabulate(ephemerides)                orbits and clocks from broadcast records, ours or real ones
    NavmsgSettings, NavmsgError

`navmsg.pages` encodes and decodes the Galileo pages that carry the clock.
"""

from navmsg.broadcast import records
from navmsg.generator import MessageGenerator, generate
from navmsg.settings import NavmsgError, NavmsgSettings
from navmsg.tabulation import tabulate

__all__ = ["MessageGenerator", "NavmsgError", "NavmsgSettings", "generate", "records", "tabulate"]
