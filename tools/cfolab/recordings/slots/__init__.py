"""Slots, whose pilot symbols lie apart with data between them. Where they are, and their CFOs."""
