"""The stretches into which `kriging` cuts the past."""

from fou_stream.core.layout import MAX_ROWS

SINGLES = 8  # the first few are single samples
MAX_STRETCHES = SINGLES + 2 * MAX_ROWS
