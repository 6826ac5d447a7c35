"""Trials that several of one paper's notebooks share. The first of those notebooks spells out the steps."""
