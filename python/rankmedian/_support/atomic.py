"""Write a file as `open` would, but so that a failure leaves the old one whole."""

import contextlib
import errno
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

_MOST_LINKS = 40
#: A folder, an owner or a mount can forbid replacing a file that can still be written.
_CANNOT_REPLACE = (errno.EACCES, errno.EPERM, errno.EROFS, errno.EBUSY)


@contextlib.contextmanager
def atomic_writer(path: Path) -> Iterator[BinaryIO]:
    """A file's contents change only if the block ends without an exception.

    A pipe, a device or an open descriptor such as /dev/stdout is written as the block goes.
    """
    target = _follow_links(path)
    draft = target.parent / f".{target.name[:50]}.{os.urandom(4).hex()}.tmp"
    try:
        with _writer(target, draft) as stream:
            yield stream
    except OSError as error:
        if error.errno and error.filename in (None, str(draft), str(target)):
            error.filename = str(path)
        raise
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def _writer(target: Path, draft: Path) -> contextlib.AbstractContextManager[BinaryIO]:
    if (descriptor := _descriptor(target)) is not None:
        # Opening it anew would lose its place in the file, and its appending.
        if sys.stdout:
            sys.stdout.flush()
        return os.fdopen(os.dup(descriptor), "wb")
    if not target.exists():
        return _renaming(draft.open("xb"), draft, target)
    if not target.is_file():
        return target.open("wb")
    target.open("ab").close()  # A rename asks only the folder, so ask the file too.
    stream = _open_like(draft, target) if target.stat().st_nlink == 1 else None
    return _renaming(stream, draft, target) if stream else _copying(target)


def _descriptor(path: Path) -> int | None:
    """The number of the open file that `path` stands for, as /dev/fd/3 does."""
    folders = map(os.path.realpath, ("/dev/fd", "/proc/self/fd", "/proc/thread-self/fd"))
    listed = path.name.isdecimal() and os.path.realpath(path.parent) in folders
    return int(path.name) if listed and path.exists() else None


def _follow_links(path: Path) -> Path:
    """Where a chain of links ends, whether or not a file is there. It stops at a descriptor."""
    target = path
    for _ in range(_MOST_LINKS):
        if not target.is_symlink() or _descriptor(target) is not None:
            return target
        target = target.parent / target.readlink()
    raise OSError(errno.ELOOP, os.strerror(errno.ELOOP), str(path))


def _open_like(draft: Path, target: Path) -> BinaryIO | None:
    """A new file with the owner and mode of `target`, or None if that is forbidden."""
    try:
        with contextlib.ExitStack() as on_failure:
            stream = on_failure.enter_context(draft.open("xb"))
            old, new = target.stat(), draft.stat()
            if (old.st_uid, old.st_gid) != (new.st_uid, new.st_gid):
                os.fchown(stream.fileno(), old.st_uid, old.st_gid)
            shutil.copymode(target, draft)
            on_failure.pop_all()
    except OSError as error:
        if error.errno not in _CANNOT_REPLACE:
            raise
        return None
    return stream


@contextlib.contextmanager
def _renaming(stream: BinaryIO, draft: Path, target: Path) -> Iterator[BinaryIO]:
    with stream:
        yield stream
        stream.flush()
        os.fsync(stream.fileno())
    try:
        draft.replace(target)
    except OSError as error:
        if error.errno not in _CANNOT_REPLACE:
            raise
        shutil.copyfile(draft, target)


@contextlib.contextmanager
def _copying(target: Path) -> Iterator[BinaryIO]:
    with tempfile.TemporaryFile() as stream:
        yield stream
        stream.seek(0)
        with target.open("wb") as old:
            shutil.copyfileobj(stream, old)
