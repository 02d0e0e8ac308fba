"""The generated scene: a meadow by a lake, with landmarks all round and balloons overhead. It loops."""

from collections.abc import Iterator

import numpy as np
from scipy.ndimage import map_coordinates

from tilecast_sim.video.canvas import Board, Colour, angles, mix
from tilecast_sim.video.picture import Pixels, Reals

_HAZE, _WHITE, _RED, _DARK = (205, 225, 240), (248, 246, 240), (205, 50, 45), (60, 48, 44)
_GOLD, _BLUE = (250, 200, 50), (40, 90, 190)
_BALLOONS = (
    (-14, 24, 11, _RED, _GOLD),
    (38, 33, 7, _BLUE, _WHITE),
    (104, 22, 10, (140, 60, 170), _GOLD),
    (172, 27, 9, (240, 120, 30), _WHITE),
    (-98, 30, 9, (20, 150, 130), _WHITE),
)
"""Yaw, pitch and size in degrees, and two colours."""


def landscape(width: int, height: int, count: int) -> Iterator[Pixels]:
    """One loop of RGB pictures, the same every time."""
    rng = np.random.default_rng(360)
    noise = rng.uniform(-1, 1, (128, 128)).astype(np.float32)
    yaw, pitch = angles(width, height)
    horizon = height // 2
    ground, lake, ripple = _ground(yaw, pitch[horizon:], noise)
    still = np.concatenate([_sky(yaw, pitch[:horizon], noise), ground]).clip(0, 255).astype(np.uint8)
    _landmarks(still, rng)
    rows, columns = np.nonzero(lake > 0)
    swell, phases = lake[rows, columns], ripple[rows, columns]
    water = still[rows + horizon, columns]
    for number in range(count):
        turn = 2 * np.pi * number / count
        picture = still.copy()
        glint = swell * np.sin(phases + 2 * turn)
        picture[rows + horizon, columns] = (water + glint[:, None]).clip(0, 255)
        _movers(picture, turn)
        yield picture


def _clouded(noise: Reals, x: Reals, y: Reals, octaves: int) -> Reals:
    """Smooth noise over a plane, each octave twice as fine as the last."""
    total = np.zeros(x.shape, np.float32)
    for octave in range(octaves):
        at = np.stack([x, y]) * 2**octave + 17 * octave
        total += 0.6**octave * map_coordinates(noise, at, order=1, mode="grid-wrap")
    return total


def _sky(yaw: Reals, pitch: Reals, noise: Reals) -> Reals:
    """A gradient, a layer of cloud, and two ranges of hills."""
    sky = mix(_HAZE, (52, 116, 208), np.sin(pitch) ** 0.55 + 0 * yaw)
    reach = 2.2 * np.cos(pitch) / (np.sin(pitch) + 0.15)
    cloud = _clouded(noise, reach * np.cos(yaw) + 60, reach * np.sin(yaw) + 60, 4)
    sky = mix(sky, _WHITE, (cloud - 0.3) * 1.5 * (2.5 * np.cos(pitch) - 1).clip(0, 1))
    pixel = float(pitch[0, 0] - pitch[1, 0])
    for scale, height, colour in ((3, 0.13, (128, 148, 184)), (2, 0.045, (84, 130, 104))):
        ridge = height * (1 + 0.6 * _clouded(noise, scale * np.cos(yaw) + 30, scale * np.sin(yaw) + 30, 5))
        slope = mix(colour, _WHITE, (pitch - 0.14 + 0.02 * cloud) * 50)
        sky = mix(sky, slope, 0.5 + (ridge - pitch) / pixel)
    return sky


def _ground(yaw: Reals, pitch: Reals, noise: Reals) -> tuple[Reals, Reals, Reals]:
    """The ground's colours, and the strength and phase of the lake's ripples. Lengths are in eye heights."""
    reach = 1 / np.tan(-pitch)
    x, y = reach * np.cos(yaw), reach * np.sin(yaw)
    near = 1 / (1 + (reach / 5) ** 2)
    patchy, grain = _clouded(noise, x + 60, y + 60, 3), _clouded(noise, 14 * x, 14 * y, 3)
    ground = mix((70, 128, 52), (146, 176, 72), 0.5 + 0.6 * patchy * near)
    ground = mix(ground, (250, 240, 170), (grain - 0.95) * 6 * near)
    path = np.minimum(np.abs(y + 0.42 * x + 0.12 * np.sin(1.5 * x)) - 0.22, reach - 0.55)
    paving = mix((186, 160, 128), (216, 196, 164), 0.5 + 4 * np.sin(14 * x) * np.sin(14 * y) * near**6)
    ground = mix(ground, paving, 0.5 - path * 50 * near)
    shore = np.hypot(x - 4.6, y - 3.6) - 4.3 + 0.15 * patchy
    ground = mix(ground, (222, 204, 156), (0.15 - shore) * 25) + (20 * grain * near)[..., None]
    ground = mix(ground, mix((120, 172, 214), (36, 104, 158), near + 0 * x), -shore * 25)
    ripple = 16 * x + 9 * y + 5 * patchy
    return (
        mix(ground, _HAZE, 0.45 * reach / (reach + 25) + 0 * x),
        (-shore * 4).clip(0, 1) * 16 * near,
        ripple,
    )


def _landmarks(picture: Pixels, rng: np.random.Generator) -> None:
    with Board(picture, 70, 42, 6) as board:
        board.fill(board.disc(0, 0, 0.7), (255, 246, 200))
    for yaw in (-172, -160, -147, -72, -62, -52, -8, 2, 72, 80, 122, 131, 168):
        _tree(Board(picture, yaw, 0, rng.uniform(11, 19)))
    _lighthouse(Board(picture, 22, 0, 28))
    _town(Board(picture, -110, 0, 32), rng)
    for yaw, size in ((146, 20), (100, 15)):
        with Board(picture, yaw, 0, size) as board:
            faces = mix((232, 196, 128), (176, 136, 84), (board.x - 0.3 * (0.7 - board.y)) * 60)
            board.fill(board.tower(0, -0.12, 0.7, 0.9, 0), faces + 7 * np.sin(70 * board.y)[..., None])
    with Board(picture, -32, 0, 22) as board:
        board.fill(board.tower(0, -0.22, 0.45, 0.2, 0.12), mix(_WHITE, (190, 176, 160), 0.4 + 3 * board.x))
        board.fill(board.tower(0, 0.45, 0.62, 0.16, 0), _RED)
        board.fill(board.tower(0, -0.22, -0.04, 0.05, 0.05), _DARK)


def _tree(board: Board) -> None:
    with board:
        board.fill(board.tower(0, -0.3, 0, 0.04, 0.04), _DARK)
        needles = mix((52, 120, 62), (18, 66, 46), 0.5 + 2.5 * board.x)
        for tier in range(4):
            board.fill(board.tower(0, 0.19 * tier - 0.14, 0.19 * tier + 0.25, 0.3 - 0.05 * tier, 0), needles)


def _lighthouse(board: Board) -> None:
    with board:
        bands = mix(_WHITE, _RED, 0.5 + 5 * np.sin(24 * board.y)) * (0.9 - 1.5 * board.x[..., None])
        board.fill(board.tower(0, -0.1, 0.62, 0.11, 0.065), bands)
        board.fill(board.tower(0, -0.16, -0.08, 0.24, 0.14), (112, 108, 104))
        board.fill(board.tower(0, 0.62, 0.74, 0.05, 0.05), _GOLD)
        board.fill(
            np.minimum(board.tower(0, 0.6, 0.64, 0.1, 0.1), board.tower(0, 0.74, 0.84, 0.09, 0)), _DARK
        )


def _town(board: Board, rng: np.random.Generator) -> None:
    with board:
        windows = 6 * np.minimum(np.sin(130 * board.x), np.sin(100 * board.y))
        for x in rng.permutation(np.linspace(-0.7, 0.7, 10)).tolist():
            wall = rng.uniform(70, 170) + rng.uniform(0, 50, 3).astype(np.float32)
            top = rng.uniform(0.25, 0.7) - 0.2 * abs(x)
            board.fill(board.tower(x, -0.05, top, 0.085, 0.085), mix(wall, (250, 236, 180), windows))


def _movers(picture: Pixels, turn: float) -> None:
    """Everything that moves, at an angle through the loop."""
    with Board(picture, -32, 10.5, 12) as board:
        for quarter in (0, 1):
            angle = turn / 2 + quarter * np.pi / 2
            cos, sin = float(np.cos(angle)), float(np.sin(angle))
            along, aside = np.abs(cos * board.x + sin * board.y), np.abs(cos * board.y - sin * board.x)
            sail = mix(_DARK, (240, 224, 190), (aside - 0.02) * 40)
            board.fill(np.maximum(along - 0.95, aside - 0.02 - 0.13 * along), sail)
    for number, (yaw, pitch, size, first, second) in enumerate(_BALLOONS):
        phase = turn + 2 * number
        _balloon(Board(picture, yaw + 4 * np.cos(phase), pitch + 2 * np.sin(phase), size), first, second)
    with Board(picture, 42 + 5 * np.sin(turn), -7, 10) as board:
        board.fill(board.tower(0, -0.5, -0.3, 0.35, 0.55), _RED)
        board.fill(board.tower(0, -0.25, 0.9, 0.42, 0), mix(_WHITE, _GOLD, board.x * 30))
    for yaw in (-18, -140, 125):
        with Board(picture, yaw, -27 + 11 * abs(np.sin(1.5 * turn + yaw)), 5) as board:
            stripes = mix(_WHITE, _BLUE, 0.5 + 4 * np.sin(3 * np.arctan2(board.y, board.x) + 3 * turn))
            board.fill(board.disc(0, 0, 0.9), stripes * (1 - 0.2 * board.disc(-0.3, 0.3, 0))[..., None])


def _balloon(board: Board, first: Colour, second: Colour) -> None:
    with board:
        girth = np.sqrt((0.4 - (board.y - 0.3) ** 2 * np.where(board.y > 0.3, 1, 0.5)).clip(0.01))
        gores = mix(first, second, 0.5 + 3 * np.sin(11 * board.x / girth)) * (
            0.92 - 0.25 * board.x[..., None]
        )
        board.fill(np.abs(board.tower(0, -0.75, -0.4, 0.08, 0.16)), _DARK)
        board.fill(np.minimum(board.disc(0, 0.3, 0.62), board.tower(0, -0.52, -0.05, 0.14, 0.51)), gores)
        board.fill(board.tower(0, -0.88, -0.72, 0.08, 0.1), (130, 86, 48))
