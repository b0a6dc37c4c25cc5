import pytest

from bench.clusters import longest_chain, parse_stages, project

LOG = """\
0.1s task stage=0 seconds=1.0 parts=1
0.1s stage stage=0 shards=1 written=0 inputs=[]
0.2s task stage=1 seconds=2e0 parts=1
0.2s stage stage=1 shards=1 written=0 inputs=[]
0.3s task stage=2 seconds=3.0 parts=1
0.3s task stage=2 seconds=4.0 parts=1
0.3s stage stage=2 shards=2 written=1000000000 inputs=[0, 1]
"""


def test_a_chain_takes_the_slowest_task_of_each_stage_on_one_way_up():
    assert longest_chain(parse_stages(LOG), lambda stage: max(stage.tasks)) == 6


def test_a_projection_takes_no_more_shards_than_pay():
    stages = parse_stages(LOG)
    assert project(stages, 2, 1) == pytest.approx(3 + (8 + 2) / 2 + 0.006)
    assert project(stages, 1 << 20, 1e3) == project(stages, 1 << 10, 1e3) < project(stages, 16, 1e3)
