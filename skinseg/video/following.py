"""The first reading of a clip, in which its faces are found and followed."""

from collections.abc import Sequence

from skinseg.errors import naming
from skinseg.inference.faces.finder import Found, find_faces
from skinseg.inference.faces.following import Following
from skinseg.inference.faces.tracks import Tracker
from skinseg.places import Point
from skinseg.video.clip import Clip


def follow_faces(
    clip: Clip, points: Sequence[Point], threads: int, device: str, search: bool = True
) -> Following:
    """Read the whole clip. Without `search`, only the times of its frames are noted."""
    tracker, first = Tracker(), None
    for frame in clip.frames(lambda _: None):
        first = frame.start if first is None else first
        # A face that moves is combed in an interlaced frame, and whole in each of its fields.
        found = find_faces(frame.photo, threads, device, frame.fields()) if search else Found()
        tracker.add(frame.photo.rgb, float((frame.start - first) * clip.time_base), found)
    with naming(clip.path):
        return Following(tracker, clip.size, points)
