import numpy as np
import pytest
from scipy import stats

from fou_stream.inference.distributions import chi2_tail, normal_reach, student_reach


@pytest.mark.parametrize("freedom", range(1, 18))
def test_chi2_tail(freedom):
    points = [0, 0.3, 5, 40, 1e4]
    assert [chi2_tail(x, freedom) for x in points] == pytest.approx(stats.chi2.sf(points, freedom))


@pytest.mark.parametrize(("confidence", "error"), [(0.68, 0.02), (0.95, 0.01), (0.999, 0.07)])
def test_quantiles(confidence, error):
    freedom, level = np.linspace(3, 31, 50), (1 + confidence) / 2
    assert normal_reach(confidence) == pytest.approx(stats.norm.ppf(level))
    expected = stats.t.ppf(level, freedom)
    assert student_reach(normal_reach(confidence), freedom) == pytest.approx(expected, rel=error)
