"""From a simulator's journal to a scenario."""
