"""Random streams named by their purpose, so that changing one part of a scenario leaves the rest alone."""

import hashlib

import numpy as np


def stream(seed: int, *purpose: object) -> np.random.Generator:
    """The generator that belongs to this seed and purpose, such as ("E01", "flicker")."""
    digest = hashlib.blake2b("/".join(map(str, (seed, *purpose))).encode(), digest_size=16).digest()
    return np.random.default_rng(int.from_bytes(digest, "little"))
