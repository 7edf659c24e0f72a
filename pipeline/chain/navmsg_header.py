"""What the header of a navigation file says about how its records were made."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

_SECOND = np.timedelta64(1_000_000_000, "ns")
_NOT_GIVEN = "no bias or broadcast file gives it"


def header_comments(messages: xr.Dataset) -> Iterator[str]:
    attrs = messages.attrs
    yield "Made by papertime; not a message that was broadcast."
    yield f"Clock reference: {attrs['reference']}."
    yield f"Clock signals: {attrs['signals']}."
    yield f"Clocks are predicted from data up to {attrs['age_of_data']:g} s before toc."
    yield f"The accuracy holds until {attrs['horizon']:g} s after toc, within the fit interval."
    yield from _fit_intervals(messages)
    if names := attrs["centre_of_mass"]:
        yield f"Orbits are of the centre of mass for {names}: no ANTEX file gives their antenna offsets."
    else:
        yield "Orbits are of the antenna phase centre."
    if names := attrs.get("assumed_antenna"):
        yield f"The median antenna offset is assumed for {names}: no ANTEX file gives theirs."
    yield from _group_delays(messages)
    if any(name.startswith("ionosphere_") for name in attrs):
        yield "The ionosphere is copied from the broadcast message."


def _fit_intervals(messages: xr.Dataset) -> Iterator[str]:
    """A Galileo record has no field for its fit interval."""
    spans, names = messages["fit_interval"].values, messages["clock"].values
    if np.isnan(spans).all():
        return
    toe = (messages["time"].values - messages["time"].values[0])[:, None] / _SECOND
    longest, end = np.nanmax(spans), np.nanmax(toe + spans)
    until = np.datetime_as_string(messages["time"].values[0] + end * _SECOND, "m").replace("T", " ")
    yield f"Fit interval: from toe to {longest:.0f} s after it, and not beyond {until}."
    shortest = np.min(spans, axis=0, initial=longest, where=toe + spans < end)
    for span in np.unique(shortest[shortest < longest]):
        yield f"Some fit intervals are as short as {span:.0f} s for {' '.join(names[shortest == span])}."


def _group_delays(messages: xr.Dataset) -> Iterator[str]:
    label, main = ("TGD", "tgd") if "tgd" in messages else ("BGD", "bgd_e5a")
    names, unknown = messages["clock"].values, messages[main].isnull().any("time").values
    if unknown.all():
        yield f"{label} is zero: {_NOT_GIVEN}."
        if label == "BGD":
            yield "The I/NAV SISA allows for that; the F/NAV SISA does not."
        return
    yield f"{label} is from {messages.attrs['group_delays']}."
    if unknown.any():
        yield f"{label} is zero for {' '.join(names[unknown])}: {_NOT_GIVEN}."
    if "bgd_e5b" in messages and (messages["bgd_e5b"].isnull() & messages[main].notnull()).any():
        yield "Where no file gives BGD E5b/E1, it repeats BGD E5a/E1."
