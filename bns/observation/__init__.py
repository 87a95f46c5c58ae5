"""What is observed of a path: samples, noise, realised variance and the calendar."""
