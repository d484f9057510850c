"""The client of Cutstream: oracles, subscriptions and batch solves. Start with `connect`."""

from ._client import Client, connect
from ._errors import CutstreamError
from ._job import Job, ProblemSource
from ._replies import Cuts, Oracle, OracleReply, numpy_oracle
from ._session import Session
from ._wire import (
    Ellipsoids,
    Evaluation,
    JobDetail,
    JobSummary,
    Multipliers,
    Polytope,
    Problem,
    ProblemFile,
    Progress,
    Ranges,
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
    "Ellipsoids",
    "Evaluation",
    "Job",
    "JobDetail",
    "JobSummary",
    "Multipliers",
    "Oracle",
    "OracleReply",
    "Polytope",
    "Problem",
    "ProblemFile",
    "ProblemSource",
    "Progress",
    "Ranges",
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
