"""Turns recorded traces into scripts for slabbench's workload `replay`."""
