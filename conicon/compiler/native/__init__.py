"""The native back end: from the optimised flow graph to C, and from that to an extension.

`translation` makes a whole program's C and its image, `routines` writes the C of each routine, and
`toolchain` runs the C compiler. The C library is in `conicon/runtime/native/library`.
"""
