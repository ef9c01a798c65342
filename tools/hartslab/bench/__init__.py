"""Runs the benchmarks, writes their CSV files, and plots, compares and reports them."""


class BenchError(Exception):
    """A failure that the command reports in one message, without a traceback."""
