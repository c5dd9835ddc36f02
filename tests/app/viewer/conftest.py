import pytest


@pytest.fixture(scope="session")
def recorded(tautband, post_task, tmp_path_factory):
    path = tmp_path_factory.mktemp("recorded") / "post.mcap"
    run = tautband("run", post_task, "--seed", 3, "--record", path)
    assert run.returncode == 0, run.stdout + run.stderr
    return path
