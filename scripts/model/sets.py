"""What each set of photos is for. photos.csv lists the photos, with their terms."""

from typing import Literal, NamedTuple


class PhotoSet(NamedTuple):
    labels: Literal["own", "teacher", "nobody"]  # where its labels of skin come from

    # How often it is drawn, relative to the other sets.
    skin: float  # for the skin networks
    faces: float  # for the face network
    insets: float  # for the small pictures within the face network's crops

    # How the skin networks' crops are cut; see `Source`.
    face_width: tuple[float, float]
    recolour: float
    close_up: float = 0
    paste: float = 0
    turn: float = 10

    # Pixels at which it is labelled.
    teacher_side: int = 464  # of a square with the photo's area
    peer_side: int = 352  # the long side, for the two face detectors

    calibrates: bool = False  # its validation photos set the networks' scale and shift
    outlined: bool = False  # its photos of several people teach whose skin is whose


CROWDS = "crowds"  # the one set whose faces have boxes of its own
SETS = {
    "groups": PhotoSet(
        "own", 8, 2, 0, (14, 170), 0.35, 0.1, peer_side=640, calibrates=True, outlined=True
    ),
    "street": PhotoSet("own", 20, 2, 3, (16, 240), 0.35, 0.2, calibrates=True),
    "faces": PhotoSet("own", 4, 0, 0, (50, 900), 0.35, 0.6, 0.5, peer_side=128, calibrates=True),
    "hands": PhotoSet("own", 5, 0, 0, (25, 600), 0.35, 0.65, 0.6, turn=70),
    "portraits": PhotoSet(
        "teacher", 7, 2.5, 12, (35, 900), 0.3, 0.6, 0.3, teacher_side=288, peer_side=160
    ),
    "everyday-faces": PhotoSet(
        "teacher", 9, 3, 28, (30, 400), 0.1, 0.55, teacher_side=288, peer_side=128
    ),
    "footballers": PhotoSet("teacher", 9, 4, 9, (20, 500), 0.15, 0.3),
    CROWDS: PhotoSet("teacher", 16, 60, 14, (10, 130), 0.15, 0.1, teacher_side=672),
    "workers": PhotoSet("teacher", 6, 14, 10, (14, 160), 0.15, teacher_side=320),
    "scenes": PhotoSet("teacher", 6, 5, 0, (12, 200), 0.3, peer_side=640, outlined=True),
    "gestures": PhotoSet("teacher", 8, 3, 4, (20, 200), 0.4, 0.14, turn=20, teacher_side=384),
    "basketball": PhotoSet(
        "teacher", 8, 4, 0, (14, 160), 0.15, 0.1, turn=20, teacher_side=512, outlined=True
    ),
    "gym": PhotoSet("teacher", 5, 2, 0, (14, 160), 0.6, 0.2, turn=20),
    "shadows": PhotoSet("teacher", 1, 0.5, 0, (35, 500), 0.35, 0.2, teacher_side=320),
    "historic": PhotoSet("teacher", 2, 2, 0, (14, 160), 0, 0.09, outlined=True),
    # Only those in which a network marks something are drawn. All serve as backgrounds.
    "rooms": PhotoSet("nobody", 0.5, 2, 0, (14, 110), 0, teacher_side=352),
    "nobody": PhotoSet("nobody", 2, 5, 12, (14, 110), 0, teacher_side=352),
    "lookalikes": PhotoSet("nobody", 6, 3, 8, (14, 110), 0, teacher_side=352),
}
LABELLED = tuple(name for name, use in SETS.items() if use.labels == "own")
NOBODY = tuple(name for name, use in SETS.items() if use.labels == "nobody")
