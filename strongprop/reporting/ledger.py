"""The former name of StepRecorder."""

from .recorder import StepRecorder

Ledger = StepRecorder
