"""Relays: an application's real UDP and TCP, passed through a UE's link by a child process."""
