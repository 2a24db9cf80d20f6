"""Running the workflow: its lock, its recovery from a crash, what its jobs cost, and what the terminal shows."""
