/* All that a compiled program includes. */

#define PY_SSIZE_T_CLEAN
#include <Python.h>
#include <stdbool.h>
#include <stdint.h>

#pragma GCC visibility push(hidden)
#include "values.h"

#include "frame.h"
#include "inline.h"
#pragma GCC visibility pop
