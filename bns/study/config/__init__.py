"""Reading, validating and advising on configs."""
