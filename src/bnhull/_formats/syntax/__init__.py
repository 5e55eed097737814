"""Text, tokens, numbers and XML, with the place of each in its file."""
