"""Write a file whole or not at all."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from bargw.errors import BargwError


@contextmanager
def whole_file(path: str | Path) -> Iterator[TextIO]:
    """Open a UTF-8 draft that replaces `path` only when the block ends without an error."""
    target = Path(path).resolve()
    # A device or pipe cannot be replaced, and holds nothing to lose.
    is_stream = target.exists() and not target.is_file()
    draft = Path(path) if is_stream else target.with_name(f".bargw-{secrets.token_hex(6)}")
    try:
        with draft.open("w", encoding="utf-8", newline="") as stream:
            yield stream
        if not is_stream:
            os.replace(draft, target)
    except OSError as error:
        raise BargwError(f"cannot write {path}: {error.strerror}") from error
    finally:
        if not is_stream and draft.exists():
            draft.unlink()
