"""From source text to an image of code objects. `pipeline` runs the stages in order."""
