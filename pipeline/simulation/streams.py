"""Random streams named by their purpose, so that changing one part of a scenario leaves the rest alone."""

import hashlib

import numpy as np


def stream_key(seed: int, *purpose: object) -> int:
    """128 bits that belong to this seed and purpose, such as ("E01", "flicker")."""
    digest = hashlib.blake2b("/".join(map(str, (seed, *purpose))).encode(), digest_size=16).digest()
    return int.from_bytes(digest, "little")


def stream(seed: int, *purpose: object) -> np.random.Generator:
    return np.random.default_rng(stream_key(seed, *purpose))
