"""Training blocks: one pilot symbol, perhaps repeated back to back. Where they are, and their CFOs."""
