"""Writing a DASH manifest whose adaptation sets are placed by SRD (ISO/IEC 23009-1, annex H)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from xml.etree.ElementTree import Element, ElementTree, SubElement, indent

from tilecast_sim.video.picture import Box

_OMAF = "urn:mpeg:mpegI:omaf:2017"
_EQUIRECTANGULAR = {"schemeIdUri": f"{_OMAF}:pf", "omaf:projection_type": "0"}
"""The projection format descriptor of ISO/IEC 23090-2."""


@dataclass
class Representation:
    """A tile at one quality, or the coarse sphere. Its segments are `name/1.m4s` and onward."""

    name: str
    box: Box
    """What it shows of the picture."""
    width: int
    height: int
    crf: float
    init: str = ""
    codec: str = ""
    peak_bytes: int = 0
    """Of its largest segment."""


def write_manifest(
    path: Path,
    sets: Sequence[Sequence[Representation]],
    fps: Fraction,
    segment_pictures: int,
    picture_count: int,
) -> None:
    """Write one adaptation set for each of `sets`, whose last covers the whole picture.

    A tile's SRD is an essential property, so that a player which cannot place it skips it and plays the last.
    """
    root = Element(
        "MPD",
        {"xmlns:omaf": _OMAF},
        xmlns="urn:mpeg:dash:schema:mpd:2011",
        type="static",
        profiles="urn:mpeg:dash:profile:isoff-live:2011",
        minBufferTime=_duration(segment_pictures / fps),
        mediaPresentationDuration=_duration(picture_count / fps),
    )
    period = SubElement(root, "Period", id="0", start="PT0S")
    whole = sets[-1][0].box
    for number, representations in enumerate(sets):
        element = SubElement(period, "AdaptationSet", id=str(number), contentType="video")
        element.attrib |= {"mimeType": "video/mp4", "segmentAlignment": "true", "startWithSAP": "1"}
        place = ",".join(map(str, (0, *representations[0].box, whole.width, whole.height)))
        is_tile = number < len(sets) - 1
        necessity = "EssentialProperty" if is_tile else "SupplementalProperty"
        SubElement(element, necessity, schemeIdUri="urn:mpeg:dash:srd:2014", value=place)
        SubElement(element, "SupplementalProperty", _EQUIRECTANGULAR)
        if not is_tile:
            SubElement(element, "Role", schemeIdUri="urn:mpeg:dash:role:2011", value="main")
        element.extend(_describe(each, fps, segment_pictures) for each in representations)
    indent(root)
    ElementTree(root).write(path, encoding="utf-8", xml_declaration=True)


def _describe(representation: Representation, fps: Fraction, segment_pictures: int) -> Element:
    element = Element(
        "Representation",
        id=representation.name,
        codecs=representation.codec,
        width=str(representation.width),
        height=str(representation.height),
        frameRate=str(fps),
        bandwidth=str(math.ceil(8 * representation.peak_bytes * fps / segment_pictures)),
    )
    SubElement(
        element,
        "SegmentTemplate",
        initialization=representation.init,
        media=f"{representation.name}/$Number$.m4s",
        startNumber="1",
        timescale=str(fps.numerator),
        duration=str(segment_pictures * fps.denominator),
    )
    return element


def _duration(seconds: Fraction) -> str:
    """Rounded down, since a reader takes any excess for one more segment."""
    return f"PT{math.floor(seconds * 10**6) / 10**6:.6f}S"
