"""From the flow graph to code objects, and to the image of a whole program."""
