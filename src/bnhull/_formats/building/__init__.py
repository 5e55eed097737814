"""From what a reader found to a model, and from a model to what a writer may spell."""
