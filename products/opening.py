"""From a path to open files: plain, gzipped, or inside a tar archive."""

import gzip
import re
import tarfile
import zlib
from collections.abc import Collection, Generator, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import IO

from ghgval.products.binaryfile import ClassicNetcdfFile, Hdf5File
from ghgval.products.datafile import DataFile
from ghgval.products.errors import InputError
from ghgval.products.textfile import decode, plain_table
from ghgval.products.textheaders import ames_table, noaa_table

MAX_UNPACKED_BYTES = 4 * 2**30
_GZIP = b"\x1f\x8b"
_DAMAGE = (OSError, EOFError, zlib.error, tarfile.TarError)


def open_files(path: Path, header_names: Collection[str]) -> Generator[DataFile, None, None]:
    """Yield the file, or each member of an archive, and close it when the caller moves on.

    Archives are read in memory. `header_names` helps to find the header line of a text table.
    """
    contents = _contents(path)
    while True:
        label = str(path)
        try:
            entry = next(contents, None)
            if entry is None:
                return
            label, content, start = entry
            file = _open(label, content, start, header_names)
        except FileNotFoundError as error:
            raise InputError(f"{label}: there is no such file. Check the path.") from error
        except (IsADirectoryError, PermissionError) as error:
            if error.filename == str(path):
                raise InputError(f"{label}: {error.strerror}. Give a readable file.") from error
            raise _damaged(label, error) from error
        except _DAMAGE as error:
            raise _damaged(label, error) from error
        with closing(file):
            yield file


@contextmanager
def open_single(path: Path, header_names: Collection[str] = ()) -> Iterator[DataFile]:
    """Open a file that is not an archive."""
    with closing(open_files(path, header_names)) as files:
        file = next(files, None)
        if file is None or file.label != str(path):
            raise InputError(f"{path}: it is an archive. Unpack it first.")
        yield file


def _damaged(label: str, error: Exception) -> InputError:
    return InputError(f"{label}: it is cut short or damaged ({error}). Get the file again.")


def _contents(path: Path) -> Iterator[tuple[str, Path | bytes, bytes]]:
    """The label, content and first bytes of each file in `path`."""
    with path.open("rb") as plain:
        packed = plain.read(2) == _GZIP
    with gzip.open(path) if packed else path.open("rb") as stream:
        start = stream.read(512)
        if start[257:262] != b"ustar" and path.suffix != ".tar":
            yield str(path), start + _read_limited(stream, path) if packed else path, start
            return
    with tarfile.open(path) as archive:
        for member in archive:
            content = archive.extractfile(member) if member.isfile() else None
            if content is not None:
                data = _read_limited(content, path)
                if data.startswith((Hdf5File.SIGNATURE, *ClassicNetcdfFile.SIGNATURE)) or (
                    member.name.lower().endswith((".h5", ".nc", ".nc4", ".csv", ".ict"))
                    and not Path(member.name).name.startswith("._")
                ):
                    yield f"{path}/{member.name}", data, data[:512]


def _read_limited(stream: IO[bytes] | gzip.GzipFile, path: Path) -> bytes:
    parts: list[bytes] = []
    while part := stream.read(2**24):
        parts.append(part)
        if len(parts) * 2**24 > MAX_UNPACKED_BYTES:
            raise InputError(f"{path}: a file in it is over 4 GiB. Unpack it first.")
    return b"".join(parts)


def _open(label: str, content: Path | bytes, start: bytes, names: Collection[str]) -> DataFile:
    if not start:
        raise InputError(f"{label}: it is empty. Get the file again.")
    if start.startswith(Hdf5File.SIGNATURE):
        return Hdf5File(label, content)
    if start.startswith(ClassicNetcdfFile.SIGNATURE):
        return ClassicNetcdfFile(label, content)
    text = decode(content if isinstance(content, bytes) else content.read_bytes())
    if re.match(r"\s*<(!doctype|html|head|\?xml)", text, re.IGNORECASE):
        raise InputError(f"{label}: it is a web page, perhaps a login page. Get the data again.")
    if "\0" in text[:4096]:
        raise InputError(f"{label}: it is not netCDF, HDF5, tar or text. Save it as CSV or netCDF.")
    lines = text.split("\n")
    return ames_table(label, lines) or noaa_table(label, lines) or plain_table(label, lines, names)
