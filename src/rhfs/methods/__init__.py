"""The methods, a file to each, and what they share."""
