"""Noise that is a function of its time and place, so that days made apart join without a seam."""

from collections.abc import Sequence

import numpy as np

from pipeline.simulation.streams import stream_key


def _scramble(bits: np.ndarray) -> np.ndarray:
    """The output function of the SplitMix64 generator."""
    bits = (bits ^ (bits >> 30)) * 0xBF58476D1CE4E5B9
    bits = (bits ^ (bits >> 27)) * 0x94D049BB133111EB
    return bits ^ (bits >> 31)


class Noise:
    """Random numbers for one purpose, looked up by a count (such as of seconds) and a channel."""

    def __init__(self, seed: int, *purpose: object) -> None:
        self._key = np.uint64(stream_key(seed, *purpose) % 2**64)

    def bits(self, count: np.ndarray, channel: np.ndarray | int = 0) -> np.ndarray:
        index = (np.atleast_1d(count).astype(np.int64) * 1024 + channel).view(np.uint64)
        return _scramble(self._key + index * 0x9E3779B97F4A7C15)

    def white(self, count: np.ndarray, channel: np.ndarray | int = 0) -> np.ndarray:
        """Standard normal, by the Box-Muller transform."""
        bits = self.bits(count, channel)
        radius = np.sqrt(-2 * np.log(((bits >> 32) + 0.5) / 2**32))
        return radius * np.cos((bits & 0xFFFFFFFF).astype(np.float32) * np.float32(2 * np.pi / 2**32))

    def smooth(
        self, times: np.ndarray, scales: Sequence[float], channels: np.ndarray, slope: float
    ) -> np.ndarray:
        """Unit variance, (time, channel): a sum of parts that each change over one of the scales (s).

        A part's amplitude goes as its scale to the power `slope`: one half imitates a random walk.
        """
        amplitudes = np.array(scales) ** slope
        total = np.zeros((len(times), len(channels)), np.float32)
        for part, (scale, amplitude) in enumerate(
            zip(scales, amplitudes / np.linalg.norm(amplitudes), strict=True)
        ):
            node, fraction = np.divmod(times / scale, 1)
            nodes = np.arange(node.min(), node.max() + 2)
            values = (amplitude * self.white(nodes[:, None] * len(scales) + part, channels)).astype(
                np.float32
            )
            before, turn = (node - nodes[0]).astype(int), (np.pi / 2 * fraction[:, None]).astype(np.float32)
            total += values.take(before, 0) * np.cos(turn) + values.take(before + 1, 0) * np.sin(turn)
        return total
