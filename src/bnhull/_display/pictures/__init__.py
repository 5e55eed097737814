"""Pictures of networks, hulls and posteriors."""
