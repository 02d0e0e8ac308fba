"""Clips with the tags of the Spherical Video RFCs, written byte by byte as those documents give them."""

import struct

import av
import numpy as np

V1_UUID = bytes.fromhex("ffcc8263f8554a938814587a02521fdd")
TO_ENTRY = (b"moov", b"trak", b"mdia", b"minf", b"stbl", b"stsd", b"avc1")


def box(kind, *parts):
    return struct.pack(">I4s", 8 + sum(map(len, parts)), kind) + b"".join(parts)


def st3d(mode):
    return box(b"st3d", bytes([0, 0, 0, 0, mode]))


def equi(top=0, bottom=0, left=0, right=0):
    return struct.pack(">5I", 0, *(int(edge * 2**32) for edge in (top, bottom, left, right)))


def sv3d(kind=b"equi", payload=None, pose=(0, 0, 0)):
    header = box(b"prhd", struct.pack(">4i", 0, *(angle << 16 for angle in pose)))
    return box(b"sv3d", box(b"svhd", bytes(5)), box(b"proj", header, box(kind, payload or equi())))


def v1_xml(**fields):
    required = {
        "Spherical": "true",
        "Stitched": "true",
        "StitchingSoftware": "a",
        "ProjectionType": "equirectangular",
    }
    body = "".join(f"<GSpherical:{k}>{v}</GSpherical:{k}>" for k, v in (required | fields).items())
    return f"<rdf:SphericalVideo>{body}</rdf:SphericalVideo>"


def _encode(path, grey, aspect=None, x264=""):
    with av.open(str(path), "w") as container:
        track = container.add_stream("libx264", 10, {"qp": "1", "preset": "ultrafast", "x264-params": x264})
        track.height, track.width = grey.shape
        if aspect:
            track.codec_context.sample_aspect_ratio = aspect
        picture = av.VideoFrame.from_ndarray(np.dstack([grey] * 3).astype(np.uint8), format="rgb24")
        container.mux([*track.encode(picture), *track.encode(None)])
    return bytearray(path.read_bytes())


def _append(data, path, addition):
    """To the last box of `path`. The `moov` ends the file, so no sample moves."""
    at = data.rindex(b"moov")
    for kind in path:
        at = data.index(kind, at)
        size = int.from_bytes(data[at - 4 : at])
        data[at - 4 : at] = (size + len(addition)).to_bytes(4)
    data[at - 4 + size : at - 4 + size] = addition


def mp4(path, grey, boxes=b"", xml=None, matrix=None, **encoding):
    data = _encode(path, grey, **encoding)
    _append(data, TO_ENTRY, boxes)
    if xml:
        _append(data, TO_ENTRY[:2], box(b"uuid", V1_UUID, xml.encode()))
    if matrix:
        a, b, c, d = (round(value * 2**16) for value in matrix)
        struct.pack_into(">5i", data, data.rindex(b"tkhd") + 44, a, b, 0, c, d)
    path.write_bytes(data)
    return path


def element(name, *parts):
    payload = b"".join(parts)
    return bytes.fromhex(name) + (1 << 56 | len(payload)).to_bytes(8) + payload


def projection(kind, private=None, pose=(0, 0, 0)):
    angles = [element(f"767{3 + n}", struct.pack(">d", angle)) for n, angle in enumerate(pose)]
    return element(
        "7670", element("7671", bytes([kind])), element("7672", private) if private else b"", *angles
    )


def stereo_mode(mode):
    return element("53b8", bytes([mode]))


def matroska(path, grey, elements=b"", xml=None):
    """One raw grey picture, in a segment of unknown size as a live recorder writes it."""
    height, width = grey.shape
    size = element("b0", width.to_bytes(2)) + element("ba", height.to_bytes(2))
    track = [element(name, b"\1") for name in ("d7", "73c5", "83")]
    track += [element("86", b"V_UNCOMPRESSED"), element("23e383", (10**8).to_bytes(4))]
    track.append(element("e0", size, element("2eb524", b"Y800"), elements))
    tag = element("67c8", element("45a3", b"spherical-video"), element("4487", (xml or "").encode()))
    block = element("a3", b"\x81\0\0\x80", grey.astype(np.uint8).tobytes())
    segment = [
        element("1549a966", element("2ad7b1", (10**6).to_bytes(4))),
        element("1654ae6b", element("ae", *track)),
        element("1254c367", element("7373", element("63c0", element("63c5", b"\1")), tag)) if xml else b"",
        element("1f43b675", element("e7", b"\0"), block),
    ]
    header = element("1a45dfa3", element("4282", b"matroska"))
    path.write_bytes(header + bytes.fromhex("18538067ff") + b"".join(segment))
    return path
