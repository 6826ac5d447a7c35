"""What a figure's notebook needs: its settings, plots, claims and outputs."""
