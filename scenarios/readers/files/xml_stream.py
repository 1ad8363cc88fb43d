"""Read XML as a stream of elements. No entity is expanded or fetched."""

import math
import re
from collections.abc import Callable
from xml.parsers import expat

from estimators.support.errors import InputError
from scenarios.readers.files.source import Source

MAX_DEPTH = 100
_BLOCK_CHARACTERS = 2**20
_XML_STARTS = ("<?xml", "<!", "<gpx", "<kml", "<fcd", "<graphml", "<osm")

Attributes = dict[str, str]


def root_tag(source: Source) -> str | None:
    """The name of an XML file's outermost element, or None for other files."""
    if not source.head.lstrip().startswith(_XML_STARTS):
        return None
    without_comments = re.sub(r"(?s)<!--.*?(-->|$)", "", source.head)
    element = re.search(r"<(?:\w+:)?(?P<tag>[A-Za-z][\w-]*)", without_comments)
    return element["tag"].lower() if element else ""


class XmlStream:
    """Feeds a file to expat, and refuses a document type declaration that could hold entities."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.open_tags: list[str] = []  # Outermost first; in lower case, without a namespace.
        self._parser = expat.ParserCreate()
        self._parser.buffer_text = True
        self._parser.StartDoctypeDeclHandler = self._check_doctype

    @property
    def line_number(self) -> int:
        return self._parser.CurrentLineNumber

    def error(self, cause: str) -> InputError:
        return self.source.error(cause, self.line_number)

    def number(self, attributes: Attributes, name: str, limit: float) -> float:
        """An attribute of the element that has just started, which must lie within ±`limit`."""
        given = attributes.get(name, "")
        try:
            value = float(given)
        except ValueError:
            value = math.nan
        if not abs(value) <= limit:
            tag = self.open_tags[-1]
            raise self.error(f"<{tag}> needs {name} within ±{limit:g}, not '{given:.40}'")
        return value

    def parse(
        self,
        on_element: Callable[[str, Attributes], None] | None = None,
        on_text: Callable[[str], None] | None = None,
        on_end: Callable[[str, str], None] | None = None,
    ) -> None:
        """Read the whole file, and call back at each element's start, text and end.

        `on_end` gets the element's tag and its parent's.
        """

        def start_element(qualified_tag: str, attributes: Attributes) -> None:
            _, _, tag = qualified_tag.lower().rpartition(":")
            self.open_tags.append(tag)
            if len(self.open_tags) > MAX_DEPTH:
                raise self.error(f"nests deeper than the limit of {MAX_DEPTH} elements")
            if on_element:
                on_element(tag, attributes)

        def end_element(qualified_tag: str) -> None:
            if on_end and len(self.open_tags) > 1:
                on_end(self.open_tags[-1], self.open_tags[-2])
            self.open_tags.pop()

        self._parser.StartElementHandler = start_element
        self._parser.EndElementHandler = end_element
        self._parser.CharacterDataHandler = on_text
        try:
            self._feed()
        except expat.ExpatError as error:
            cause = f"is not well-formed XML: {expat.ErrorString(error.code)}"
            raise self.source.error(cause, error.lineno) from None

    def _feed(self) -> None:
        with self.source.open() as stream:
            block = stream.read(_BLOCK_CHARACTERS).lstrip()  # Expat allows no space before <?xml.
            while block:
                self._parser.Parse(block)
                block = stream.read(_BLOCK_CHARACTERS)
            self._parser.Parse("", True)

    def _check_doctype(
        self, name: str, system_id: str | None, public_id: str | None, has_internal_subset: int
    ) -> None:
        if has_internal_subset or system_id:
            raise self.error(
                "has a DOCTYPE with entities or an external part, which is not read for safety"
            )
