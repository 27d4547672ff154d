"""The `plan` command. It says what the scenarios of each stream do."""

import dataclasses
from collections.abc import Sequence

from fou_stream.analysis import planning, quantities
from fou_stream.analysis.prose import plans
from fou_stream.analysis.prose.names import printable
from fou_stream.analysis.prose.tables import cut
from fou_stream.cli import display, records
from fou_stream.cli.arguments import Flags
from fou_stream.core.declaration import number

_MOST_DRAWN, _NAME = 8, 120  # streams, and columns


def run(files: Sequence[str], flags: Flags) -> None:
    names = [field.name for field in dataclasses.fields(planning.Questions)]
    questions = planning.Questions(**{name: flags[name] for name in names})
    _check(questions)
    feed, results, blocks, said = records.read(files, flags)
    for line in feed.notes.omissions():
        display.say(line)
    found, notes = list[planning.Plan](), {}
    for result in results:
        plan = planning.plan(result, questions, bool(flags["plot"]) and len(found) < _MOST_DRAWN)
        own = [note for note in result.notes() if note.about != "effect" and note not in said]
        notes[result.name] = [str(note) for note in (*own, *plans.notes(plan))]
        found += [plan] * bool(plan.fan.size)
        if flags["json"]:
            display.print_json(plans.as_json(plan))
        else:
            first, *rest = plans.sentences(plan)
            print(
                f"{cut(printable(result.name), _NAME)}: {first}",
                *(f"  {x}" for x in rest),
                sep="\n",
                flush=True,
            )
    display.say_once(notes)
    records.require_an_estimate(feed, results)
    if flags["plot"] and found:
        from fou_stream.analysis.plots.fan import draw

        if len(results) > len(found):
            display.say(f"the picture shows {len(found)} of {len(results):,} streams")
        records.save(draw(found, blocks), flags["plot"])


def _check(questions: planning.Questions) -> None:
    """Before the record is read, which may take long."""
    planning.check_ahead(questions.ahead)
    number("--overflow", questions.overflow, 0, 1)
    for name in ("reach", "buffer", "capacity", "cost"):
        if (text := getattr(questions, name)) is not None:
            size, *_ = quantities.parse(text, f"--{name}")
            number(f"--{name}", size, -1e100 * (name == "reach") + 0.0, 1e100)
