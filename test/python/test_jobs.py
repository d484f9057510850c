from __future__ import annotations

import gzip

import numpy as np
import pytest
from cutstream import Client, CutstreamError, Progress, connect
from servers import ROOT, Server
from support import refused

PLAN = ROOT / "test/fixtures/plan.mps"


def test_a_file_is_solved_from_its_path_text_or_bytes(client: Client) -> None:
    solutions = [
        client.solve(PLAN),
        client.solve(str(PLAN)),
        client.solve({"text": PLAN.read_text()}),
        client.solve({"bytes": gzip.compress(PLAN.read_bytes()), "name": "plan.mps.gz"}),
    ]
    assert [solution["objective"] for solution in solutions] == pytest.approx([169 / 6] * 4)
    assert client.jobs() == []


def test_a_problem_of_numpy_arrays_is_solved_with_progress_in_order(client: Client) -> None:
    seen: list[Progress] = []
    objective = {"quadratic": 2 * np.eye(2), "linear": np.array([-2, 4])}
    solution = client.solve({"objective": objective, "lower": np.array([-np.inf, 0])}, on_progress=seen.append)
    assert solution["x"] == pytest.approx([1, 0], abs=1e-6)
    times = [progress["seconds"] for progress in seen]
    assert times and times == sorted(set(times))


def test_options_reach_the_solver(client: Client) -> None:
    assert client.solve(PLAN, {"maxIterations": 1, "presolve": False})["status"] == "iteration_limit"


def test_a_job_outlives_its_client(client: Client, server: Server) -> None:
    with connect(server.url) as submitter:
        job = client.job(submitter.submit(PLAN).id)
    assert job.wait()["status"] == "optimal"
    assert job.cancel()["status"] == job.get()["status"] == "optimal"
    job.delete()
    with refused("job_not_found"):
        job.wait(on_progress=print)


def test_an_interrupted_solve_leaves_no_job(client: Client) -> None:
    def interrupt(progress: Progress) -> None:
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        client.solve(PLAN, {"presolve": False}, on_progress=interrupt)
    assert client.jobs() == []


def test_a_damaged_file_is_refused_with_its_line(client: Client) -> None:
    with pytest.raises(CutstreamError) as caught:
        client.solve({"text": PLAN.read_text().replace("5.5", "five"), "format": "mps"})
    assert (caught.value.kind, caught.value.details["line"]) == ("invalid_problem", 13)


def test_text_in_place_of_a_path_is_explained(client: Client) -> None:
    with refused("invalid_params", "path of a file"):
        client.solve(PLAN.read_text())
