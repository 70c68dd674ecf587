"""What is made from an analysis: the pictures of the output types, and the colour of the skin."""
