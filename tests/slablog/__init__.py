"""Logs, workloads and a grammar for the tests of the slab log."""
