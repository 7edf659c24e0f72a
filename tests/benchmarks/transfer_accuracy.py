"""Accuracy of the time transfer on the real networks and on simulated ones, with default settings.

python -m tests.benchmarks.transfer_accuracy
"""

import tempfile
from pathlib import Path

import navmsg
from pipeline.formats.rinex_nav import read_navigation
from pipeline.validation.compare import compare_clocks
from pipeline.validation.stability import oadev
from tests.conftest import SHARED_DATA
from tests.timetransfer import real_sets
from tests.timetransfer.real_sets import GLOBAL, MIDNIGHT, NIST, WETTZELL, network, reference_clocks
from tests.timetransfer.simulated import errors, simulate, solved_day
from timetransfer import TransferSettings, solve

FLOAT = TransferSettings(fix_ambiguities=False)


def against_reference(label, name, **changes):
    solution = solve(**network(SHARED_DATA, name) | changes)
    found = compare_clocks(solution, reference_clocks(SHARED_DATA, name))
    print(
        f"{label:34} {found.deviation * 1e12:6.1f} ps, steps {found.step_noise * 1e12:5.1f} ps at "
        f"{found.step:g} s, {found.present:.1%} present, {solution.ambiguities_fixed:.0%} fixed, "
        f"{errors(solution, reference_clocks(SHARED_DATA, name))[1]:.2f} times the sigma"
    )
    return solution


def real():
    worldwide = against_reference("global network", GLOBAL)
    masers = worldwide.offset.sel(clock="BADG") - worldwide.offset.sel(clock="ZECK")
    print(f"  BADG - ZECK: ADEV {oadev(masers.values, 300.0, [300.0]).value[0]:.2e} at 300 s")
    noisy = solve(**real_sets.with_noisy_clocks(network(SHARED_DATA, GLOBAL)))
    print(f"  50 ns on the orbit clocks: {real_sets.largest_change(noisy, worldwide) * 1e12:.1f} ps")
    against_reference("  float ambiguities", GLOBAL, settings=FLOAT)
    against_reference("  no fading between orbit files", GLOBAL, settings=TransferSettings(orbit_handover=0))
    against_reference("  no metadata", GLOBAL, antennas=(), coordinates=None, loading=None)
    against_reference("NIST alone", NIST)
    records = read_navigation(
        SHARED_DATA / "network" / NIST / "reference/BRDC00IGS_R_20230010000_01D_MN.rnx.gz"
    )
    against_reference("  broadcast orbits", NIST, orbits=navmsg.tabulate(records, "E"))
    against_reference("ESBC and Wettzell", WETTZELL)
    for label, settings in (("joined", None), ("not joined", TransferSettings(continuity_memory=0))):
        steps = real_sets.midnight_steps(
            solve(**network(SHARED_DATA, MIDNIGHT), settings=settings, interval=30)
        )
        print(f"midnight over ordinary step, {label}: median {steps.median():.2f}, most {steps.max():.2f}")


def simulated():
    for kind in ("true", "predicted"):
        with tempfile.TemporaryDirectory() as scratch:
            truth = simulate(Path(scratch), stations=16, orbits={"kind": kind})
            for fixing in (True, False):
                deviation, over_sigma = errors(solved_day(Path(scratch), fix_ambiguities=fixing), truth)
                print(
                    f"16 simulated stations, {kind} orbits, {'fixed' if fixing else 'float'}: "
                    f"{deviation * 1e12:.1f} ps, {over_sigma:.2f} times the sigma"
                )


if __name__ == "__main__":
    real()
    simulated()
