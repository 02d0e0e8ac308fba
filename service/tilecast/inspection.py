"""The `tilecast inspect` command: how a file is read, and which flag changes each choice."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Literal

import typer
from rich.console import Console
from rich.table import Table
from rich.text import Text

from tilecast.console import plain_errors, printable
from tilecast.errors import InvalidInputError
from tilecast.files.choices import Choice
from tilecast.files.csi import open_csi
from tilecast.files.kinds import kind_of
from tilecast.files.summaries import account_of_csi, account_of_traces, gist_of_traces
from tilecast.files.traces import open_traces
from tilecast.scenario.content import read_source
from tilecast.scenario.flags import with_file_flags
from tilecast.scenario.spec import Scenario

_MOST_FILES_IN_FULL = 3


@plain_errors
@with_file_flags
def inspect(
    scenario: Scenario,
    files: Annotated[
        list[Path],
        typer.Argument(metavar="PATH...", help="Head traces, CSI or a tiled video; files or a folder."),
    ],
    plot: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Draw the viewers' paths or the channel, as .png, .svg or .pdf."),
    ] = None,
    kind: Annotated[
        Literal["traces", "csi", "video"] | None,
        typer.Option(metavar="KIND", help="traces, csi or video, if they are mistaken for another."),
    ] = None,
) -> None:
    """Show how a file is read, and the flag that changes each choice."""
    from tilecast.files import plots  # Matplotlib is slow to import, and --help can do without.

    channel, radio = scenario.channel, scenario.cell.radio
    kind = kind or ("csi" if channel.csi_axes or channel.csi_variable else kind_of(files[0]))
    if kind == "video":
        if plot:
            raise InvalidInputError("only head traces and CSI can be drawn", "--plot")
        for path in files:
            content = read_source(scenario.content.model_copy(update={"path": path}))
            assert content
            _show(path, [Choice("Video", content.describe(), ("--grid", "--segment-s"))])
    elif kind == "csi":
        sizes = radio.num_subcarriers, scenario.headsets.count, radio.num_antennas
        csi = open_csi(files, channel.csi_axes, channel.csi_variable, sizes)
        _show(files[0], [*account_of_csi(csi), Choice("Convention", radio.csi_convention, ("--convention",))])
        if plot:
            plots.save(plots.draw_channel(csi.frames), plot)
    else:
        read = open_traces(files, scenario.headsets)
        for file in read[: len(read) if len(read) <= _MOST_FILES_IN_FULL else 1]:
            _show(file.path, account_of_traces(file))
        if len(read) > 1:
            typer.echo(f"All {len(read)} files: {gist_of_traces(read)}")
        if plot:
            plots.save(plots.draw_paths([trace for file in read for trace in file.traces]), plot)
    if plot:
        typer.echo(f"Wrote {plot}")


def _show(path: Path, choices: Sequence[Choice]) -> None:
    table = Table(box=None, pad_edge=False)
    for heading in ("", "Read as", "Change with"):
        table.add_column(heading, overflow="fold", no_wrap=heading != "Read as")
    for choice in choices:
        table.add_row(
            Text(choice.subject, "bold"),
            Text(printable(choice.outcome)),
            Text(", ".join(choice.flags), "cyan"),
        )
    typer.echo(path)
    Console().print(table)
