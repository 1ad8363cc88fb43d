"""Find a text file's encoding: by its mark, as UTF-8, by its declaration, or by a guess."""

import codecs
import re
from contextlib import suppress

_UTF16_SAMPLE_BYTES = 400
_UTF16_ZERO_SHARE = 0.7
# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}

WESTERN = "cp1252"
# The code pages that a guess chooses from, likeliest first, and what a note calls them.
CODE_PAGES = {
    WESTERN: "Windows-1252",
    "gb18030": "Chinese GB 18030",
    "cp932": "Japanese Shift JIS",
    "cp1251": "Cyrillic Windows-1251",
    "euc_jp": "Japanese EUC-JP",
    "big5": "Chinese Big5",
    "cp949": "Korean EUC-KR",
    "koi8_r": "Cyrillic KOI8-R",
    "cp866": "Cyrillic DOS 866",
}
# Words of our users' tables. One of them settles what statistics cannot, in a short file.
_TELLTALES = re.compile(
    "经度|纬度|小区|基站|时间|中国|經度|緯度|基地台|時間|経度|時刻|日時|基地局|東京|위도|경도|시간"
    "|широта|долгота|время|оператор|адрес|станци|москва|скорость"
)
_LEGACY_FAULT_SHARE = 0.25  # Fewer faults than this are stray bytes in a UTF-8 file.
_ORDINARY_SHARE = 0.7
_FEWEST_WORDS_FOR_STATISTICS = 20
# Each standard keeps its everyday characters together, so their first byte tells them.
_COMMON_LEAD_BYTES = {
    "gb18030": range(0xB0, 0xD8),
    "cp932": range(0x81, 0x99),
    "big5": range(0xA4, 0xC7),
    "euc_jp": range(0xA1, 0xD0),
    "cp949": range(0xB0, 0xC9),
}
_CYRILLIC_WORD = "[«№]?([А-ЯЁЄІЇ]?[а-яёєії]*|[А-ЯЁЄІЇ]+)»?"
# Shift JIS starts its characters with these, and their second byte is often an ASCII letter.
_SHIFT_JIS_AS_WESTERN = "[ƒ‚ˆ‰‹ŒŽ•˜].[ƒ‚ˆ‰‹ŒŽ“”•˜]"
_SAMPLE_BYTES = 2**16
_XML_DECLARATION = rb"""\s*<\?xml[^>]*?encoding\s*=\s*["']([\w.-]+)"""
# Windows writes its own supersets under these names.
_SUPERSETS = {"shift_jis": "cp932", "gb2312": "gb18030", "gbk": "gb18030", "iso8859-1": WESTERN}


def text_codec(name: str) -> str | None:
    """Python's name of an encoding; None if there is no such encoding of text."""
    try:
        b"\xff\xfe\0\0".decode(name, errors="replace")
        known_as = codecs.lookup(name.lower()).name
    except (LookupError, ValueError):
        return None
    return _SUPERSETS.get(known_as, known_as)


def marked_encoding(start: bytes) -> str | None:
    """The kind of Unicode that a file's first bytes show."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if start.startswith(mark):
            return encoding
    even_bytes = start[0:_UTF16_SAMPLE_BYTES:2]
    odd_bytes = start[1:_UTF16_SAMPLE_BYTES:2]
    if _is_utf16(high_bytes=odd_bytes, low_bytes=even_bytes):
        return "utf-16-le"
    if _is_utf16(high_bytes=even_bytes, low_bytes=odd_bytes):
        return "utf-16-be"
    return None


def _is_utf16(high_bytes: bytes, low_bytes: bytes) -> bool:
    """A table is mostly ASCII, whose high bytes in UTF-16 are zero."""
    return high_bytes.count(0) > _UTF16_ZERO_SHARE * len(high_bytes) and 0 not in low_bytes


def declared_encoding(start: bytes) -> str | None:
    """That of an XML declaration, unless it is Unicode, which the bytes show for themselves."""
    declaration = re.match(_XML_DECLARATION, start)
    if not declaration:
        return None
    encoding = text_codec(declaration[1].decode())
    if encoding is None or encoding.startswith(("utf", "ascii")):
        return None
    return encoding


class Utf8Check:
    """Counts how many of a file's non-ASCII characters fail to decode as UTF-8."""

    def __init__(self) -> None:
        self._decoder = codecs.getincrementaldecoder("utf-8")("surrogateescape")
        self._non_ascii = 0
        self._faults = 0
        self.sample = b""  # Whole lines that are not ASCII.

    def add(self, block: bytes) -> None:
        if block.isascii():
            return
        text = self._decoder.decode(block)
        self._non_ascii += len(text) - len(text.encode("ascii", "ignore"))
        self._faults += len(text) - len(text.encode("utf-8", "ignore").decode())
        if len(self.sample) < _SAMPLE_BYTES:
            self._add_to_sample(block)

    def _add_to_sample(self, block: bytes) -> None:
        lines = block.splitlines(keepends=True)
        if self.sample or len(block) > _SAMPLE_BYTES:
            lines = lines[bool(self.sample) : -1] or lines  # A block's ends can split a character.
        for line in lines:
            if not line.isascii() and len(self.sample) < _SAMPLE_BYTES:
                self.sample += line[:_SAMPLE_BYTES]

    @property
    def has_failed(self) -> bool:
        return self._faults > _LEGACY_FAULT_SHARE * self._non_ascii

    @property
    def has_passed(self) -> bool:
        """Whether there is more than ASCII, and it is UTF-8."""
        return self._non_ascii > 0 and not self.has_failed


def guess_code_page(sample: bytes) -> str:
    """One of `CODE_PAGES`, for text that is not Unicode."""
    readings = {}
    for code_page in CODE_PAGES:
        with suppress(UnicodeDecodeError):
            readings[code_page] = sample.decode(code_page)
    for code_page, text in readings.items():
        if _TELLTALES.search(text.lower()):
            return code_page
    plausible = [name for name, text in readings.items() if _is_plausible(text, name)]
    if WESTERN in plausible or not plausible:
        return WESTERN
    words = set(re.findall(rb"[^\s,;|0-9.]*[\x80-\xff][^\s,;|0-9.]*", sample))
    if len(plausible) == 1 or len(words) < _FEWEST_WORDS_FOR_STATISTICS:
        return plausible[0]

    import charset_normalizer  # Needed only for such files.

    best = charset_normalizer.from_bytes(b" ".join(sorted(words)), cp_isolation=plausible).best()
    return best.encoding if best else plausible[0]


def _is_plausible(text: str, code_page: str) -> bool:
    """Whether most of what is not ASCII looks like ordinary writing in that code page."""
    runs = re.findall(r"[^\x00-\x7f]+", text)
    if code_page == WESTERN:
        # Accents and signs stand alone or in pairs among ASCII. Other scripts make long runs.
        is_ordinary = [len(run) == 1 or (len(run) == 2 and run.isalpha()) for run in runs]
        if re.search(_SHIFT_JIS_AS_WESTERN, text):
            return False
    elif code_page in _COMMON_LEAD_BYTES:
        lead_bytes = [character.encode(code_page, "replace")[0] for character in "".join(runs)]
        is_ordinary = [byte in _COMMON_LEAD_BYTES[code_page] for byte in lead_bytes]
    else:
        is_ordinary = [re.fullmatch(_CYRILLIC_WORD, run) is not None for run in runs]
    return sum(is_ordinary) >= _ORDINARY_SHARE * len(is_ordinary)
