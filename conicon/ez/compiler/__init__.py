"""From a procedure's outline to the shared IR, and through the shared emitter to functions."""
