"""Alerts as a live stream raises them, with no settings: on simulated links and on real series.

`python -m benchmarks.alerts [SEED] [PART ...]`. The constants were chosen with seeds 0 to 4
and 100, and with the real series in view.
"""

import json
import os
import sys
from collections import Counter
from itertools import chain
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.common import in_parallel, table
from benchmarks.traffic_feeds import Link, office, real_series
from fou_stream import simulate
from fou_stream.detection.alert import KINDS
from fou_stream.live.stream import Stream
from fou_stream.survey.profile import Context, Profile, with_auto

HURSTS, LINKS = (0.6, 0.7, 0.8, 0.9), 15  # of each H
WEEKENDS = Link(weekend=0.7, dt=60, days=14, noise=0.1)
HEALTHY = {
    "With weekends": WEEKENDS,
    "At its line rate a tenth of the time": WEEKENDS,
    "With half the noise": WEEKENDS.but(noise=0.05),
    "Office hours, uneven days": WEEKENDS.but(shape=office, late=15, height=0.05),
    "Office hours, summer time": WEEKENDS.but(shape=office, summer_from=9.1),
    "Office hours, every 5 minutes, growing": WEEKENDS.but(shape=office, dt=300, days=28, growth=2),
}
# The kind that is due, the factor on the traffic, and the minutes for which that lasts.
INCIDENTS = {
    "A flood, 3 times the traffic for an hour": ("surge", 3, 60),
    "Dead for 12 hours": ("drop", 0, 720),
    "Halved for 6 hours": ("drop", 0.5, 360),
    "Doubled for 6 hours": ("surge", 2, 360),
}


def alerts_of(values, times=None, **settings):
    """Each as it was last."""
    stream = Stream("feed", Profile(**with_auto(settings)), context=Context("feed"))
    return list({alert.key: alert for alert in stream.take(values, times) or ()}.values())


def _healthy(case):
    name, hurst, seed = case
    values, times = HEALTHY[name].but(hurst=hurst)(np.random.default_rng(seed))
    if "line rate" in name:
        values = np.minimum(values, np.quantile(values, 0.9))
    return [alert.kind for alert in alerts_of(values, times)]


def _cases(name, seed):
    return [(name, h, [seed, i, round(10 * h)]) for h in HURSTS for i in range(LINKS)]


def healthy(seed):
    rows = []
    for name in HEALTHY:
        counts = Counter(chain(*in_parallel(_healthy, _cases(name, seed))))
        rows.append([name, counts["surge"] + counts["drop"], counts["drift"], counts.total()])
    header = ["Link", "Surges and drops", "Drifts", "All"]
    table(f"False alerts in {LINKS * len(HURSTS)} healthy links", header, rows)


def incident(case):
    name, hurst, seed = case
    (kind, factor, minutes), rng = INCIDENTS[name], np.random.default_rng(seed)
    values, times = WEEKENDS.but(hurst=hurst)(rng)
    start = rng.integers(2 * 1440, 13 * 1440)
    values[start : start + minutes] *= factor
    alerts = alerts_of(values, times)
    due = (a for a in alerts if a.kind == kind and start < a.raised.tick <= start + minutes)
    if not (found := next(due, None)):
        return np.inf, np.nan, np.nan, len(alerts)
    ended = found.ended.tick if found.ended else len(values)
    errors = abs(found.began.tick - start - 1), abs(ended - start - minutes - 1)
    return found.raised.tick - start, *errors, len(alerts) - 1


def incidents(seed):
    rows = []
    for name in INCIDENTS:
        delays, starts, ends, others = np.array(in_parallel(incident, _cases(name, seed))).T
        medians = (f"{np.nanmedian(each):.0f}" for each in (delays, starts, ends))
        rows.append([name, f"{100 * np.mean(delays <= 60):.0f}", *medians, f"{others.sum():.0f}"])
    header = [
        "Incident",
        "In an hour, %",
        "Delay",
        "Error of start",
        "of end",
        "Other alerts",
    ]
    table(f"Incidents in {LINKS * len(HURSTS)} links; medians, in minutes", header, rows)


def _plain(case):
    kind, hurst, lam, seed = case
    values = simulate(100_000, hurst=hurst, lam=lam, kind=kind, seed=np.random.default_rng(seed))
    return [alert.kind for alert in alerts_of(values)]


def models(seed):
    feeds = [("increment", 0.5, 0), ("increment", 0.9, 0), ("level", 0.3, 0), ("level", 0.5, 0)]
    feeds += [("level", 0.8, 0), ("level", 0.5, 0.03)]
    rows = []
    for feed in feeds:
        counts = Counter(chain(*in_parallel(_plain, [(*feed, [seed, i]) for i in range(20)])))
        rows.append([*feed, counts["surge"] + counts["drop"], *(counts[k] for k in KINDS[:2])])
    header = ["Kind", "H", "λ", "Surges and drops", "Drifts", "Broken reversions"]
    table("False alerts in 20 feeds of the model, of 100,000 samples each", header, rows)


def plain_rule(series):
    """The samples beyond 4 sds of the last 2,016."""
    past = series.shift().rolling(2016, min_periods=2)
    return np.flatnonzero(abs(series - past.mean()) > 4 * past.std())


def score(series, windows, samples):
    """Windows found, and alerts outside them, after the first 15%. Those within 12 are one."""
    samples = np.sort([each for each in samples if each >= 0.15 * len(series)]).astype(int)
    dates = series.index[samples]
    inside = [(dates >= pd.Timestamp(a)) & (dates <= pd.Timestamp(b)) for a, b in windows]
    outside = samples[~np.any([np.zeros(len(dates), bool), *inside], axis=0)]
    return sum(map(np.any, inside)), np.count_nonzero(np.diff(outside, prepend=-99) > 12)


def scores_of(name):
    series = real_series()[name]
    times = series.index.to_numpy("datetime64[s]").astype(float)
    alerts = alerts_of(series.to_numpy(float), times)
    windows = json.loads(Path(os.environ["FOU_STREAM_DATA"], "nab/windows.json").read_text())
    sets = [("surge", "drop"), ("drift", "reversion_broken"), ("stale",), KINDS]
    raised = [[a.raised.tick - 1 for a in alerts if a.kind in kinds] for kinds in sets]
    own = windows[f"{name}.csv"]
    return [(*score(series, own, each), len(own)) for each in (*raised, plain_rule(series))]


def real(_):
    totals = np.sum(in_parallel(scores_of, list(real_series())), axis=0)
    samples = 0.85 * sum(map(len, real_series().values()))
    names = ["Surges and drops", "Drifts and broken reversions", "Stale", "All kinds"]
    rows = [
        [name, f"{found} of {windows}", f"{1e4 * outside / samples:.1f}"]
        for name, (found, outside, windows) in zip([*names, "Beyond 4 sds"], totals, strict=True)
    ]
    header = ["Alerts", "Labelled windows found", "Others, in 10,000 samples"]
    table("Alerts on real series", header, rows)


PARTS = {part.__name__: part for part in (healthy, incidents, models, real)}

if __name__ == "__main__":
    for part in sys.argv[2:] or PARTS:
        PARTS[part](int(sys.argv[1]) if sys.argv[1:] else 200)
