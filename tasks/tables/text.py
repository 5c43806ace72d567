"""Turn a file's bytes into text, whatever program saved it."""

import codecs
import re
import unicodedata
from pathlib import Path

from sunworth.model.errors import InputError
from sunworth.tasks.tables.limits import MAX_FILE_MB, enforce

# UTF-32 comes first, because its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WESTERN = ("cp1252", "mac_roman", "cp850")
_WESTERN_SIGNS = frozenset("àáâãäåæçèéêëìíîïñòóôõöøùúûüßœ°º²³µ€£×·±©–—−‘’“”«»…\xa0")


def read_bytes(path: Path) -> bytes:
    """Read a whole file, or say plainly why it cannot be read."""
    path = Path(path)
    if path.is_dir():
        raise InputError(str(path), "This is a folder.", "Name a file in it.")
    try:
        enforce(path.name, path.stat().st_size / 1e6, MAX_FILE_MB, "MB")
        with path.open("rb") as file:
            # A pipe reports no size, so the read itself is bounded too.
            content = file.read(MAX_FILE_MB * 10**6 + 1)
    except FileNotFoundError:
        raise InputError(str(path), "There is no such file.", "Check the path.") from None
    except OSError as error:
        raise InputError(
            str(path),
            f"The file cannot be read ({error.strerror}).",
            "Close it in other programs, and check that you may read it.",
        ) from None
    enforce(path.name, len(content) / 1e6, MAX_FILE_MB, "MB")
    return content


def read_text(path: Path, encoding: str | None = None, setting: str = "") -> str:
    """Read a text file. `setting` is the key that a message offers for naming the encoding."""
    return decode(read_bytes(path), Path(path).name, encoding, setting)[0]


def decode(content: bytes, name: str, encoding: str | None, setting: str) -> tuple[str, list[str]]:
    """Give the text, with plain line ends and no byte-order mark, and a note if it was a guess."""
    mend = "Save it as UTF-8" + (f", or name its encoding in {setting}." if setting else ".")
    marked = next((codec for mark, codec in _MARKS if content.startswith(mark)), None)
    codec = marked or encoding or _find_unicode(content)
    notes = []
    if codec is None:
        codec = _guess_code_page(content)
        notes.append(f"{name} is not UTF-8, and was read as {codec}. Do names look wrong? {mend}")
    try:
        text = content.decode(codec)
    except LookupError:
        raise InputError(
            setting or name, f"'{codec}' is not an encoding.", "Use one such as utf-8 or cp1252."
        ) from None
    except UnicodeError:
        raise InputError(name, f"The file is not {codec} text.", mend) from None
    text = text.replace("\ufeff", "").rstrip("\x00\x1a")
    if re.search(r"[\x00-\x08]", text):
        raise InputError(name, "The file is not text.", "Unpack it, or save it as UTF-8 text.")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return unicodedata.normalize("NFC", text), notes


def _find_unicode(content: bytes) -> str | None:
    """Recognise UTF-8, and UTF-16 without its mark by the zero in every other byte."""
    start = content[:4096]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 > 4 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        content.decode("utf-8")
    except UnicodeDecodeError:
        return None
    return "utf-8"


def _guess_code_page(content: bytes) -> str:
    # Statistical detection is poor on a few accents among digits, so it is kept for files with
    # whole words in another script.
    start = content[:200_000]
    if re.search(rb"[\x80-\xff]{4}", start):
        from charset_normalizer import from_bytes

        words = b"\n".join(line for line in start.splitlines() if not line.isascii())
        if best := from_bytes(words).best():
            return best.encoding
    high = bytes(set(content) - set(range(128)))

    def count_likely(codec: str) -> int:
        signs = high.decode(codec, "replace")
        return -1 if "\ufffd" in signs else sum(sign.lower() in _WESTERN_SIGNS for sign in signs)

    return max(_WESTERN, key=count_likely)
