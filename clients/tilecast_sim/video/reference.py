"""What a view is judged against. This reads the stored files, which a headset never does."""

from tilecast.errors import InvalidInputError
from tilecast.model.content import Content, Media
from tilecast_sim.video.decoding import Pictures, decode_reference, decode_segment
from tilecast_sim.video.picture import Box
from tilecast_sim.video.recipe import INSTANTS, reference_name


class Reference:
    """One segment's source pictures if `pack` stored them, and otherwise its top quality."""

    def __init__(self, content: Content, media: Media, segment: int) -> None:
        self._content, self._media, self._segment = content, media, segment
        path = content.path.parent / reference_name(segment)
        self._source = decode_reference(path.read_bytes()) if path.is_file() else {}
        shape = sum(content.row_heights), sum(content.column_widths)
        if path.is_file() and {picture.luma.shape for picture in self._source.values()} != {shape}:
            raise InvalidInputError(f"{path} is damaged or of another video; pack again, or remove it")
        self.is_source = bool(self._source)
        self.instants_s = tuple(self._source) or tuple(fraction * content.segment_s for fraction in INSTANTS)

    def pictures(self, tile: int) -> Pictures:
        """A tile at each of the instants."""
        if not self._source:
            return self.top_quality(tile)
        widths, heights = self._content.column_widths, self._content.row_heights
        row, column = divmod(tile, len(widths))
        box = Box(sum(widths[:column]), sum(heights[:row]), widths[column], heights[row])
        return tuple(picture.crop(box) for picture in self._source.values())

    def top_quality(self, tile: int) -> Pictures:
        track = self._media.tiles[tile, self._content.tile_bytes.shape[2]]
        path = track.segments[self._segment]
        init = track.init.read_bytes() if track.init else b""
        if pictures := decode_segment(init, path.read_bytes(), self.instants_s):
            return pictures
        raise InvalidInputError(f"FFmpeg cannot decode {path} as MP4 with its initialisation segment")
