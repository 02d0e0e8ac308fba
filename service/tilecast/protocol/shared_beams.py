"""A schedule that gives each set of beams once. A message's blocks have the same in most of their slots."""

from typing import Any

from tilecast.model import Schedule
from tilecast.model.arrays import decode_array


def share_beams(schedule: Schedule) -> dict[str, Any]:
    """Its fields. A block with the beams of an earlier one has that block's index as `beams_of` instead."""
    blocks, first = [], dict[int, int]()
    for index, block in enumerate(schedule.blocks):
        blocks.append(fields := dict(vars(block)))
        if (source := first.setdefault(id(block.beamformers), index)) != index:
            fields["beams_of"] = source
            del fields["beamformers"]
    return {**vars(schedule), "blocks": blocks}


def restore_beams(fields: dict[str, Any]) -> dict[str, Any]:
    """Undo `share_beams` in a decoded reply. The blocks then share one array."""
    blocks = fields.get("blocks", ())
    for block in blocks:
        source = block.pop("beams_of", None)
        block["beamformers"] = decode_array((block if source is None else blocks[source])["beamformers"])
    return fields
