"""What a method is given, and what it must do."""

from dfopt.core.evidence.history import Record
from dfopt.core.methods.protocol.algorithm import Algorithm, Answers, Batch, Proposer, Script, Steps
from dfopt.core.methods.protocol.context import Context, Proposal, Surrogate
from dfopt.core.methods.protocol.scripted import Scripted

__all__ = [
    "Algorithm",
    "Answers",
    "Batch",
    "Context",
    "Proposal",
    "Proposer",
    "Record",
    "Script",
    "Scripted",
    "Steps",
    "Surrogate",
]
