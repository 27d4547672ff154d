"""What the drift test is told, beside the settings that it shares with the estimator."""

from dataclasses import dataclass

from fou_stream.core.declaration import between, check_all, setting
from fou_stream.inference.options import scales_setting


@dataclass(frozen=True, slots=True)
class DriftSettings:
    false_alarm_every: float = setting(1e6, "Ticks between false alarms.", between(1000, 1e15))
    baseline: float | None = setting(
        None, "The H to expect until the first alarm. By default it is learnt.", between(0.01, 0.99)
    )
    scales: tuple[float, float] | None = scales_setting()

    def __post_init__(self) -> None:
        check_all(self)
