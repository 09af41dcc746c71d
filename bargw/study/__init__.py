"""Simulation studies: repeat an experiment many times, and see how the estimates and tests behave.

`run` with no arguments is the paper's whole study.
"""

from bargw.study.findings import Findings
from bargw.study.runner import run
from bargw.study.workers import dask_executor, local_workers

__all__ = ["Findings", "dask_executor", "local_workers", "run"]
