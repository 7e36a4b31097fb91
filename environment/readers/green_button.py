"""Green Button (ESPI) XML: an Atom feed whose entries link readings to their unit and direction."""

import re
from collections import defaultdict
from datetime import UTC, tzinfo
from typing import Any
from xml.etree.ElementTree import ParseError

import numpy as np

from ..errors import InputError
from ..time.zones import HOUR, fixed_zone, standard_offset, summer_time_zones
from .channels import choose_channel
from .records import Records, Stamps

_UNITS = {"72": "Wh", "38": "W"}
_REVERSE_FLOW = "19"


def green_button_records(text: str, kind: str, wanted: str | None, notices: list[str]) -> Records:
    """One electricity channel. The `lines` are those at which its readings open."""
    feed = _parse(text)
    opened = np.array([found.start() for found in re.finditer(r"<(\w+:)?IntervalReading[\s>]", text)])
    lines = np.searchsorted([found.start() for found in re.finditer("\n", text)], opened) + 1
    line_of = dict(zip(feed.iter("IntervalReading"), lines.tolist(), strict=False))
    channels: dict[str, tuple[Any, list[Any]]] = {}
    for meaning, readings in _readings_by_type(feed):
        if meaning.findtext("uom", "").strip() in _UNITS and readings:
            name = "export" if meaning.findtext("flowDirection", "").strip() == _REVERSE_FLOW else "import"
            if readings[0].findtext("timePeriod/duration", "").strip() != "86400" or not channels:
                channels[f"{name} {len(channels) + 1}" if name in channels else name] = meaning, readings
    name = choose_channel({name: name.startswith("export") for name in channels}, kind, wanted, notices)
    meaning, readings = channels[name]
    try:
        starts = np.array([int(reading.findtext("timePeriod/start")) for reading in readings], dtype=np.int64)
        lengths = np.array([int(reading.findtext("timePeriod/duration")) for reading in readings], dtype=np.int64)
        values = np.array([float((reading.findtext("value") or "").strip() or "nan") for reading in readings])
        values *= 10.0 ** int(meaning.findtext("powerOfTenMultiplier") or 0)
        if starts.min() < 0 or starts.max() > 7e9:
            raise ValueError
        zone = _zone(feed.find(".//LocalTimeParameters"), int(starts[0]))
    except (TypeError, ValueError, OverflowError):
        raise InputError("a reading's start, duration or value is no fit number. Download the file again.") from None
    rows = np.array([line_of.get(reading, 0) for reading in readings])
    stamps = Stamps(starts, zone, in_utc=True, ending=False, lengths=lengths)
    unit = _UNITS[meaning.findtext("uom").strip()]
    return Records("Green Button", {name: lambda: values}, rows, stamps, units={name: unit}, roles={kind: name})


def _parse(text: str) -> Any:
    """The feed, with no namespaces in its tags."""
    from defusedxml import DefusedXmlException, ElementTree

    try:
        feed = ElementTree.fromstring(re.sub(r"^\s*<\?xml[^>]*>", "", text))
    except DefusedXmlException:
        raise InputError("this XML declares entities, which are not safe to read. Remove its DOCTYPE.") from None
    except ParseError as error:
        raise InputError(f"this is not valid XML: {error}. Download the file again.") from None
    for element in feed.iter():
        element.tag = element.tag.rpartition("}")[2]
    if feed.find(".//IntervalReading") is None or feed.find(".//ReadingType") is None:
        raise InputError("this XML holds no Green Button readings with a unit. Download the data as CSV.")
    return feed


def _readings_by_type(feed: Any) -> list[tuple[Any, list[Any]]]:
    """Each MeterReading links to its ReadingType, and its IntervalBlocks lie below its own address."""
    entries = list(feed.iter("entry"))
    types = {link: found for entry in entries for found in entry.iter("ReadingType") for link in _links(entry, "self")}
    meters = [entry for entry in entries if entry.find(".//MeterReading") is not None]
    every_type = list(feed.iter("ReadingType"))
    if len(every_type) == 1 and len(meters) <= 1:
        return [(every_type[0], list(feed.iter("IntervalReading")))]
    groups: dict[tuple[Any, Any], list[Any]] = defaultdict(list)
    for entry in entries:
        if readings := list(entry.iter("IntervalReading")):
            own = [f"{link}/" for link in _links(entry, "self", "up")]
            owners = [
                (meter, types[link])
                for meter in meters
                if any(one.startswith(f"{link}/") for link in _links(meter, "self", "related") for one in own)
                for link in _links(meter, "related")
                if link in types
            ]
            if len(owners) != 1:
                raise InputError("its links do not tell which unit its readings have. Download the data as CSV.")
            groups[owners[0]] += readings
    return [(meaning, readings) for (_, meaning), readings in groups.items()]


def _links(entry: Any, *relations: str) -> list[str]:
    return [link.get("href", "").rstrip("/") for link in entry.findall("link") if link.get("rel") in relations]


def _zone(parameters: Any, near: int) -> tzinfo:
    if parameters is None:
        return UTC
    offset = int(parameters.findtext("tzOffset"))
    if int(parameters.findtext("dstOffset") or 0) and parameters.findtext("dstStartRule", "").upper() != "FFFFFFFF":
        for zone in summer_time_zones():
            if standard_offset(zone, near) == offset:
                return zone
    return fixed_zone(offset / HOUR)
