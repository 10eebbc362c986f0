"""Read files within limits, and write them whole or not at all."""

import os
import shutil
import stat
import uuid
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from io import BytesIO
from pathlib import Path

from rhfs.errors import InputError, within
from rhfs.limits import check_limit

MAX_FILE_BYTES = 1_000_000_000  # JSON, and .npz packed or unpacked
MAX_TEXT_BYTES = 100_000_000  # CSV and benchmark text
MAX_WORKBOOK_BYTES = 250_000_000  # packed or unpacked

AnyPath = str | os.PathLike[str]


def as_path(path: AnyPath) -> Path:
    """A Path, from anything that names a file."""
    if not isinstance(path, str | os.PathLike) or not os.fspath(path) or "\0" in str(path):
        raise InputError(f"path must be the name of a file, not {path!r:.60}")
    return Path(os.path.expanduser(path))  # noqa: PTH111 (Path's own raises on an unknown user)


@contextmanager
def os_errors(path: Path, verb: str) -> Iterator[None]:
    """Turn the system's refusal to `verb` a file into an InputError."""
    try:
        yield
    except (OSError, UnicodeEncodeError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: cannot {verb} it: {reason}") from None


def read_bytes(path: AnyPath, limit: int = MAX_FILE_BYTES) -> bytes:
    """All of a file that is neither empty nor longer than `limit` bytes."""
    path = as_path(path)
    with os_errors(path, "read"):
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise InputError(f"{path}: cannot read it: it is not an ordinary file")
        with within(path):
            check_limit("bytes", status.st_size, limit)
        data = path.read_bytes()
    if not data or data.isspace():
        raise InputError(f"{path}: the file is empty")
    return data


def opening(path: Path, size: int = 4096) -> bytes:
    """The first bytes of a file, to tell its format by; none if it is no ordinary file."""
    with os_errors(path, "read"), path.open("rb") if path.is_file() else BytesIO() as file:
        return file.read(size)


@contextmanager
def damage_reported(kind: str) -> Iterator[None]:
    """Zip and array parsers raise a dozen types of error on bad bytes; all mean one thing."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise InputError(f"it is damaged, cut short or not {kind} ({error!s:.200})") from None


def open_zip(data: bytes, limit: int) -> zipfile.ZipFile:
    """An archive whose members unpack to at most `limit` bytes. Call in `damage_reported`."""
    archive = zipfile.ZipFile(BytesIO(data))
    members = archive.infolist()
    check_limit("unpacked bytes", sum(member.file_size for member in members), limit)
    # Only these two methods are unpacked a piece at a time, up to the declared size.
    if any(m.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for m in members):
        raise InputError("it is packed by a method other than deflate")
    return archive


def unpacked_size(path: Path) -> int:
    with os_errors(path, "read"), zipfile.ZipFile(path) as archive:
        return sum(member.file_size for member in archive.infolist())


def zips_one_file(path: Path) -> bool:
    with suppress(Exception), zipfile.ZipFile(path) as archive:
        return len(archive.infolist()) == 1
    return False


def read_unzipped(path: Path, limit: int) -> bytes:
    """All of a file, or of the one file that it has zipped."""
    data = read_bytes(path, limit)
    if not zips_one_file(path):
        return data
    with within(path), damage_reported("a zip file"):
        archive = open_zip(data, limit)
        return archive.read(archive.infolist()[0])


def check_writable(path: AnyPath) -> None:
    """Raise InputError now if `atomic_path` could not write this file later."""
    path = as_path(path)
    with os_errors(path, "write"):
        _new_sibling(path).unlink()


@contextmanager
def atomic_path(path: AnyPath) -> Iterator[Path]:
    """Yield an empty temporary file with the same suffix, which replaces `path` on success."""
    path = as_path(path)
    with os_errors(path, "write"):
        temporary = _new_sibling(path)
        try:
            yield temporary
            with temporary.open("rb+") as file:
                os.fsync(file.fileno())
            with suppress(FileNotFoundError):
                shutil.copymode(path, temporary)
            temporary.replace(os.path.realpath(path))
        except InputError as error:  # The block may have had an atomic write of its own.
            raise InputError(str(error).replace(str(temporary), str(path))) from None
        finally:
            temporary.unlink(missing_ok=True)


def write_whole(path: AnyPath, content: str | bytes) -> None:
    """Write a file atomically; text as UTF-8."""
    with atomic_path(path) as temporary:
        temporary.write_bytes(content.encode() if isinstance(content, str) else content)


def _new_sibling(path: Path) -> Path:
    target = Path(os.path.realpath(path))  # Write through a link, not over it.
    if target.exists() and not target.is_file():
        kind = "a folder" if target.is_dir() else "not an ordinary file"
        raise InputError(f"{path}: cannot write it: it is {kind}")
    if target.exists() and not os.access(target, os.W_OK):
        raise InputError(f"{path}: cannot write it: it is read-only")
    if not target.parent.is_dir():
        raise InputError(f"{path}: cannot write it: there is no folder {path.parent}")
    sibling = target.with_name(f".rhfs-{uuid.uuid4().hex[:12]}{path.suffix}")
    sibling.touch(exist_ok=False)
    return sibling
