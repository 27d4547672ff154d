"""The spelt-out signatures, the flags and the config all follow the one declaration."""

import inspect
import re

import pytest
import typer

from benchmarks import tuning
from fou_stream import FOU, FOUFeatures, FOUForecaster, Hurst, HurstDrift, Pair
from fou_stream.cli.main import app
from fou_stream.core.declaration import declared
from fou_stream.core.settings import Settings
from fou_stream.detection.settings import DriftSettings
from fou_stream.inference.options import Options
from fou_stream.survey.profile import Profile
from tests.helpers import ROOT

# What takes settings, their groups, those it has no use for, and its own further parameters.
RIVER = (
    (Settings, Options),
    {"mean", "max_gap", "confidence", "scales", "consecutive", "time_unit", "timezone"},
)
OF_ONE_SERIES = {"mean", "spikes", "period", "timezone", "log", "counter_bits", "marker", "filled"}
SIGNATURES = [
    (FOU, (Settings,), set(), set()),
    (FOU.estimate, (Options,), set(), {"self"}),
    (Pair, (Settings,), OF_ONE_SERIES, set()),
    (Pair.estimate, (Options,), set(), {"self"}),
    (
        HurstDrift,
        (Settings, DriftSettings),
        {"window", "halflife", "filter", "mean", "refit_every"},
        set(),
    ),
    (FOUForecaster, RIVER[0], RIVER[1] | {"method", "recent"}, set()),
    (Hurst, RIVER[0], RIVER[1] | {"refit_every"}, {"every", "name"}),
    (FOUFeatures, RIVER[0], RIVER[1] | {"refit_every"}, {"every", "on", "by"}),
]


@pytest.mark.parametrize(("function", "groups", "unused", "own"), SIGNATURES)
def test_a_signature_has_the_declared_names_and_defaults(function, groups, unused, own):
    parameters = inspect.signature(function).parameters
    assert {name: p.default for name, p in parameters.items() if name not in own} == {
        name: setting.default for name, setting in declared(*groups).items() if name not in unused
    }


@pytest.mark.parametrize("kind", [Hurst, FOUFeatures, FOUForecaster, HurstDrift])
def test_a_river_class_keeps_each_argument_under_its_name(kind):
    made = kind()
    assert all(hasattr(made, name) for name in inspect.signature(kind).parameters)


@pytest.mark.parametrize("command", ["watch", "serve"])
def test_every_setting_is_a_flag_and_a_config_key(command):
    settings = declared(Settings, Options, DriftSettings)
    flags = {p.name: p.help for p in typer.main.get_command(app).commands[command].params[1:]}
    assert all(flags[name].startswith(setting.help) for name, setting in settings.items())
    assert {name: getattr(Profile(), name) for name in Profile.__struct_fields__} == {
        name: setting.default for name, setting in settings.items()
    } | {"auto": (), "recent": None}  # which is on for live streams, and off for files


def test_each_statistical_choice_names_the_benchmark_cell_that_needs_it():
    constants = re.findall(r"(?m)^(\w+) = ", (ROOT / "fou_stream/inference/tuning.py").read_text())
    named = tuning.named_cells()
    assert set(constants) == set(named) == set(tuning.OFF)
    assert {cell for cell, _ in named.values()} <= set(tuning.cells())
