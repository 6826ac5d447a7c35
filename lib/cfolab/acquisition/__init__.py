"""Before the estimate: who is in a block, and each user's CFO to within a fraction of a spacing."""
