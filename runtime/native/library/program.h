/* All that a compiled program includes. */

#define PY_SSIZE_T_CLEAN
#include <Python.h>
#include <stdbool.h>
#include <stdint.h>

/* Marks a long routine, on which these two of gcc's passes would take quadratic time. */
#ifdef __clang__
#define LONG_ROUTINE
#else
#define LONG_ROUTINE __attribute__((optimize("no-tree-pta", "no-tree-fre")))
#endif

#pragma GCC visibility push(hidden)
#include "values.h"

#include "frame.h"
#include "inline.h"
#pragma GCC visibility pop
