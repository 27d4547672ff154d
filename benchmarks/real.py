"""The public files as arrays, and feeds with a known answer that keep their volatility."""

from typing import NamedTuple

import numpy as np
from scipy.signal import fftconvolve

from fou_stream.analysis.result import counted
from fou_stream.analysis.streams import at_first_sight
from fou_stream.feeds.batch import joined
from fou_stream.feeds.files.feed import FileFeed
from fou_stream.feeds.options import ReadOptions
from fou_stream.survey.profile import OF_TIME

PRICES = {
    "EUR/USD, hourly": ("metatrader_EURUSD_H1.csv", "Adj Close"),
    "A stock, by the minute": ("highfrequency_sampleOneMinuteData.csv", "STOCK"),
    "A market, by the minute": ("highfrequency_sampleOneMinuteData.csv", "MARKET"),
}


class Record(NamedTuple):
    """`settings` are those that the command would infer for the times."""

    values: np.ndarray
    times: np.ndarray | None
    settings: dict


def read_file(path, **options):
    """Of its first stream."""
    feed = FileFeed(str(path), ReadOptions(**options), kept=True)
    batch = joined([block[0] for block in feed if block])
    settings = at_first_sight(batch, feed, options, 0).profile.settings()
    batch = counted(batch, settings)
    return Record(batch.values, batch.times, {name: getattr(settings, name) for name in OF_TIME})


def read(folder, name):
    file, column = PRICES[name]
    return read_file(folder / file, kind="price", value=(column,))


def signed_returns(record, rng):
    return np.diff(np.log(record.values), prepend=np.log(record.values[0])) * rng.choice(
        [-1, 1], len(record.values)
    )


def random_signs(record):
    """A recipe for a random walk with this record's volatility and gaps."""
    return lambda _, rng: (np.exp(signed_returns(record, rng).cumsum()), record.times)


def filtered_from(returns, start, by):
    """With H raised by `by` from `start` on, by fractional integration."""
    lags = np.arange(1, len(returns) - start)
    kernel = np.cumprod(np.append(1, (lags - 1 + by) / lags))
    return np.append(returns[:start], fftconvolve(returns[start:], kernel)[: len(kernel)])
