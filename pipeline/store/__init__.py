"""The result folder."""

from pipeline.store.claims import Claim, claim
from pipeline.store.folder import ResultFolder

__all__ = ["Claim", "ResultFolder", "claim"]
