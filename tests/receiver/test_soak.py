import pytest
from flowgraphs import run
from soak import Day, Soak


@pytest.mark.parametrize("seed", [1, 2])
def test_every_item_arrives_and_every_clean_window_is_right(seed):
    soak = Soak(Day(seed, good_spells=16), windows=300)
    run(soak)
    assert soak.complaints() == [] and soak.models.clean > 150
