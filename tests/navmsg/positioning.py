"""RTKLIB's single-point positions of a real station from one navigation file."""

import subprocess

import numpy as np

from pipeline.formats.source import read_source

NETWORK = "network/gal-2020-177-esbc-wettzell"
OBSERVATIONS = "input/obs/ESBC00DNK_R_20201770000_01D_30S_MO.crx.gz"
BROADCAST = "reference/ESBC00DNK_R_20201770000_01D_MN.rnx.gz"
CLOCKS = "reference/GRG0MGXFIN_20201770000_01D_30S_CLK.CLK.gz"
ANTEX = "input/meta/igs14_sats_only.atx.gz"
HEADER_POSITION = np.array([3582105.2910, 532589.7313, 5232754.8054])
USERS = {"one frequency": ("l1", "brdc"), "two frequencies": ("l1+l2+l5", "dual-freq")}


def plain(path, folder):
    copy = folder / f"{path.name.split('.')[0]}.rnx"
    copy.write_bytes(read_source(path).data)
    return copy


def fixes(program, observations, navigation, user, interval, system="E"):
    """The share of the day's epochs with a fix, and the median distance from the header's position in m."""
    frequencies, ionosphere = USERS[user]
    options = observations.with_name("options.conf")
    options.write_text(
        f"pos1-posmode=single\npos1-frequency={frequencies}\npos1-ionoopt={ionosphere}\npos1-tropopt=saas\n"
        f"pos1-navsys={8 if system == 'E' else 1}\npos1-elmask=10\nout-solformat=xyz\n"
    )
    command = [program, "-k", options, "-ti", str(interval), observations, navigation]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
    positions = np.array([line.split()[2:5] for line in lines if not line.startswith("%")], float).reshape(
        -1, 3
    )
    return len(positions) * interval / 86400, np.median(np.linalg.norm(positions - HEADER_POSITION, axis=1))
