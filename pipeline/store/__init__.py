"""The result folder."""

from pipeline.store.claims import Claim, claim
from pipeline.store.folder import ResultFolder
from pipeline.store.products import write_stage

__all__ = ["Claim", "ResultFolder", "claim", "write_stage"]
