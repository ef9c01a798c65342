"""What `hartslab bench` measures. A suite is a fixed list of cases, and gives one table."""
