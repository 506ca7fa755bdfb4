"""Reading saved results, and writing a file that appears whole or not at all."""

import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from secrets import token_hex
from typing import Any

from emsactors.domain.errors import InputError


def write_atomically(path: Path, content: bytes) -> None:
    partial = path.with_name(f".partial-{token_hex(4)}")
    try:
        partial.write_bytes(content)
        partial.replace(path)
    except OSError as error:
        raise InputError(
            f"{path} could not be written: {error.strerror}. Check that its folder exists and "
            "may be written to, and that no other program holds the file."
        ) from None
    finally:
        with suppress(OSError):
            partial.unlink()


@contextmanager
def reading(path: Path) -> Iterator[Any]:
    """Yields a file's JSON. A key or a type that is wrong inside the block is the file's fault."""
    try:
        yield json.loads(path.read_bytes())
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Run it again.") from None
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        cause = f"it has no {error}" if isinstance(error, KeyError) else error
        raise InputError(f"{path} is damaged: {cause}. Run it again.") from None
