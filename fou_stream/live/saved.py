"""The record that saves a stream. docs/formats.md describes it."""

from typing import Self

import msgspec

from fou_stream.analysis.prose.notes import worded
from fou_stream.analysis.prose.words import Clock
from fou_stream.core.state import snapshot
from fou_stream.core.state.parts import require
from fou_stream.live.alerting.logbook import Logbook
from fou_stream.live.surveying.surveyor import Progress
from fou_stream.survey.findings import Finding, finding

# In format 3, findings were sentences. These are the starts of those that the fit now makes.
_DISTORTIONS = ("the amounts are skewed", "the amounts often sit", "the values mostly stand")


class SavedStream(msgspec.Struct):
    name: str
    estimator: bytes
    detector: bytes
    drifts: int
    drifted_at: float | None
    arrived_at: float
    reasons: list[str] = []  # of format 3
    survey: Progress | None = None
    findings: tuple[Finding, ...] = ()
    logbook: Logbook = msgspec.field(default_factory=Logbook)

    def to_bytes(self) -> bytes:
        return snapshot.seal(snapshot.STREAM, b"", msgspec.msgpack.encode(self))

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        saved = msgspec.msgpack.decode(snapshot.unseal(snapshot.STREAM, data).body, type=cls)
        if saved.reasons:
            saved.upgrade()
        try:
            saved.findings = tuple(finding(code, **dict(facts)) for code, facts in saved.findings)
            for each in saved.findings:
                worded(each, Clock())
        except (LookupError, TypeError, ValueError, ArithmeticError):
            require(False)
        return saved

    def upgrade(self) -> None:
        """Format 3 had no survey once the settings were settled, and now they are still tested."""
        text = "; ".join(each for each in self.reasons if not each.startswith(_DISTORTIONS))
        self.findings = (finding("restored", text=text),) * bool(text)
        self.survey = self.survey or Progress(ticks=None)
        self.survey.sure = "cannot tell" not in text
