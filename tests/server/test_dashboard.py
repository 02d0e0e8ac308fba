"""The dashboard and /docs, in real Chromium."""

from itertools import islice
from statistics import fmean

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.programs import program
from tests.support import csi_for, make_cell, make_users
from tilecast.console import watts
from tilecast.scenario.spec import variant
from tilecast.scenario.world import World
from tilecast_client import Client
from tilecast_sim.local import LocalService

pytestmark = pytest.mark.slow

MARKUP = "<img src=x onerror=alert(1)>" + "w" * 90
expect.set_options(timeout=20_000)


@pytest.fixture
def page():
    """Fails on a script error, and on any request that would leave this machine."""
    faults = []

    def guard(route):
        local = route.request.url.startswith("http://127.0.0.1:")
        faults.extend([] if local else [route.request.url])
        return route.continue_() if local else route.abort()

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=program("chromium", "chromium-browser", "google-chrome")
        )
        page = browser.new_page(viewport={"width": 1200, "height": 900})
        page.route("**/*", guard)
        page.on("pageerror", faults.append)
        yield page
        browser.close()
    assert faults == []


def test_from_the_key_and_the_empty_state_to_a_live_cell_on_a_narrow_screen(page):
    cell = make_cell(rates=(5e4, 9e4), transcoding=True, max_streams=2)
    users = make_users(transcode_power_w=0)
    users[0] = users[0].model_copy(update={"id": MARKUP})
    keys = {"TILECAST_API_KEYS": "full", "TILECAST_READ_KEYS": "view"}
    with LocalService(env=keys) as service, Client(service.url, api_key="full") as client:
        page.goto(service.url)
        for key, outcome in (("wrong", "That key was refused."), ("view", "No cells yet")):
            page.get_by_label("Key").fill(key)
            page.get_by_role("button", name="Watch").click()
            expect(page.get_by_text(outcome)).to_be_visible()
        expect(page.locator("#command")).to_contain_text(f"tilecast-sim run --url {service.url}")
        client.put_cell("a", cell)
        client.put_cell("b", cell)
        expect(page.get_by_text("No frames yet for a")).to_be_visible()

        for frame in range(3):
            schedule = client.schedule("a", 0, csi_for(cell, users, frame), frame=frame, users=users)
        plan = client.get_plan("a", 0)
        expect(page.get_by_role("status")).to_contain_text("GOP 0, frame 2")
        expect(page.locator("#figures dd").first).to_have_text(watts(schedule.total_power_w))
        expect(page.locator("#subcarriers rect")).to_have_count(len(schedule.transmissions.subcarrier))
        expect(page.locator("#messages tbody tr")).to_have_count(len(plan.messages))
        expect(page.locator("#tiles .view")).to_have_count(3)
        expect(page.locator("#latency polyline")).to_have_count(2)
        expect(page.locator("#figures")).to_contain_text("of 2")
        first = page.locator("#users tbody tr").first.locator("td")
        expect(first).to_contain_text([MARKUP, "1", "1", str(plan.grants[0].sent_quality)])
        assert page.locator("img").count() == 0

        page.get_by_role("button", name="Pause").click()
        page.locator("#users tbody tr").last.hover()
        expect(page.locator("#tiles .view")).to_have_count(1)
        page.set_viewport_size({"width": 360, "height": 700})
        assert page.evaluate("document.documentElement.scrollWidth") <= 360
        power = page.locator("#messages tbody td").last.bounding_box()
        assert power["x"] + power["width"] <= 360 - 16 - 12  # Inside its card, without scrolling sideways.
        page.get_by_label("Cell").select_option("b")
        expect(page.get_by_text("No frames yet for b")).to_be_visible()


def test_blocks_show_on_a_grid_of_slots_and_their_powers_add_up(page, service, client, name):
    cell = make_cell(
        8, 24, (5e4, 9e4), radio={"subcarrier_bandwidth_hz": 360e3}, link="nr-slots", max_streams=2
    )
    users = make_users(4, shift=8, width=8)
    client.put_cell(name, cell)
    schedule = client.schedule(name, 0, csi_for(cell, users), users=users)
    page.goto(f"{service.url}/#{name}")
    expect(page.locator("#slots .block")).to_have_count(len(schedule.blocks))
    expect(page.locator("#slots .uplink.U")).to_have_count(4)
    expect(page.locator("#subcarriers")).to_be_hidden()
    page.get_by_role("button", name="Pause").click()
    shown = [text.split() for text in page.locator("#messages td:last-child").all_inner_texts()]
    total_w = sum(float(value) * 1e-3 ** ["W", "mW", "µW", "nW", "pW"].index(unit) for value, unit in shown)
    assert total_w == pytest.approx(schedule.total_power_w, rel=0.01)
    page.locator("#messages tbody tr").first.hover()
    expect(page.locator("#slots .dimmed")).to_have_count(sum(b.message != 0 for b in schedule.blocks))


def test_it_opens_on_the_cell_last_active_with_its_watts_soundings_and_last_busy_frame(page, service, client):
    world = World(
        variant(
            "hall",
            headsets={"count": 4, "qualities": [1]},
            radio={"num_antennas": 8, "num_subcarriers": 51},
        )
    )
    cell, users = world.scenario.cell, world.users(0)
    users[3] = users[3].model_copy(update={"id": "constructor"})  # Never sounded, and in every JS object.
    frames = [air.report for air in islice(world.air(0), 6)]
    frames[3]["soundings"] = []
    for name in ("a-quiet", "z-quiet", "m-active"):
        client.put_cell(name, cell)
    client.schedule("z-quiet", 0, users=users, **frames[0])
    sent = [client.schedule("m-active", 0, frame=n, users=users, **frames[n]) for n in range(4)]
    nothing = {"backlog_bits": [0] * len(client.get_plan("m-active", 0).messages), "frames_left": 50}
    idle = [client.schedule("m-active", 0, frame=n, **frames[n], **nothing) for n in (4, 5)]
    assert sent[3].blocks
    assert not idle[1].blocks

    page.goto(service.url)
    expect(page.get_by_label("Cell")).to_have_value("m-active")
    expect(page.get_by_role("status")).to_contain_text("frame 3, then 2 with nothing to send")
    expect(page.locator("#slots .block")).to_have_count(len(sent[3].blocks))
    drawn_w = fmean(schedule.consumed_power_w for schedule in sent + idle)
    expect(page.locator("#figures dd")).to_contain_text(
        [
            f"{watts(drawn_w)}{watts(drawn_w - 150)} above idle",
            f"{100 * fmean(schedule.airtime for schedule in sent + idle):.3g}%",
            f"{len(sent[3].antennas)} of 8",
            watts(sent[3].total_power_w),
        ]
    )
    # Headset k was sounded 5 ms before frame k, and the latest frame is at 50 ms.
    expect(page.locator("#users td:nth-child(5)")).to_have_text(
        ["55 ms ago", "45 ms ago", "35 ms ago", "never"]
    )
    client.schedule("z-quiet", 0, frame=1, **frames[1])
    expect(page.get_by_label("Cell")).to_have_value("z-quiet")


def test_one_slow_frame_is_cut_off_and_does_not_flatten_the_latency_plot(page, service, client, name):
    cell, users = make_cell(), make_users()
    client.put_cell(name, cell)
    for frame in range(5):
        client.schedule(name, 0, csi_for(cell, users), frame=frame, users=users)

    def with_known_times(route):
        live = route.fetch().json()
        live["recent"] |= {"service_ms": [900, 2, 1, 2, 1], "solve_ms": [0.5] * 5}
        route.fulfill(json=live)

    page.route("**/live", with_known_times)
    page.goto(f"{service.url}/#{name}")
    expect(page.locator("#latency text")).to_contain_text(["3 ms", "6 ms", "up to 900 ms"])
    page.unroute_all(behavior="ignoreErrors")


def test_the_grid_of_an_odd_frame_continues_a_pattern_of_20_ms(page, service, client, name):
    slots = {"tdd_pattern": "D" * 17 + "UUU"}
    cell, users = (
        make_cell(8, 24, radio={"subcarrier_bandwidth_hz": 180e3}, link="nr-slots", slots=slots),
        make_users(),
    )
    client.put_cell(name, cell)
    page.goto(f"{service.url}/#{name}")
    for frame, uplink in ((0, 0), (1, 3)):
        client.schedule(name, 0, csi_for(cell, users), frame=frame, users=users)
        expect(page.get_by_role("status")).to_contain_text(f"frame {frame}")
        expect(page.locator("#slots .uplink.U")).to_have_count(uplink)


def test_the_api_page_works_without_outside_assets(page, service):
    page.goto(f"{service.url}/docs")
    expect(page.get_by_text("Schedule Frame")).to_be_visible()
