"""What a running program tells about itself: errors, traces and statistics."""
