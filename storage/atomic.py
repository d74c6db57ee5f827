"""Write files so that each appears whole or not at all."""

import contextlib
import os
import secrets
import shutil
from collections.abc import Mapping

from dqtree.storage.errors import InputError, cause_of
from dqtree.storage.sources import Location


def check_writable(location: Location) -> None:
    """Fail now, and not after the search."""
    path = os.path.realpath(location)
    folder = os.path.dirname(path)
    if _is_device(location):
        return
    if os.path.isdir(path):
        raise InputError(f"{location}: cannot write: it is a folder")
    if not os.path.isdir(folder):
        raise InputError(f"{location}: cannot write: its folder does not exist")
    if not os.access(folder, os.W_OK) or (os.path.exists(path) and not os.access(path, os.W_OK)):
        raise InputError(f"{location}: cannot write: permission denied")


def write_files(contents: Mapping[str, bytes]) -> None:
    """Replace the files only after all of them are written in full."""
    drafts: dict[str, str] = {}
    location = ""
    try:
        for location, content in contents.items():
            if _is_device(location):
                with open(location, "ab") as device:
                    device.write(content)
                continue
            path = os.path.realpath(location)
            drafts[location] = os.path.join(os.path.dirname(path), f".dqtree-{secrets.token_hex(8)}.part")
            with open(drafts[location], "xb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            if os.path.exists(path):
                shutil.copymode(path, drafts[location])
        for location, draft in drafts.items():
            os.replace(draft, os.path.realpath(location))
    except OSError as error:
        raise InputError(f"{location}: cannot write: {cause_of(error)}") from None
    finally:
        for draft in drafts.values():
            with contextlib.suppress(OSError):
                os.unlink(draft)


def _is_device(location: Location) -> bool:
    """Pipes and names such as /dev/stdout must be written to, never replaced."""
    if os.path.abspath(location).startswith(("/dev/std", "/dev/fd/", "/proc/self/fd/")):
        return True
    return os.path.exists(location) and not os.path.isfile(location) and not os.path.isdir(location)
