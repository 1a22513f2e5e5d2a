"""What compiled programs run on: values, operators, the process kernel and streams.

Every program imports this package, so it avoids slow imports such as `typing` and `re`.
"""
