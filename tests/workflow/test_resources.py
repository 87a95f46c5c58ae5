"""What jobs ask of a cluster, and which of them stay on the login node."""

import pytest
from configs import scenario, write_config

from bns.workflow.run import Run
from bns.workflow.settings import Settings


@pytest.fixture
def planned(tmp_path):
    return lambda **changes: Run.preview(
        Settings((write_config(tmp_path, a=scenario(**changes)),), tmp_path / "results")
    )


@pytest.mark.parametrize(
    ("changes", "is_local"),
    [
        ({"observations": 8000, "replications": 10_000}, True),
        ({"replications": 10**6}, False),
        ({"observations": 10**7}, False),
        ({"observations": list(range(100, 130))}, False),
    ],
)
def test_only_a_small_run_makes_its_cubes_on_the_login_node(planned, changes, is_local):
    assert planned(**changes).is_small == is_local


def test_no_request_of_memory_grows_with_the_replications(planned):
    def requests(replications):
        jobs = planned(observations=8000, replications=replications).analyses["a"]
        batch = jobs.costs.batch_resources(
            "stream", {"key": next(iter(jobs.points)), "span": f"0-{replications // 100}"}, 1
        )
        return jobs.resources(1)["mem_mb"], batch["mem_mb"]

    assert requests(10**9) == requests(10**4)
