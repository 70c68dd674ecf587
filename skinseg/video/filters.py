"""Passing frames through FFmpeg's filters, for what its reformatter cannot do: interlaced ones."""

from fractions import Fraction

import av
from av.filter import Graph


class Filters:
    """A chain such as "setfield=tff", "format=gray", which gives one frame for each."""

    def __init__(self, *steps: str) -> None:
        self._steps, self._form = steps, ("", 0, 0, 0, 0)

    def __call__(self, frame: av.VideoFrame) -> av.VideoFrame:
        form = frame.format.name, frame.width, frame.height, frame.colorspace, frame.color_range
        if form != self._form:
            self._form, self._graph = form, Graph()
            source = self._graph.add_buffer(None, *form[1:3], frame.format, time_base=Fraction(1))
            nodes = [self._graph.add(*step.split("=", 1)) for step in (*self._steps, "buffersink")]
            self._graph.link_nodes(source, *nodes).configure()
        self._graph.vpush(frame)
        return self._graph.vpull()
