"""Where a representation's segments are and how long they play: templates, lists and timelines."""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple
from xml.etree.ElementTree import Element

from tilecast.errors import InvalidInputError
from tilecast.files.video.dash.folder import is_absolute, join
from tilecast.files.video.dash.values import whole

_TIMING = ("timescale", "duration", "startNumber", "endNumber", "presentationTimeOffset")
_ATTRIBUTES = ("media", "initialization", *_TIMING)
_MAX_URL = 2000
_MAX_RUNS = 1_000_000
_ROUNDING_S = Fraction(1, 1000)
"""Durations are written to the millisecond, so less than this is not one more segment."""
_UNEVEN = 0.05
"""By how much a segment may differ from the mean, as when 1 s is not a whole number of pictures."""
_RANGES = "byte ranges of one file are not read; package each segment as a file of its own"


class Run(NamedTuple):
    """Segments of one duration, in ticks of the timescale."""

    start: int
    duration: int
    segments: int


class Timeline(NamedTuple):
    runs: tuple[Run, ...]
    segments: int
    segment_s: float
    last_s: float
    """How long the last segment plays, as far as the manifest tells."""


@dataclass
class _Timelines:
    """Those read so far. All elements use the same ones, so that an inherited timeline is read once."""

    known: dict[object, Timeline] = field(default_factory=dict)
    runs: int = 0

    def add(self, key: object, timeline: Timeline) -> None:
        self.known[key] = timeline
        self.runs += len(timeline.runs)
        if self.runs > _MAX_RUNS:
            raise InvalidInputError(f"expected at most {_MAX_RUNS:,} entries in all timelines together")


class Segments(NamedTuple):
    """One representation's. Their URLs are made on demand, since a manifest may promise any number."""

    addressing: "Addressing"
    timeline: Timeline
    names: Mapping[str, str]
    """The values of `$RepresentationID$` and `$Bandwidth$`."""

    def init_url(self) -> str | None:
        at = self.addressing
        url = (
            _expand(at.attributes["initialization"], self.names)
            if "initialization" in at.attributes
            else at.init
        )
        return url and join(at.base, url)

    def urls(self) -> Iterator[str]:
        at = self.addressing
        if at.listed:
            yield from (join(at.base, url) for url in at.listed[: self.timeline.segments])
            return
        times = (run.start + n * run.duration for run in self.timeline.runs for n in range(run.segments))
        first = whole(at.attributes, "startNumber", 1)
        for number, time in zip(range(first, first + self.timeline.segments), times, strict=False):
            timed = {} if at.timeline is None else {"Time": str(time)}
            yield join(
                at.base, _expand(at.attributes["media"], {**self.names, "Number": str(number), **timed})
            )


@dataclass(frozen=True)
class Addressing:
    """What one element of the manifest says of segments, over what it inherits.

    Each attribute and child element is inherited by itself, and the lowest level that has it wins. So a
    `duration` does not cancel a timeline from above. Where both are found, the timeline is used.
    """

    period_s: Fraction | None
    base: str = ""
    attributes: Mapping[str, str] = field(default_factory=dict)
    timelines: Mapping[str, Element] = field(default_factory=dict)
    """By the tag that holds each, since a template and a list do not inherit from each other."""
    listed: tuple[str, ...] = ()
    init: str | None = None
    _cache: _Timelines = field(default_factory=_Timelines)

    @property
    def timeline(self) -> Element | None:
        return self.timelines.get("SegmentList" if self.listed else "SegmentTemplate")

    def within(self, element: Element) -> "Addressing":
        bases = [text for each in element.iterfind("BaseURL") if (text := (each.text or "").strip())]
        base = _short(join(self.base, min(bases, key=is_absolute))) if bases else self.base
        attributes, timelines = dict(self.attributes), dict(self.timelines)
        listed, init = self.listed, self.init
        for child in element:
            if child.tag in ("SegmentBase", "SegmentTemplate", "SegmentList"):
                attributes |= {
                    name: _short(child.attrib[name]) for name in _ATTRIBUTES if name in child.attrib
                }
                if (timeline := child.find("SegmentTimeline")) is not None:
                    timelines[child.tag] = timeline
                urls = tuple(_url(each, "media", "mediaRange") for each in child.iterfind("SegmentURL"))
                listed = () if "media" in child.attrib else urls or listed
                if (named := child.find("Initialization")) is not None:
                    init = _url(named, "sourceURL", "range")
                    attributes.pop("initialization", None)
        return Addressing(self.period_s, base, attributes, timelines, listed, init, self._cache)

    def segments(self, names: Mapping[str, str]) -> Segments:
        if not self.listed and "media" not in self.attributes:
            raise InvalidInputError(f"expected a SegmentTemplate with media, or a SegmentList; {_RANGES}")
        key = (self.timeline, len(self.listed), *(self.attributes.get(name) for name in _TIMING))
        if key not in self._cache.known:
            self._cache.add(key, self._read_timeline())
        return Segments(self, self._cache.known[key], names)

    def _read_timeline(self) -> Timeline:
        timescale = whole(self.attributes, "timescale", 1, least=1)
        runs = self._even_run(timescale) if self.timeline is None else self._runs(self.timeline, timescale)
        segments = timed = sum(run.segments for run in runs)
        if self.listed:
            segments = min(segments, len(self.listed))
        if "endNumber" in self.attributes:
            numbers = whole(self.attributes, "endNumber") - whole(self.attributes, "startNumber", 1) + 1
            segments = min(segments, numbers)
        if segments < 1:
            raise InvalidInputError("it has no segments")
        segment_s = _mean_s(runs, timescale)
        last_s = runs[-1].duration / timescale if segments == timed else segment_s
        if self.period_s is not None and (left_s := self.period_s - (segments - 1) * segment_s) > 0:
            last_s = min(left_s, last_s)
        return Timeline(runs, segments, segment_s, last_s)

    def _even_run(self, timescale: int) -> tuple[Run, ...]:
        duration = whole(self.attributes, "duration", least=1)
        return (Run(0, duration, len(self.listed) or self._to_the_end(0, duration, timescale)),)

    def _runs(self, timeline: Element, timescale: int) -> tuple[Run, ...]:
        entries = [entry.attrib for entry in timeline.iterfind("S")]
        runs: list[Run] = []
        end = 0
        for entry, following in zip(entries, [*entries[1:], None], strict=False):
            start, duration = whole(entry, "t", end), whole(entry, "d", least=1)
            if runs and abs(start - end) > _UNEVEN * duration:
                raise InvalidInputError(f"its SegmentTimeline jumps from {end} to {start}")
            if "n" in entry or "k" in entry:
                raise InvalidInputError("its SegmentTimeline numbers or splits segments, by n or k")
            count = whole(entry, "r", 0, least=-1) + 1
            if not count and following is not None:
                count = -((start - whole(following, "t", least=start + 1)) // duration)
            elif not count:
                offset = whole(self.attributes, "presentationTimeOffset", 0)
                count = self._to_the_end(start - offset, duration, timescale)
            runs.append(Run(start, duration, count))
            end = start + count * duration
        return tuple(runs)

    def _to_the_end(self, start: int, duration: int, timescale: int) -> int:
        if self.period_s is None:
            raise InvalidInputError("expected mediaPresentationDuration, or a duration for the Period")
        return max(math.ceil(((self.period_s - _ROUNDING_S) * timescale - start) / duration), 0)


def _mean_s(runs: tuple[Run, ...], timescale: int) -> float:
    """A segment's duration. The last may be cut short, and is then left out."""
    if len(runs) > 1 and runs[-1].segments == 1 and runs[-1].duration < runs[-2].duration:
        runs = runs[:-1]
    mean = sum(run.duration * run.segments for run in runs) / sum(run.segments for run in runs)
    if any(abs(run.duration - mean) > _UNEVEN * mean for run in runs):
        shortest, longest = (pick(run.duration for run in runs) / timescale for pick in (min, max))
        raise InvalidInputError(f"expected segments of one duration, got {shortest:.4g} to {longest:.4g} s")
    return mean / timescale


def _url(element: Element, name: str, range_name: str) -> str:
    if range_name in element.attrib or name not in element.attrib:
        raise InvalidInputError(f"expected {element.tag} with {name} and no {range_name}; {_RANGES}")
    return _short(element.attrib[name].strip())


def _short(text: str) -> str:
    if len(text) > _MAX_URL:
        raise InvalidInputError(f"expected at most {_MAX_URL} characters, got {text!r:.40}…")
    return text


def _expand(template: str, values: Mapping[str, str]) -> str:
    def value(match: re.Match[str]) -> str:
        if match[0] == "$$":
            return "$"
        parts = re.fullmatch(r"\$(\w+)(?:%0?([0-9]{0,2})[diu])?\$", match[0])
        if not parts or parts[1] not in values:
            known = ", ".join(f"${name}$" for name in values)
            raise InvalidInputError(f"cannot fill {match[0]!r:.40} in {template!r:.100}; there are {known}")
        return _short(values[parts[1]]).zfill(int(parts[2] or 0))

    return _short(re.sub(r"\$[^$]*\$?", value, template.strip()))
