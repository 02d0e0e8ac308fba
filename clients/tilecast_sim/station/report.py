"""Runs side by side, as a table."""

import math
import textwrap
from collections.abc import Callable, Mapping

from rich import box
from rich.table import Table
from rich.text import Text

from tilecast.console import percent, watts
from tilecast_sim.station.tally import Tally

_TITLE_COLUMNS = 14


def _times(tally: Tally, name: str) -> str:
    median, tail = tally.percentiles(name)
    return "none" if math.isnan(median) else f"{median:.1f}/{tail:.1f}"


def _antennas(tally: Tally) -> str:
    return f"{tally.mean('antennas'):.3g}" if tally.counts["antennas"] else "none"


def _share(tally: Tally, name: str, of: str) -> str:
    return percent(tally.counts[name] / (tally.counts[of] or math.nan))


def compare(tallies: Mapping[str, Tally]) -> Table:
    """A column for each run. A row that would be empty for all of them is left out."""
    unicast = next((tally for title, tally in tallies.items() if title.startswith("unicast")), None)
    unicast_w = unicast.total_w if unicast else 0.0

    def any_of(name: str) -> bool:
        return any(tally.counts[name] for tally in tallies.values())

    def against_unicast(tally: Tally) -> str:
        """Powers compare only where both runs gave every headset what it asked for."""
        unequal = tally.counts["lowered"] or (unicast and unicast.counts["lowered"])
        return "other load" if unequal and tally is not unicast else f"{tally.total_w / unicast_w:.3g}"

    rows: list[tuple[str, bool, Callable[[Tally], str]]] = [
        (
            "Sent, Mbit/s",
            True,
            lambda t: f"{t.mean('sent_bps') / 1e6:.4g}" if t.counts["sent_bps"] else "none",
        ),
        ("Transmit power", True, lambda t: watts(t.mean("transmit_w"))),
        ("Peak", any(map(any_of, ("lowered", "short", "blocks"))), lambda t: watts(t.peak_w)),
        ("Consumed power", any_of("consumed_w"), lambda t: watts(t.mean("consumed_w"))),
        ("  above idle", any_of("consumed_w"), lambda t: watts(t.mean("above_idle_w"))),
        ("Airtime", any_of("airtime"), lambda t: percent(t.mean("airtime"))),
        ("Antennas on", any_of("airtime"), _antennas),
        ("Transcoding", True, lambda t: watts(t.mean("transcoding_w"))),
        ("Sum / unicast", unicast_w > 0, against_unicast),
        ("Certified gap", not any_of("blocks"), lambda t: percent(t.mean("gap"))),
        ("Solve, ms", True, lambda t: _times(t, "solve_ms")),
        ("Round trip, ms", True, lambda t: _times(t, "round_trip_ms")),
        ("Missed slots", any_of("slots"), lambda t: f"{t.counts['missed']} of {t.counts['slots']}"),
        ("Time / real time", any_of("slots"), lambda t: f"{t.mean('stretch'):.2f}"),
        (
            "Decoded in full",
            True,
            lambda t: f"{t.counts['headsets'] - t.counts['short']}/{t.counts['headsets']}",
        ),
        ("Outage", any_of("short"), lambda t: _share(t, "outages", "headsets")),
        ("Blocks lost", any_of("blocks"), lambda t: _share(t, "blocks_lost", "blocks")),
        ("Bytes resent", any_of("blocks"), lambda t: _share(t, "resent_bytes", "sent_bytes")),
        ("Quality lowered", any_of("lowered"), lambda t: _share(t, "lowered", "headsets")),
        ("View delivered", True, lambda t: percent(t.mean("view"))),
        ("  worst viewer", True, lambda t: percent(t.worst("view"))),
        ("GOPs whole", any_of("gops"), lambda t: f"{t.counts['whole']} of {t.counts['gops']}"),
        ("From the background", any_of("psnr_db"), lambda t: percent(t.mean("sphere"))),
        ("Stalls", any_of("psnr_db"), lambda t: f"{t.counts['stalls']} of {t.counts['psnr_db']}"),
        (
            "PSNR / top quality" if any_of("against_top") else "View's PSNR",
            any_of("psnr_db"),
            lambda t: f"{t.mean('psnr_db'):.1f} dB",
        ),
        ("  worst viewer", any_of("psnr_db"), lambda t: f"{t.worst('psnr_db'):.1f} dB"),
    ]
    table = Table("", box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    table.caption = "Times are median/p99. Decoding counts headsets × frames."
    table.caption += " GOPs and stalls count headsets × GOPs." * any_of("gops")
    table.caption += " Blocks count headsets × blocks, on the first try." * any_of("blocks")
    table.caption += " The sum is of consumed power." * (any_of("consumed_w") and unicast_w > 0)
    for name in tallies:
        table.add_column(Text(textwrap.fill(name, _TITLE_COLUMNS, break_on_hyphens=False)), justify="right")
    for label, shown, value in rows:
        if shown:
            table.add_row(label, *map(value, tallies.values()))
    return table
