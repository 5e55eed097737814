"""What every layer uses: errors, limits, names, domains, files and progress."""
