"""What the other tools share: text files, YAML, progress bars, cores and the palette."""
