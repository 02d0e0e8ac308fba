"""Painting flat shapes onto an equirectangular picture, so that they look straight through a lens."""

import numpy as np

from tilecast_sim.video.picture import Pixels, Reals

Colour = tuple[float, float, float] | Reals


def angles(width: int, height: int) -> tuple[Reals, Reals]:
    """The yaw of each column, of shape [1, width], and the pitch of each row, [height, 1], in radians."""
    yaw = ((np.arange(width, dtype=np.float32) + 0.5) / width - 0.5) * (2 * np.pi)
    pitch = (0.5 - (np.arange(height, dtype=np.float32) + 0.5) / height) * np.pi
    return yaw[None].astype(np.float32), pitch[:, None].astype(np.float32)


def mix(under: Colour, over: Colour, cover: Reals) -> Reals:
    """Lay one colour over another; `cover` is clipped to between 0 and 1."""
    below, above = np.asarray(under, np.float32), np.asarray(over, np.float32)
    mixed: Reals = below + (above - below) * cover.clip(0, 1)[..., None].astype(np.float32)
    return mixed


class Board:
    """A plane that faces the viewer. `x` runs right and `y` up, and shapes stay within 1 of its centre."""

    def __init__(self, picture: Pixels, yaw_deg: float, pitch_deg: float, reach_deg: float) -> None:
        height, width, _ = picture.shape
        yaw, pitch = angles(width, height)
        yaw = yaw - np.float32(np.radians(yaw_deg))
        tilt, reach = np.radians([pitch_deg, reach_deg], dtype=np.float32)
        spread = np.arcsin(min(np.sin(reach) / np.cos(tilt), 1))
        rows = np.flatnonzero(np.abs(pitch - tilt) < reach)
        columns = np.flatnonzero(np.cos(yaw) > np.cos(spread))
        yaw, pitch = yaw[:, columns], pitch[rows]
        horizontal = np.cos(pitch) * np.cos(yaw)
        depth = (horizontal * np.cos(tilt) + np.sin(pitch) * np.sin(tilt)) * np.tan(reach)
        self.x: Reals = np.cos(pitch) * np.sin(yaw) / depth
        self.y: Reals = (np.sin(pitch) * np.cos(tilt) - horizontal * np.sin(tilt)) / depth
        self._picture, self._at = picture, np.ix_(rows, columns)
        self._pixel = float(np.pi / height / np.tan(reach))
        self._paint = picture[self._at].astype(np.float32)

    def __enter__(self) -> "Board":
        return self

    def __exit__(self, *_: object) -> None:
        self._picture[self._at] = self._paint.clip(0, 255)

    def fill(self, distance: Reals, colour: Colour) -> None:
        """Paint a shape, given as the distance outside its edge, which is negative within."""
        self._paint = mix(self._paint, colour, 0.5 - distance / self._pixel)

    def disc(self, x: float, y: float, radius: float) -> Reals:
        distance: Reals = np.hypot(self.x - x, self.y - y) - radius
        return distance

    def tower(self, x: float, bottom: float, top: float, foot: float, head: float) -> Reals:
        """An upright trapezium, whose half width goes from `foot` to `head`."""
        slope = (head - foot) / (top - bottom)
        sides = (np.abs(self.x - x) - foot - slope * (self.y - bottom)) / (1 + slope**2) ** 0.5
        distance: Reals = np.maximum(sides, np.maximum(bottom - self.y, self.y - top))
        return distance
