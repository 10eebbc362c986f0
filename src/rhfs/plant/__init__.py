"""What a real plant adds to the model: working time, and a floor that is already running."""
