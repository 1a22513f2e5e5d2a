"""The data types, with their conversions, images and order."""
