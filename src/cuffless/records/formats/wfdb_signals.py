"""The samples of one WFDB signal file, also where the header's length is absent or wrong."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from fractions import Fraction
from pathlib import Path
from tempfile import TemporaryDirectory

import wfdb
from numpy.typing import NDArray

from cuffless.records.formats.wfdb_header import mended_header
from cuffless.records.record import check_size

_FLAC = ("508", "516", "524")
# From the WFDB Applications Guide, signal(5).
_BYTES_PER_SAMPLE = {
    **dict.fromkeys(("8", "80"), Fraction(1)),
    **dict.fromkeys(("310", "311"), Fraction(4, 3)),
    "212": Fraction(3, 2),
    **dict.fromkeys(("16", "61", "160"), Fraction(2)),
    "24": Fraction(3),
    "32": Fraction(4),
}


def read_signal_file(
    path: Path, file: Path, header: wfdb.Record, channels: list[int], claimed: int | None
) -> tuple[int, list[NDArray]]:
    """The number of whole frames that `file` really holds, and its `channels` in physical units."""
    first = header.file_name.index(file.name)
    stored = _count_frames(file, header)
    frames = max(0, min(stored, claimed or stored))
    if not frames:
        return 0, []
    check_size(str(file), frames * header.samps_per_frame[first], header.fs * header.samps_per_frame[first])
    # rdrecord trusts the header's length: it needs one, and reads a skewed signal ahead as far as that allows.
    trusted = frames == header.sig_len or (header.sig_len and not any(header.skew))
    with (
        nullcontext(path)
        if trusted and not mended_header(path)
        else _with_length(path, file, header, frames) as sound
    ):
        name = str(sound.absolute().with_suffix(""))
        return frames, wfdb.rdrecord(name, sampto=frames, channels=channels, smooth_frames=False).e_p_signal


def _count_frames(file: Path, header: wfdb.Record) -> int:
    in_file = [index for index, name in enumerate(header.file_name) if name == file.name]
    fmt, offset = header.fmt[in_file[0]], header.byte_offset[in_file[0]] or 0
    if fmt in _FLAC:
        return (_count_flac_samples(file) - offset) // header.samps_per_frame[in_file[0]]
    width = sum(header.samps_per_frame[index] for index in in_file)
    return int((file.stat().st_size - offset) / (_BYTES_PER_SAMPLE[fmt] * width))


@contextmanager
def _with_length(path: Path, file: Path, header: wfdb.Record, frames: int) -> Iterator[Path]:
    """A temporary header that states the true length, with the signal file beside it."""
    lines = [line.strip() for line in path.read_bytes().decode("ascii", "ignore").splitlines()]
    signals = [line for line in lines if line and not line.startswith("#")][1:]
    with TemporaryDirectory() as folder:
        try:
            Path(folder, file.name).symlink_to(file.absolute())
        except OSError:  # Windows lets few users make links.
            shutil.copyfile(file, Path(folder, file.name))
        mended = Path(folder, "mended.hea")
        mended.write_text("\n".join([f"mended {len(signals)} {header.fs} {frames}", *signals]))
        yield mended


def _count_flac_samples(file: Path) -> int:
    """A truncated file still states its full length, so one whose end is unreadable is decoded to count."""
    import soundfile

    with file.open("rb") as stream, soundfile.SoundFile(stream) as sound, suppress(RuntimeError):
        sound.seek(max(0, sound.frames - 1))
        if len(sound.read(1, dtype="int16")):
            return sound.frames
    count = 0
    with file.open("rb") as stream, soundfile.SoundFile(stream) as sound, suppress(RuntimeError):
        while block := len(sound.read(1024, dtype="int16")):
            count += block
    return count
