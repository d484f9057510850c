"""The client of Cutstream: oracles, subscriptions and batch solves. Start with `connect`."""

from ._client import Client, connect
from ._errors import CutstreamError
from ._job import Job
from ._replies import Cuts, Oracle, OracleReply, numpy_oracle
from ._session import Session
from ._wire import (
    Evaluation,
    JobDetail,
    JobSummary,
    Problem,
    ProblemFile,
    Progress,
    Row,
    RowBlock,
    SessionSpec,
    SessionStatus,
    SessionSummary,
    Solution,
    SolveOptions,
    SolveStatus,
    State,
    Tag,
    Vector,
)

__all__ = [
    "Client",
    "Cuts",
    "CutstreamError",
    "Evaluation",
    "Job",
    "JobDetail",
    "JobSummary",
    "Oracle",
    "OracleReply",
    "Problem",
    "ProblemFile",
    "Progress",
    "Row",
    "RowBlock",
    "Session",
    "SessionSpec",
    "SessionStatus",
    "SessionSummary",
    "Solution",
    "SolveOptions",
    "SolveStatus",
    "State",
    "Tag",
    "Vector",
    "connect",
    "numpy_oracle",
]
