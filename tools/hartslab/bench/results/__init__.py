"""What was measured: result lines, consoles and tables, and how they are compared and printed."""
