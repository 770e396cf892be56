"""A case as numbered arrays: what the optimizer and the simulator both start from."""
