"""``python -m bargw.datasets``: download the public data into the user's cache folder."""

import argparse
import os
from collections.abc import Sequence

from bargw import datasets
from bargw.datasets import wakamoto
from bargw.errors import exit_status


def main(argv: Sequence[str] | None = None) -> int:
    """Return 0 once every file is in place, 2 after a failure and 130 after Ctrl-C."""
    parser = argparse.ArgumentParser(prog="python -m bargw.datasets", description=__doc__)
    parser.add_argument("--url", default=wakamoto.URL, help="a mirror of the upstream data folder")
    url = parser.parse_args(argv).url.rstrip("/") + "/"
    return exit_status(lambda: _fetch(url), "interrupted; run the command again to resume")


def _fetch(url: str) -> None:
    name = wakamoto.NAME
    if os.environ.get("BARGW_DATA"):
        datasets.load(name)  # that folder is only ever read, so this just checks it
    else:
        from bargw.datasets.download import download

        download(url, datasets.checksums(name), datasets.folder(name))
    print(f"{name} is complete and checked, in {datasets.folder(name)}")


if __name__ == "__main__":
    raise SystemExit(main())
