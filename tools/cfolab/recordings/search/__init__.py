"""Where the training blocks are in a recording."""
