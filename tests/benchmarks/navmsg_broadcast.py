"""Our messages beside the real broadcast ones, both judged by a third party: CODE's final orbits and clocks.

Ours have the advantage of post-processed input, and of a new prediction at every toc.
"""

import navmsg
from pipeline.chain.navmsg_inputs import load_orbits
from pipeline.formats.rinex_nav import read_navigation
from tests.conftest import SHARED_DATA
from tests.navmsg.positioning import ANTEX, NETWORK
from tests.navmsg.ranging import ranging_errors, side_by_side
from tests.navmsg.real_clocks import on_composite, product

# The folder, our input, and the real message.
SETS = {
    "2020-06-25": ("gal-2020-06-25-with-broadcast", "GRG*SP3*", "ESBC*"),
    "2023-01-01": ("gal-2023-01-01-multi-centre-with-broadcast", "WUM*SP3*", "BRDC*2023001*"),
}
AGES = (0, 30, 60, 100)  # minutes


def compare(shared, day, ages=AGES, upload_delays=(0,)):
    """For each upload delay of ours and each age after toc, the figures of `side_by_side`."""
    name, own, broadcast = SETS[day]
    folder = shared / "clocks" / name

    def orbits_and_clocks(pattern):
        clocks = product(shared, f"{name}/{pattern}")
        span = clocks["time"].values[[0, -1]]
        orbits = load_orbits(sorted(folder.glob(pattern)), [shared / NETWORK / ANTEX], "E", *span)
        return orbits.drop_sel(sv=orbits.attrs.get("assumed_antenna", "").split()), clocks

    orbits, clocks = orbits_and_clocks(own)
    clocks, truth, real = (
        on_composite(clocks),
        orbits_and_clocks("COD*"),
        read_navigation(next(folder.glob(broadcast))),
    )
    for delay in upload_delays:
        ours = navmsg.records(navmsg.generate(clocks, orbits, navmsg.NavmsgSettings(age_of_data=60 * delay)))
        for age in ages:
            yield delay, age, side_by_side(*(ranging_errors(one, *truth, 60 * age) for one in (ours, real)))


def main():
    print("RMS in cm, ours / real")
    print("| day | our age_of_data, min | after toc, min | clock | range | range less constants |")
    for day in SETS:
        for delay, age, figures in compare(SHARED_DATA, day, upload_delays=(0, 100)):
            pairs = zip(figures["ours"], figures["real"], strict=True)
            print(
                f"| {day} | {delay} | {age} |",
                *(f"{100 * ours:.1f} / {100 * real:.1f} |" for ours, real in pairs),
            )


if __name__ == "__main__":
    main()
