"""Sound in: files, resampling, and synthetic speech."""
