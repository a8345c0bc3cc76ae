import numpy as np
import pytest

from riskcore import datasets


def test_the_tables_have_their_published_summaries():
    assert datasets.dental().mean() == 335.5
    assert datasets.dental_grouped().counts.sum() == 378
    assert np.minimum(datasets.hurricanes(), 500_000).mean() == pytest.approx(153_139, abs=0.5)
    assert datasets.taylor_ashe().latest.sum() == 34_358_090
    assert datasets.raa().latest.sum() == 160_987


def test_every_call_gives_a_fresh_copy():
    datasets.hurricanes()[:] = 0
    assert datasets.hurricanes().all()


@pytest.mark.parametrize("name", [name for name in datasets.__all__ if name.islower()])
def test_every_table_names_its_source(name):
    assert "Source:" in getattr(datasets, name).__doc__
