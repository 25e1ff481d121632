"""Text in any usual encoding, as UTF-8 with plain line ends."""

import codecs
import re

from fishinfer.tracks.io.log import Log, NotTracks

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Bytes that are not UTF-8, as "surrogateescape" keeps them, and what they are in Windows-1252.
_WESTERN = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
_OTHER_SCRIPTS = ["cp1251", "cp1253", "gb18030", "cp932", "cp949", "big5"]
_SAMPLE = 1 << 16


def plain_text(data: bytes, log: Log) -> bytes:
    if wide := _wide_encoding(data):
        # An incremental decoder leaves out a last character that was cut in two.
        data = codecs.getincrementaldecoder(wide)("replace").decode(data).encode()
    data = data.removeprefix(codecs.BOM_UTF8).rstrip(b"\0\x1a")
    sample = data[:_SAMPLE]
    if len(re.findall(rb"[\x00-\x08\x0e-\x1a]", sample)) > 0.02 * len(sample) + 2:
        raise log.error(
            "this is neither a table nor a tracker file that fishinfer knows. "
            "Export the tracks from the tracker, as CSV if in doubt.",
            NotTracks,
        )
    if not data.isascii():
        data = _as_utf8(data, log)
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    start = data[:200]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > 0.35 * len(start) and min(even, odd) < 0.05 * len(start):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _as_utf8(data: bytes, log: Log) -> bytes:
    try:
        codecs.getincrementaldecoder("utf-8")().decode(data)
    except UnicodeDecodeError:
        encoding = _other_script(data[:_SAMPLE])
    else:
        return data if data[-1] < 128 else data.decode(errors="replace").encode()
    # A few words of one script can pass for another's, so that guess deserves a warning.
    (log.warn if encoding else log.note)(
        f"The text is not UTF-8 and was read as {encoding or 'Windows-1252'}. "
        "If names look wrong, save it as UTF-8."
    )
    if encoding:
        return data.decode(encoding, "replace").encode()
    return data.decode("utf-8", "surrogateescape").translate(_WESTERN).encode()


def _other_script(sample: bytes) -> str | None:
    """Western text has lone accents. Only whole words outside ASCII are worth a detector."""
    if not re.search("[\udc80-\udcff]{3}", sample.decode("utf-8", "surrogateescape")):
        return None
    from charset_normalizer import from_bytes

    words = b" ".join(re.findall(rb"[\x80-\xff][\x40-\xff ]*", sample[: sample.rfind(b"\n")]))
    match = from_bytes(words, cp_isolation=_OTHER_SCRIPTS).best()
    return match.encoding if match else None
