"""Analyses of the linked syntax tree, which lowering consults."""
