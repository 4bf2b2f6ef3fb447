"""Writing a user's files: only one of our own kind is replaced, and only once the new one is whole."""

import errno
import os
import re
import shutil
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import gettempdir
from typing import NamedTuple

from .errors import InputError

_HEAD_BYTES, _MOST_LINKS = 2**16, 40


class Kind(NamedTuple):
    """A kind of file. `start` is a pattern for its first bytes, as any release wrote them."""

    name: str
    start: bytes

    def includes(self, path: Path) -> bool:
        if not has_content(path):
            return False
        with path.open("rb") as file:
            return bool(re.match(self.start, file.read(_HEAD_BYTES), re.DOTALL))


def has_content(path: Path) -> bool:
    """Whether writing there would destroy something. Devices, pipes and open descriptors are only added to."""
    return path.is_file() and path.stat().st_size > 0 and _descriptor(path) is None


def require_replaceable(path: Path, kind: Kind, otherwise: str = "choose another name") -> None:
    """Call it before the work whose result goes to `path`."""
    if path.is_dir():
        raise InputError(f"{path} is a folder; {otherwise}")
    if has_content(path) and not kind.includes(path):
        raise InputError(f"{path} exists and is not {kind.name}, so it is not replaced; move it away, or {otherwise}")
    if has_content(path) and not os.access(path, os.W_OK):
        raise InputError(f"{path} is write-protected, so it is not replaced; move it away, or {otherwise}")


def write_text(path: Path, text: str) -> None:
    with replacing(path) as draft:
        draft.write_text(text, encoding="utf-8", errors="replace")


@contextmanager
def replacing(path: Path, like: Path | None = None) -> Iterator[Path]:
    """Gives an empty draft with the same suffix, which becomes `path` if the block ends well.

    Nest several to replace all or none. The mode and owner are those of the file replaced, or else of `like`.
    """
    descriptor, target = _descriptor(path), Path(os.path.realpath(path))
    is_stream = descriptor is not None or (path.exists() and not path.is_file())
    beside = not is_stream and (os.access(target.parent, os.W_OK) or not target.exists())
    draft = (target.parent if beside else Path(gettempdir())) / f".interqos-{os.urandom(6).hex()}{path.suffix[:16]}"
    model = next((each for each in (target, like) if beside and each and each.is_file()), None)
    try:
        draft.touch(0o666 if beside and not model else 0o600, exist_ok=False)
        yield draft
        if is_stream:
            _send(draft, path if descriptor is None else os.dup(descriptor))
        elif not (beside and _renamed(draft, target, model)):
            _overwrite(draft, target)
    except OSError as error:
        if error.errno and error.filename in (None, str(draft)):
            error.filename = str(path)
        raise
    finally:
        with suppress(OSError):
            draft.unlink()


def _descriptor(path: Path) -> int | None:
    """The open file that /dev/stdout or the like stands for, which a shell may have pointed at a regular file."""
    for _ in range(_MOST_LINKS):
        if path.name.isdecimal() and os.path.realpath(path.parent) == os.path.realpath("/dev/fd"):
            return int(path.name)
        if not path.is_symlink():
            return None
        path = path.parent / path.readlink()
    raise OSError(errno.ELOOP, os.strerror(errno.ELOOP), str(path))


def _send(draft: Path, stream: Path | int) -> None:
    with open(stream, "wb") as sink, draft.open("rb") as source:
        shutil.copyfileobj(source, sink)


def _renamed(draft: Path, target: Path, model: Path | None) -> bool:
    """False where the name is fixed: a file that is mounted into a container, or someone else's in /tmp."""
    with draft.open("r+b") as file:
        os.fsync(file.fileno())  # some file systems say only now that they are full
    if model and model.exists():
        old = model.stat()
        for owner in ((-1, old.st_gid), (old.st_uid, -1)) if hasattr(os, "chown") else ():
            with suppress(OSError):  # only root gives files away, and in a user namespace not even root
                os.chown(draft, *owner)
        with suppress(OSError):
            draft.chmod(stat.S_IMODE(old.st_mode))
    try:
        draft.replace(target)
    except OSError as error:
        if error.errno not in (errno.EBUSY, errno.EPERM, errno.EACCES) or not target.exists():
            raise
        return False
    return True


def _overwrite(draft: Path, target: Path) -> None:
    """The file grows to its new size first, so that a full disk shows before an old byte changes."""
    old_size, new_size = target.stat().st_size, draft.stat().st_size
    try:
        with target.open("ab") as file:
            file.write(bytes(max(new_size - old_size, 0)))
    except BaseException:
        os.truncate(target, old_size)
        raise
    with draft.open("rb") as source, target.open("r+b") as file:
        shutil.copyfileobj(source, file)
        file.truncate()
