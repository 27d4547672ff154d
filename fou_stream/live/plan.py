"""A live stream's profile, checked once for all the streams that share it."""

from dataclasses import dataclass
from functools import lru_cache

from fou_stream.core.declaration import gather
from fou_stream.core.settings import Settings
from fou_stream.core.state import snapshot
from fou_stream.detection.settings import DriftSettings
from fou_stream.inference.options import Options
from fou_stream.survey.profile import Profile


@dataclass(frozen=True, eq=False)
class Plan:
    profile: Profile
    settings: Settings
    options: Options
    drift: DriftSettings


@lru_cache(maxsize=1024)
def plan_for(profile: Profile) -> Plan:
    return Plan(profile, profile.settings(live=True), profile.options(live=True), profile.drift())


def as_saved(given: Profile, estimator: bytes) -> Profile:
    """With whatever was not given as this snapshot has it."""
    saved = gather(Settings, snapshot.unpack(snapshot.ESTIMATOR, estimator).arguments)
    unset = [name for name in ("counter_bits", "marker") if getattr(given, name) is None]
    return given.but(**{name: getattr(saved, name) for name in (*given.auto, *unset)})
