import numpy as np
import pytest
from scipy import stats

from fou_stream.core.settings import Settings
from fou_stream.inference.numerics.distributions import chi2_tail, normal_quantile
from fou_stream.inference.options import Options
from fou_stream.inference.request import Request


@pytest.mark.parametrize("freedom", range(1, 18))
def test_chi2_tail(freedom):
    points = [0, 0.3, 5, 40, 1e4]
    assert [chi2_tail(x, freedom) for x in points] == pytest.approx(stats.chi2.sf(points, freedom))


@pytest.mark.parametrize("confidence", [0.68, 0.95, 0.999])
def test_quantiles(confidence):
    freedom, level = np.linspace(3, 31, 50), (1 + confidence) / 2
    assert normal_quantile(confidence) == pytest.approx(stats.norm.ppf(level))
    expected = stats.t.ppf(level, freedom)
    request = Request()
    request.ask(Settings(), Options(confidence=confidence))
    assert [request.student(each) for each in freedom] == pytest.approx(expected, rel=1e-6)
