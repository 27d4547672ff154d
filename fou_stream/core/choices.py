"""The words that settings choose from. The command line's help reads them without loading NumPy."""

from typing import Literal

Kind = Literal["level", "price", "increment", "counter", "event"]
Method = Literal["multiscale", "two_scale"]
