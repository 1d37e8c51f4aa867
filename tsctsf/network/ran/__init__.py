"""The radio's decisions: who gets which profile, and why."""
