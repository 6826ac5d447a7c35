"""Recordings: file formats, pilots, finding training blocks, and a CFO for each frame and user."""
