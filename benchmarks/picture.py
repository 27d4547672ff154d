"""The README's picture of the demo's page. `python -m benchmarks.picture [OUT.png]`."""

import re
import sys
import tempfile
import time
from pathlib import Path

from tests.browser import Browser
from tests.helpers import FOU_STREAM
from tests.servers import Process

SECONDS = 15


def main(out="docs/page.png"):
    with tempfile.TemporaryDirectory() as folder:
        demo, browser = (
            Process([*FOU_STREAM, "demo", "--listen", ":0"], Path(folder, "log")),
            Browser(),
        )
        try:
            url = demo.until(lambda: re.search(r"live page at (\S+)", demo.log()))[1]
            browser.emulate(1400, 1010)
            browser.get(f"{url}#stream=drifting")
            time.sleep(SECONDS)
            browser.save_screenshot(out)
        finally:
            browser.kill()
            demo.kill()


if __name__ == "__main__":
    main(*sys.argv[1:])
