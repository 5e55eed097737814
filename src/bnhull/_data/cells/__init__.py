"""What the cells of a column mean: blanks, states or numbers."""
