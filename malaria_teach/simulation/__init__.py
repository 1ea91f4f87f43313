"""Running a model forward in time."""
