"""Connecting a workspace to the world: terminals, prompts, the server and its client."""
