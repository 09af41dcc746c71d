"""Fetch a data set's raw files. This is the only module of bargw that uses the network."""

import sys
import time
from collections.abc import Mapping
from pathlib import Path

from bargw.errors import BargwError, require

pooch = require("pooch", "data")
requests = require("requests", "data")
tqdm = require("tqdm", "data").tqdm

ATTEMPTS = 5
LONGEST_WAIT = 120.0
BUSY = {408, 429, 500, 502, 503, 504}


def download(url: str, checksums: Mapping[str, str], folder: Path, first_wait: float = 2.0) -> int:
    """Fetch each file that is absent or damaged, and return how many that was.

    A file takes its place only once its SHA-256 is right, so a second run resumes after the last
    whole file. Waits double from `first_wait` seconds, unless a busy host asks for longer.
    """
    pooch.get_logger().setLevel("WARNING")  # its line for each file would break up the bar
    try:
        wanted = [
            path
            for path, checksum in checksums.items()
            if not (folder / path).is_file() or pooch.file_hash(folder / path) != checksum
        ]
        total = len(checksums)
        with tqdm(total=total, initial=total - len(wanted), unit="file") as progress:
            for path in wanted:
                _fetch(url + path, checksums[path], folder / path, first_wait)
                progress.update()
    except OSError as error:
        raise BargwError(f"cannot write to {folder}: {error.strerror}") from error
    return len(wanted)


def _fetch(url: str, checksum: str, target: Path, wait: float) -> None:
    for attempt in range(1, ATTEMPTS + 1):
        try:
            pooch.retrieve(url, f"sha256:{checksum}", target.name, target.parent)
            return
        except requests.HTTPError as error:
            status, asked = (
                error.response.status_code,
                error.response.headers.get("Retry-After", ""),
            )
            problem = f"the host answered {status} {error.response.reason}"
            if status not in BUSY:
                break
            wait = max(wait, float(asked) if asked.isdecimal() else 0)
        except requests.RequestException:
            problem = "the connection failed or broke off"
        except ValueError:
            problem = "what arrived has the wrong SHA-256"
        if attempt == ATTEMPTS or wait > LONGEST_WAIT:
            break
        tqdm.write(f"{target.name}: {problem}; trying again in {wait:g} s", file=sys.stderr)
        time.sleep(wait)
        wait *= 2
    raise BargwError(
        f"cannot download {url}: {problem}. The files fetched so far are kept: "
        "run the command again later to resume"
    )
