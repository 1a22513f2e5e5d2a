/* A last reserve of memory, which the allocator itself gives up when a small request fails.
 *
 * CPython needs a new integer to pass an exception through a `finally`, a `with` or an `except`
 * that does not match. If it cannot get one it tries again for ever, and no Python code runs that
 * could free anything. Here a failed request still fails, but the next one finds room. */

#include <Python.h>
#include <stdatomic.h>

#ifdef Py_GIL_DISABLED
#error "Importing this would turn the GIL back on."
#endif

enum { PIECES = 16, PIECE_BYTES = 32 << 10, SMALL_BYTES = 512 };

/* Python's other allocators fall back on the raw one, which any thread may call at any time. */
static PyMemAllocatorEx raw;
static void *_Atomic pieces[PIECES];

static void *noting_failure(void *block, size_t size)
{
    for (int i = 0; block == NULL && size <= SMALL_BYTES && i < PIECES; i++) {
        void *piece = atomic_exchange(&pieces[i], NULL);
        if (piece != NULL) {
            raw.free(raw.ctx, piece);
            break;
        }
    }
    return block;
}

static void *allocate(void *context, size_t size)
{
    return noting_failure(raw.malloc(context, size), size);
}

static void *allocate_zeroed(void *context, size_t count, size_t size)
{
    return noting_failure(raw.calloc(context, count, size), count * size);
}

static PyObject *keep_last_reserve(PyObject *Py_UNUSED(module), PyObject *Py_UNUSED(nothing))
{
    if (raw.malloc == NULL) {
        PyMem_GetAllocator(PYMEM_DOMAIN_RAW, &raw);
        PyMemAllocatorEx watched = {raw.ctx, allocate, allocate_zeroed, raw.realloc, raw.free};
        PyMem_SetAllocator(PYMEM_DOMAIN_RAW, &watched);
    }
    for (int i = 0; i < PIECES; i++)
        if (pieces[i] == NULL)
            pieces[i] = raw.malloc(raw.ctx, PIECE_BYTES);
    Py_RETURN_NONE;
}

static PyMethodDef functions[] = {{"keep_last_reserve", keep_last_reserve, METH_NOARGS}, {NULL}};
static PyModuleDef definition = {PyModuleDef_HEAD_INIT, "c_reserve", NULL, -1, functions};

PyMODINIT_FUNC PyInit_c_reserve(void) { return PyModule_Create(&definition); }
