"""The `tilecast-sim` command."""

import signal
import sys
from pathlib import Path
from typing import Annotated

from typer import Context, Option

from tilecast.console import new_app, plain_errors
from tilecast.errors import InvalidInputError, TransportError, UnavailableError
from tilecast.files.results import writer_for
from tilecast.kernels.warmup import LAZY_VARIABLE
from tilecast.scenario.flags import with_scenario, with_trace_options
from tilecast.scenario.spec import Scenario
from tilecast_client import Client
from tilecast_client.attempts import DEFAULT_URL
from tilecast_sim import tour
from tilecast_sim.bench.command import bench
from tilecast_sim.local import LocalService
from tilecast_sim.phy.command import phy
from tilecast_sim.reproduce.command import reproduce
from tilecast_sim.station.driver import SCENE, console, run_forever, run_schemes, save_views, worlds_of
from tilecast_sim.station.tally import Tally
from tilecast_sim.video import why_no_pyav
from tilecast_sim.video.command import pack
from tilecast_sim.video.player import why_not_playable

app = new_app("Drive Tilecast from an emulated base station.", "To see it work, run: tilecast-sim demo")

Cells = Annotated[int, Option(metavar="N", min=1, max=64, help="How many cells at once.")]
Realtime = Annotated[bool, Option("--realtime", help="Pace the frames, and count missed deadlines.")]
_PICTURE = Option(metavar="FILE", help="Save what each headset saw of a real video as this PNG file.")
_TOUR_FLAGS = {"keep", "port", "picture"}
"""Any other flag of the demo asks for the full comparison, on the scenario."""
_PATIENCE_S = 330.0
"""For a reply: past the service's own time limit, which the paper's solvers can reach."""


@app.command()
@plain_errors
@with_scenario
def demo(
    context: Context,
    scenario: Scenario,
    *,
    keep: Annotated[bool, Option("--keep", help="Afterwards, play on in real time until Ctrl-C.")] = False,
    port: Annotated[
        int, Option(metavar="N", min=0, max=65535, help="For the service; 0 picks a free one.")
    ] = 0,
    cells: Cells = 1,
    realtime: Realtime = False,
    scene: Annotated[bool, Option(help="Without --video, also play a generated 360° scene.")] = True,
    picture: Annotated[Path, _PICTURE] = Path("tilecast-views.png"),
) -> None:
    """Start a service, compare Tilecast with unicast, and save what each headset saw of a video.

    By itself it shows the paper's cell and a moving crowd. With any flag but --keep, --port and --picture,
    it prints the full table of one scenario.
    """
    _check_picture(picture)
    touring = _stated_flags(context) <= _TOUR_FLAGS
    worlds = [] if touring else worlds_of(scenario, cells)
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(143))  # So that the service is stopped too.
    console.print("Starting the service. The first time, it compiles for a minute or two.")
    env = {LAZY_VARIABLE: tour.UNUSED_KERNELS} if touring and not keep else {}
    with (
        LocalService("--port", str(port), env=env) as service,
        Client(service.url, timeout_s=_PATIENCE_S) as client,
    ):
        if touring:
            tally = _tour(service, client)
        else:
            service.await_all_kernels()  # Compiling beside the frames would show in their times.
            console.print(f"Dashboard: {service.url}/")
            tally = run_schemes(client, worlds, realtime=realtime, own_only=False, out=None)
            if scene and not scenario.content.path and _can_play_video():
                worlds = worlds_of(scenario.changed({"content": {"path": SCENE}}), cells)
                tally = run_schemes(client, worlds, realtime=realtime, own_only=True, out=None)
        console.print()
        save_views(tally, picture)
        if keep:
            console.print(f"Watch at {service.url}/")
            run_forever(client, worlds or [tour.crowd(tour.LIVE_VIEWERS)])
        else:
            console.print("To play on and watch the dashboard: make live, or tilecast-sim demo --keep")


def _tour(service: LocalService, client: Client) -> Tally:
    """The first part and the scene need none of the kernels that a first start is still compiling."""
    _can_play_video()
    crowd = tour.crowd(tour.VIEWERS)
    tour.show_paper(client, tour.paper())
    service.await_all_kernels()
    return tour.show_crowd(client, crowd)


def _stated_flags(context: Context) -> set[str]:
    sources = {name: context.get_parameter_source(name) for name in context.params}
    return {name for name, source in sources.items() if source and source.name != "DEFAULT"}


def _can_play_video() -> bool:
    """If not, say why."""
    if reason := why_no_pyav():
        console.print(f"No video is played: {reason}.")
    return not reason


@app.command()
@plain_errors
@with_scenario
def run(
    scenario: Scenario,
    *,
    url: Annotated[
        str, Option(metavar="URL", help="The service. Its key, if any, comes from TILECAST_API_KEY.")
    ] = DEFAULT_URL,
    compare: Annotated[
        bool, Option(help="Compare multicast with unicast, or play the scenario's policy.")
    ] = True,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="Write .json, .csv, .npz or .mat; implies --no-compare.")
    ] = None,
    cells: Cells = 1,
    realtime: Realtime = False,
    forever: Annotated[
        bool, Option("--forever", help="Play the scenario's policy in real time until stopped.")
    ] = False,
    picture: Annotated[Path | None, _PICTURE] = None,
) -> None:
    """Play a scenario against a running service. It replaces the cells named sim-… or live."""
    if out and (forever or cells > 1):
        raise InvalidInputError("expected one cell and a run that ends", "--out")
    if out:
        writer_for(out)
    worlds = worlds_of(scenario, cells)
    if picture:
        _check_picture(picture)
        if reason := why_not_playable(worlds[0].content) if worlds[0].content else "there is no --video":
            raise InvalidInputError(f"headsets show no picture, as {reason}", "--picture")
    with Client(url, timeout_s=_PATIENCE_S) as client:
        _await_service(client, url)
        if forever:
            tally = run_forever(client, worlds)
        else:
            tally = run_schemes(client, worlds, realtime=realtime, own_only=bool(out) or not compare, out=out)
    if picture:
        save_views(tally, picture)


def _await_service(client: Client, url: str) -> None:
    """One that answers may be compiling, which is worth a longer wait than one that is not there."""
    try:
        try:
            client.wait_until_ready(0)
        except TransportError:
            console.print(f"Nothing answers at {url}. Waiting a minute for `tilecast serve` to be started.")
            client.wait_until_ready(60)
    except UnavailableError as error:
        console.print(f"Waiting up to five minutes, as {error}")
        client.wait_until_ready(300)


def _check_picture(path: Path) -> None:
    if path.suffix.lower() != ".png" or path.is_dir():
        raise InvalidInputError(f"expected a file name that ends in .png, got {path.name!r}", "--picture")


app.command()(plain_errors(pack))
app.command()(plain_errors(with_trace_options(reproduce)))
app.command()(plain_errors(bench))
app.command()(plain_errors(phy))
