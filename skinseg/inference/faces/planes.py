"""What the face network gives for each cell of a picture, in training and in use."""

CELL = 4  # pixels along a cell's side
STRIDE = 32  # the network takes sides that are multiples of this
USUAL_SIDE = 24.0  # pixels

PLANES = 9
LOG_ODDS = 0  # that the cell is in the middle of a face
OFFSET = slice(1, 3)  # from the cell's centre to the face's, in widths and heights of the face
LOG_SIDES = slice(3, 5)  # the logs of the face's width and height over USUAL_SIDE
TURNS = slice(5, 9)  # a score for each number of anticlockwise quarter turns from upright
