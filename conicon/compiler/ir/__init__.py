"""The flow graph that lies between the tree and bytecode."""
