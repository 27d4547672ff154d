"""From a feed and the settings that were given to a result for each of its streams."""

from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from fou_stream.analysis.prose.words import clock_of
from fou_stream.analysis.result import Blocks, Result
from fou_stream.core.parallel import cores
from fou_stream.core.settings import seconds
from fou_stream.feeds.batch import Batch, Feed, OutOfOrder
from fou_stream.feeds.names import names_amounts
from fou_stream.feeds.options import FeedError
from fou_stream.survey.choice import Choice
from fou_stream.survey.profile import Context, Profile, with_auto
from fou_stream.survey.reading import Reading, Refused, read_streams


def known_of(name: str, feed: Feed, given: Mapping[str, Any]) -> tuple[Profile, Context]:
    """Before any of this stream's ticks is looked at."""
    values = {**given, "kind": feed.kind} if feed.kind else dict(given)
    context = Context(name, feed.dated, feed.declared(name), feed.timezone)
    if values.get("kind") == "price" and names_amounts(name):
        values["kind"], context = "auto", context._replace(declared="price")
    if given.get("missing"):
        values.setdefault("marker", None)
    values = {key: value for key, value in values.items() if key in Profile.__struct_fields__}
    return Profile(**with_auto(values, as_file=True)), context


def vet(choice: Choice, given: Profile, where: str) -> None:
    """Refuse what a live stream has to put up with."""
    step = choice.reasons.get("step")
    why, spacing = (step("why"), step("spacing")) if step else (None, None)
    if why == "stuck":
        raise FeedError(f"{where}: the times never advance; choose another --time, or --time none")
    uncounted = why == "irregular" or (why in ("untimed", "as_told") and "dt" in given.auto)
    if uncounted and isinstance(given.period, str) and seconds(given.period):
        raise FeedError(
            f"the rows count as consecutive samples, so it is not known how many make "
            f"{given.period}; give --period in samples, or --dt in seconds"
        )
    settings = given.but(**choice.found).settings()
    if isinstance(spacing, float) and settings.step < spacing / 1.5 and settings.kind != "price":
        raise FeedError(
            f"{where}: the rows are {spacing:g}{' s' * bool(step and step('seconds'))} apart, so "
            f"most steps of --dt {settings.dt:g} would be missing; leave --dt out, or add "
            "--time none to count rows as steps"
        )


def _reading(name: str, feed: Feed, given: Mapping[str, Any], before: int) -> Reading:
    profile, context = known_of(name, feed, given)
    where = f"{feed.name}, in {name!r}" if before else feed.name
    return Reading(profile, context, before, lambda choice: vet(choice, profile, where))


def survey(feed: Feed, given: Mapping[str, Any], blocks: Blocks) -> dict[str, Reading]:
    """In the feed's order. It is gone through as often as its streams need."""
    try:
        readings = read_streams(blocks, lambda name, before: _reading(name, feed, given, before))
    except OutOfOrder:
        return survey(feed, given, blocks)
    except Refused as bad:
        raise feed.error(bad.batch, bad.index, bad.reason) from None
    if feed.learn(any(reading.profile.period for reading in readings.values())):
        return survey(feed, given, blocks)
    return {name: readings[name] for name in feed.streams if name in readings}


def _result(reading: Reading) -> Result:
    clock = clock_of(reading.estimator.settings, reading.timed, reading.dated)
    return Result(reading.context.name, reading.profile, reading.choice, clock, reading.estimator)


def examine(feed: Feed, given: Mapping[str, Any], blocks: Blocks) -> list[Result]:
    """Without their `changes`."""
    readings = survey(feed, given, blocks).values()
    results = list(map(_result, readings))
    with ThreadPoolExecutor(cores()) as pool:
        for result, estimate in zip(results, pool.map(Reading.estimate, readings), strict=True):
            result.estimate = estimate
    return results


def at_first_sight(batch: Batch, feed: Feed, given: Mapping[str, Any], before: int) -> Result:
    """For a feed that cannot be gone through again. Its estimator has taken nothing."""
    reading = _reading(batch.stream, feed, given, before)
    reading.choose_by(batch)
    return _result(reading)
