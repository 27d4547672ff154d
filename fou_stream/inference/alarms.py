"""Where pickles of release 1.0 look for `Alarm`."""

from importlib import import_module


def __getattr__(name: str) -> object:
    return getattr(import_module("fou_stream.detection.alarms"), name)
