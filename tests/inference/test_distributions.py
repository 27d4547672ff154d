import numpy as np
import pytest
from scipy import stats

from fou_stream.inference.distributions import chi2_tail, normal_quantile, student_quantile


@pytest.mark.parametrize("freedom", range(1, 18))
def test_chi2_tail(freedom):
    points = [0, 0.3, 5, 40, 1e4]
    assert [chi2_tail(x, freedom) for x in points] == pytest.approx(stats.chi2.sf(points, freedom))


@pytest.mark.parametrize("confidence", [0.68, 0.95, 0.999])
def test_quantiles(confidence):
    freedom, level = np.linspace(3, 31, 50), (1 + confidence) / 2
    assert normal_quantile(confidence) == pytest.approx(stats.norm.ppf(level))
    expected = stats.t.ppf(level, freedom)
    assert student_quantile(normal_quantile(confidence), freedom) == pytest.approx(
        expected, rel=1e-9
    )
