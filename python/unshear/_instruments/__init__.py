"""From an instrument's frames to a wavefront in metres."""
