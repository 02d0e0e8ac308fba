"""A manifest's XML, read into its video adaptation sets."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from tilecast.errors import InvalidInputError
from tilecast.files.video.core import MAX_QUALITIES, MAX_TILES
from tilecast.files.video.dash.segments import Addressing, Segments
from tilecast.files.video.dash.values import seconds, whole

_MAX_ELEMENTS = 1_000_000
_SRD = "urn:mpeg:dash:srd:2014"
_PROJECTION = "urn:mpeg:mpegi:omaf:2017:pf"
_TRICK_MODE = "http://dashif.org/guidelines/trickmode"
_HARMLESS = (_SRD, _PROJECTION, "urn:mpeg:mpegb:cicp:", "urn:mpeg:dash:adaptation-set-switching")
"""Essential properties that do not change what a tile is. The third describes colour."""
_BLANK = re.compile(r"(?<![a-z])(empty|blank)(?![a-z])", re.IGNORECASE)
"""In the id of a representation with no picture, which a player takes for a tile that is out of view."""
_NOT_VIDEO = re.compile(
    r"audio|text|image|font|application|mp4a|[ae]c-[34]|opus|flac|stpp|wvtt", re.IGNORECASE
)


@dataclass(frozen=True, eq=False)
class Representation:
    id: str
    codec: str
    pixels: tuple[int, int]
    """Width and height, or 0 where not given."""
    bandwidth_bps: int
    depends_on: tuple[str, ...]
    encrypted: bool
    segments: Segments


class AdaptationSet(NamedTuple):
    name: str
    srd: str | None
    representations: tuple[Representation, ...]
    """By `qualityRanking` where they have one, and otherwise as listed."""
    blanks: tuple[str, ...] = ()
    """The ids of the representations that were left out as blank."""


@contextmanager
def naming(part: str) -> Iterator[None]:
    """Lead any error with the part of the manifest that it is about."""
    try:
        yield
    except InvalidInputError as error:
        raise InvalidInputError(f"{part}: {error.detail}") from None


def video_sets(text: str) -> list[AdaptationSet]:
    root = _parse(text)
    if root.get("type", "static").strip() != "static":
        raise InvalidInputError('this is a live manifest; expected type="static"')
    periods = root.findall("Period")
    if len(periods) != 1:
        raise InvalidInputError(f"expected one Period, got {len(periods)}")
    (period,) = periods
    _check_descriptors(root)
    _check_descriptors(period)
    addressing = Addressing(_period_s(root, period)).within(root).within(period)
    elements = period.findall("AdaptationSet")
    if len(elements) > MAX_TILES:
        raise InvalidInputError(f"expected at most {MAX_TILES:,} adaptation sets, got {len(elements):,}")
    return [_read_set(each, n, addressing) for n, each in enumerate(elements, 1) if _is_video(each)]


def _parse(text: str) -> Element:
    """The tree, without namespaces."""
    if text.count("<") > _MAX_ELEMENTS:
        raise InvalidInputError(f"expected at most {_MAX_ELEMENTS:,} XML tags")
    try:
        root: Element = fromstring(text, forbid_dtd=True)
    except DefusedXmlException:
        raise InvalidInputError(
            "it has a DTD, and XML entities can read other files or fill the memory; remove the <!DOCTYPE>"
        ) from None
    except ParseError as error:
        raise InvalidInputError(f"cannot be read as XML: {error}") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
        if "{http://www.w3.org/1999/xlink}href" in element.attrib:
            raise InvalidInputError(f"its {element.tag} is in another document (xlink), which is not fetched")
    if root.tag != "MPD":
        raise InvalidInputError(f"expected a DASH manifest, whose root is <MPD>, got <{root.tag:.40}>")
    return root


def _period_s(root: Element, period: Element) -> Fraction | None:
    total_s = seconds(root.attrib, "mediaPresentationDuration")
    return seconds(period.attrib, "duration") or (
        total_s and total_s - (seconds(period.attrib, "start") or 0)
    )


def _scheme(descriptor: Element) -> str:
    return descriptor.get("schemeIdUri", "").strip().lower()


def _is_video(element: Element) -> bool:
    if any(_scheme(child) == _TRICK_MODE for child in element):
        return False
    elements = (element, *element.findall("Representation")[:1])
    kinds = (each.get(name, "") for name in ("contentType", "mimeType", "codecs") for each in elements)
    return not _NOT_VIDEO.match(next(filter(None, kinds), ""))


def _check_descriptors(element: Element) -> None:
    """Refuse what is not one equirectangular picture."""
    for child in element:
        scheme = _scheme(child)
        if (projection := _projection(child)) not in (None, "0", "erp", "equirectangular"):
            kind = "a cubemap" if re.search(r"^1$|cub|cmp|eac", projection or "") else f"{projection!r:.40}"
            raise InvalidInputError(f"its projection is {kind}; only equirectangular video is read")
        if child.tag == "FramePacking" or "framepacking" in scheme:
            raise InvalidInputError("it packs two eyes into each picture; only monoscopic video is read")
        if scheme.endswith(":rwpk"):
            raise InvalidInputError("it uses region-wise packing, which moves tiles from their places")
        if child.tag == "EssentialProperty" and projection is None and not scheme.startswith(_HARMLESS):
            raise InvalidInputError(f"it has the essential property {scheme!r:.100}, which is not understood")


def _projection(descriptor: Element) -> str | None:
    """OMAF (ISO/IEC 23090-2) gives `projection_type`: 0 is equirectangular, and 1 a cubemap."""
    scheme = _scheme(descriptor)
    if scheme != _PROJECTION and "projection" not in scheme + descriptor.tag.lower():
        return None
    typed = (value for name, value in descriptor.items() if name.endswith("projection_type"))
    return (next(typed, descriptor.get("value") or descriptor.text or "").strip() or "0").lower()


def _read_set(element: Element, number: int, inherited: Addressing) -> AdaptationSet:
    name = f"adaptation set {number}"
    with naming(name):
        _check_descriptors(element)
        children, blanks = _without_blanks(element.findall("Representation"))
        if not 1 <= len(children) <= MAX_QUALITIES:
            raise InvalidInputError(f"expected 1 to {MAX_QUALITIES} representations, got {len(children)}")
        if all("qualityRanking" in child.attrib for child in children):
            children.sort(key=lambda child: -whole(child.attrib, "qualityRanking"))
        places = {
            child.get("value", "")
            for parent in (element, *children)
            for child in parent
            if _scheme(child) == _SRD
        }
        if len(places) > 1:
            raise InvalidInputError(f"expected one SRD, got {len(places)} that differ")
        addressing = inherited.within(element)
        representations = tuple(_read_representation(child, element, addressing) for child in children)
    return AdaptationSet(name, next(iter(places), None), representations, blanks)


def _without_blanks(children: list[Element]) -> tuple[list[Element], tuple[str, ...]]:
    """The representations with a picture, and the others' ids. A word in every id only names the video."""
    pictured = [child for child in children if not _BLANK.search(child.get("id", ""))] or children
    kept = set(pictured)
    return pictured, tuple(child.get("id", "") for child in children if child not in kept)


def _read_representation(element: Element, parent: Element, inherited: Addressing) -> Representation:
    _check_descriptors(element)
    attributes = parent.attrib | element.attrib
    names = {"RepresentationID": element.get("id"), "Bandwidth": element.get("bandwidth")}
    return Representation(
        id=element.get("id", "").strip(),
        codec=attributes.get("codecs", "").strip(),
        pixels=(whole(attributes, "width", 0), whole(attributes, "height", 0)),
        bandwidth_bps=whole(attributes, "bandwidth", 0),
        depends_on=tuple(element.get("dependencyId", "").split()),
        encrypted=any(each.find("ContentProtection") is not None for each in (parent, element)),
        segments=inherited.within(element).segments({k: v.strip() for k, v in names.items() if v}),
    )
