"""Beyond the paper: methods for when its assumptions fail."""
