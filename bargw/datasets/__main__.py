"""``python -m bargw.datasets``: download the public data into the user's cache folder."""

import argparse
import os
import sys
from collections.abc import Sequence

from bargw import datasets
from bargw.datasets import wakamoto
from bargw.errors import BargwError


def main(argv: Sequence[str] | None = None) -> int:
    """Return 0 once every file is in place, 2 after a failure and 130 after Ctrl-C."""
    parser = argparse.ArgumentParser(prog="python -m bargw.datasets", description=__doc__)
    parser.add_argument("--url", default=wakamoto.URL, help="a mirror of the upstream data folder")
    url = parser.parse_args(argv).url.rstrip("/") + "/"
    name = wakamoto.NAME
    try:
        if os.environ.get("BARGW_DATA"):
            datasets.load(name)  # that folder is only ever read, so this just checks it
        else:
            from bargw.datasets.download import download

            download(url, datasets.checksums(name), datasets.folder(name))
    except BargwError as error:
        print(f"bargw: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("bargw: interrupted; run the command again to resume", file=sys.stderr)
        return 130
    print(f"{name} is complete and checked, in {datasets.folder(name)}")
    return 0


if __name__ == "__main__":
    raise SystemExit(main())
