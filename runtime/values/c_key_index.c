/* The class of key_index.py, in C. That file says what each method does.
 *
 * Here the index holds no keys. A slot has 32 bits of a key's hash and the number of its page, and
 * the page says whether the key is really there. So the collector need not read the index, and a
 * copy of it is a copy of bytes.
 */

#include <Python.h>
#include <structmember.h>

#if PY_VERSION_HEX >= 0x030E0000 || defined(Py_GIL_DISABLED)
#error "This Python does not let a dictionary be untracked, so tables will use key_index.py."
#endif

#define SHARD_BITS 9
#define SHARDS (1 << SHARD_BITS)
#define FEWEST_SLOTS 16
#define SLOTS_PER_LINE 8

typedef struct {
    uint32_t fingerprint;
    uint32_t page; /* 0 in an empty slot, since page 0 is not indexed */
} Slot;

/* A hash table with linear probing. `slots` is NULL until it is first needed. */
typedef struct {
    Slot *slots;
    uint32_t mask, used;
} Shard;

typedef struct {
    PyObject_HEAD
    PyObject *numbered;
    Py_ssize_t last_number, size, changes, page_size, sparse_size;
    char may_hold_containers;
    Shard shards[SHARDS];
} KeyIndex;

/* Where a key belongs, and what a search for it found. */
typedef struct {
    Shard *shard;
    uint32_t fingerprint, page;
    PyObject *value; /* borrowed, or NULL if the key is absent */
} Search;

static PyTypeObject KeyIndexType;

/* Borrowed, or NULL with an exception. */
static inline PyObject *page_at(KeyIndex *self, size_t number)
{
    if (self->numbered && number < (size_t)Py_SIZE(self->numbered)
        && PyDict_Check(PyList_GET_ITEM(self->numbered, number)))
        return PyList_GET_ITEM(self->numbered, number);
    return PyErr_Format(PyExc_IndexError, "a table has no page %zu", number);
}

/* 1 if the key is on that page, 0 if not, or -1. Comparing keys may run Python. */
static inline int look_on_page(KeyIndex *self, PyObject *key, uint32_t number, Search *search)
{
    PyObject *page = page_at(self, number);
    if (!page)
        return -1;
    search->page = number;
    search->value = PyDict_GetItemWithError(page, key);
    return search->value ? 1 : PyErr_Occurred() ? -1 : 0;
}

/* 1 if the key is present, 0 if not, or -1. */
static inline int find(KeyIndex *self, PyObject *key, Search *search)
{
    Py_hash_t hash = PyObject_Hash(key);
    if (hash == -1)
        return -1;
    /* Python's hash of an integer is the integer, so its bits are mixed. The lowest are left as
     * they are, so that neighbouring integers share a line of the cache. */
    uint64_t mixed = (uint64_t)hash / SLOTS_PER_LINE * 0x9E3779B97F4A7C15u;
    mixed = (mixed ^ mixed >> 32) * 0xD6E8FEB86659FD93u;
    Shard *shard = search->shard = &self->shards[mixed >> (64 - SHARD_BITS)];
    uint32_t line = (uint32_t)(mixed >> (32 - SHARD_BITS)) / SLOTS_PER_LINE;
    uint32_t fingerprint = line * SLOTS_PER_LINE + (uint64_t)hash % SLOTS_PER_LINE;
    search->fingerprint = fingerprint;
    for (uint32_t at = fingerprint; shard->slots; at++) {
        Slot slot = shard->slots[at & shard->mask];
        if (!slot.page)
            break;
        if (slot.fingerprint != fingerprint)
            continue;
        int found = look_on_page(self, key, slot.page, search);
        if (found)
            return found;
    }
    return look_on_page(self, key, 0, search);
}

static inline void place(Shard *shard, Slot slot)
{
    uint32_t at = slot.fingerprint;
    while (shard->slots[at & shard->mask].page)
        at++;
    shard->slots[at & shard->mask] = slot;
    shard->used++;
}

/* The shards fill at one rate. So that they do not all grow at once, each has a limit of its own,
 * from 3/8 to 3/4 of its slots. */
static int make_room(KeyIndex *self, Shard *shard)
{
    uint64_t slots = shard->slots ? (uint64_t)shard->mask + 1 : 0;
    if (shard->used < slots * 3 * (SHARDS + (shard - self->shards)) / (8 * SHARDS))
        return 0;
    uint64_t more = slots ? 2 * slots : FEWEST_SLOTS;
    Shard larger = {more <= UINT32_MAX ? PyMem_Calloc(more, sizeof(Slot)) : NULL, more - 1, 0};
    if (!larger.slots) {
        PyErr_NoMemory();
        return -1;
    }
    for (uint64_t at = 0; at < slots; at++)
        if (shard->slots[at].page)
            place(&larger, shard->slots[at]);
    PyMem_Free(shard->slots);
    *shard = larger;
    return 0;
}

/* Empty a key's slot, and move up the later ones that a search would then fail to reach. */
static void forget(const Search *search)
{
    Slot *slots = search->shard->slots;
    uint32_t mask = search->shard->mask, gap = search->fingerprint & mask;
    while (slots[gap].fingerprint != search->fingerprint || slots[gap].page != search->page) {
        if (!slots[gap].page)
            return;
        gap = (gap + 1) & mask;
    }
    for (uint32_t at = (gap + 1) & mask; slots[at].page; at = (at + 1) & mask)
        if (((at - slots[at].fingerprint) & mask) >= ((at - gap) & mask)) {
            slots[gap] = slots[at];
            gap = at;
        }
    slots[gap] = (Slot){0, 0};
    search->shard->used--;
}

static int status_of(PyObject *result)
{
    Py_XDECREF(result);
    return result ? 0 : -1;
}

static void raise_key_error(PyObject *key)
{
    PyObject *arguments = PyTuple_Pack(1, key);
    if (arguments)
        PyErr_SetObject(PyExc_KeyError, arguments);
    Py_XDECREF(arguments);
}

/* Pages are kept from CPython's collector. It would take each one into its nursery when that first
 * gained a container, and might then scan a whole table in one step. */
static inline int store(KeyIndex *self, PyObject *page, PyObject *key, PyObject *value)
{
    int is_container = PyType_IS_GC(Py_TYPE(key)) || PyType_IS_GC(Py_TYPE(value));
    self->may_hold_containers |= is_container;
    int status = PyDict_SetItem(page, key, value);
    if (is_container)
        PyObject_GC_UnTrack(page);
    return status;
}

static int insert(KeyIndex *self, PyObject *key, PyObject *value, const Search *search)
{
    PyObject *page = page_at(self, self->last_number);
    if (page && PyDict_GET_SIZE(page) >= self->page_size) {
        if (status_of(PyObject_CallMethod((PyObject *)self, "add_page", NULL)))
            return -1;
        page = page_at(self, self->last_number);
    }
    if (!page || make_room(self, search->shard) || store(self, page, key, value))
        return -1;
    place(search->shard, (Slot){search->fingerprint, (uint32_t)self->last_number});
    self->size++;
    self->changes++;
    return 0;
}

static int delete(KeyIndex *self, PyObject *key, const Search *search)
{
    static PyObject *tidy_page;
    if (!tidy_page && !(tidy_page = PyUnicode_InternFromString("tidy_page")))
        return -1;
    PyObject *page = page_at(self, search->page);
    if (!page || PyDict_DelItem(page, key))
        return -1;
    if (search->page)
        forget(search);
    self->size--;
    self->changes++;
    if (PyDict_GET_SIZE(page) > self->sparse_size)
        return 0;
    PyObject *number = PyLong_FromUnsignedLong(search->page);
    if (!number)
        return -1;
    PyObject *result = PyObject_CallMethodOneArg((PyObject *)self, tidy_page, number);
    Py_DECREF(number);
    return status_of(result);
}

/* With no value, it deletes. */
static int index_assign(KeyIndex *self, PyObject *key, PyObject *value)
{
    Search search;
    int found = find(self, key, &search);
    if (found < 0)
        return -1;
    if (!found && !value) {
        raise_key_error(key);
        return -1;
    }
    if (!found)
        return insert(self, key, value, &search);
    if (!value)
        return delete(self, key, &search);
    PyObject *page = page_at(self, search.page);
    return page ? store(self, page, key, value) : -1;
}

static Py_ssize_t index_length(KeyIndex *self) { return self->size; }

static int index_contains(KeyIndex *self, PyObject *key)
{
    Search search;
    return find(self, key, &search);
}

static PyObject *index_has(KeyIndex *self, PyObject *key)
{
    int found = index_contains(self, key);
    return found < 0 ? NULL : PyBool_FromLong(found);
}

static PyObject *index_subscript(KeyIndex *self, PyObject *key)
{
    Search search;
    int found = find(self, key, &search);
    if (!found)
        raise_key_error(key);
    return found > 0 ? Py_NewRef(search.value) : NULL;
}

static PyObject *index_get(KeyIndex *self, PyObject *const *args, Py_ssize_t count)
{
    if (count != 2)
        return PyErr_Format(PyExc_TypeError, "get takes a key and a default");
    Search search;
    int found = find(self, args[0], &search);
    return found < 0 ? NULL : Py_NewRef(found ? search.value : args[1]);
}

static PyObject *index_update(KeyIndex *self, PyObject *entries)
{
    PyObject *iterator = PyObject_GetIter(entries), *entry;
    if (!iterator)
        return NULL;
    while (!PyErr_Occurred() && (entry = PyIter_Next(iterator))) {
        if (PyTuple_Check(entry) && PyTuple_GET_SIZE(entry) == 2)
            index_assign(self, PyTuple_GET_ITEM(entry, 0), PyTuple_GET_ITEM(entry, 1));
        else
            PyErr_SetString(PyExc_TypeError, "an entry must be a pair");
        Py_DECREF(entry);
    }
    Py_DECREF(iterator);
    return PyErr_Occurred() ? NULL : Py_NewRef(Py_None);
}

static PyObject *index_add_keys(KeyIndex *self, PyObject *keys)
{
    if (!PyList_Check(keys))
        return PyErr_Format(PyExc_TypeError, "the keys must be in a list");
    for (Py_ssize_t i = 0; i < PyList_GET_SIZE(keys); i++) {
        PyObject *key = Py_NewRef(PyList_GET_ITEM(keys, i));
        Search search;
        int found = find(self, key, &search);
        int status = found ? found : insert(self, key, Py_None, &search);
        Py_DECREF(key);
        if (status < 0)
            return NULL;
    }
    Py_RETURN_NONE;
}

static PyObject *index_copy_page(KeyIndex *Py_UNUSED(self), PyObject *page)
{
    if (!PyDict_Check(page))
        return PyErr_Format(PyExc_TypeError, "a page must be a dictionary");
    PyObject *copy = PyDict_Copy(page);
    if (copy)
        PyObject_GC_UnTrack(copy);
    return copy;
}

static PyObject *index_copy_shards(KeyIndex *self, PyObject *args)
{
    KeyIndex *original;
    Py_ssize_t start, stop;
    if (!PyArg_ParseTuple(args, "O!nn", &KeyIndexType, &original, &start, &stop))
        return NULL;
    for (Py_ssize_t i = Py_MAX(start, 0); i < Py_MIN(stop, SHARDS); i++) {
        Shard copy = original->shards[i];
        if (!copy.slots)
            continue;
        size_t bytes = ((size_t)copy.mask + 1) * sizeof(Slot);
        if (!(copy.slots = PyMem_Malloc(bytes)))
            return PyErr_NoMemory();
        memcpy(copy.slots, original->shards[i].slots, bytes);
        PyMem_Free(self->shards[i].slots);
        self->shards[i] = copy;
    }
    Py_RETURN_NONE;
}

static int index_init(KeyIndex *self, PyObject *args, PyObject *Py_UNUSED(keywords))
{
    PyObject *numbered;
    if (!PyArg_ParseTuple(args, "O!nn", &PyList_Type, &numbered, &self->page_size,
                          &self->sparse_size))
        return -1;
    Py_XSETREF(self->numbered, Py_NewRef(numbered));
    PyObject *first = page_at(self, 0);
    self->may_hold_containers = first && PyObject_GC_IsTracked(first);
    return first ? 0 : -1;
}

static int index_traverse(KeyIndex *self, visitproc visit, void *arg)
{
    Py_VISIT(self->numbered);
    return 0;
}

static void index_dealloc(KeyIndex *self)
{
    PyObject_GC_UnTrack(self);
    Py_CLEAR(self->numbered);
    for (int i = 0; i < SHARDS; i++)
        PyMem_Free(self->shards[i].slots);
    Py_TYPE(self)->tp_free(self);
}

static PyObject *shard_count(PyObject *Py_UNUSED(self), void *Py_UNUSED(closure))
{
    return PyLong_FromLong(SHARDS);
}

static PyObject *shards_with_keys(PyObject *Py_UNUSED(self), void *Py_UNUSED(closure))
{
    return PyTuple_New(0);
}

static PyTypeObject KeyIndexType = {
    PyVarObject_HEAD_INIT(NULL, 0)
    .tp_name = "conicon.runtime.values.c_key_index.KeyIndex",
    .tp_basicsize = sizeof(KeyIndex),
    .tp_flags = Py_TPFLAGS_DEFAULT | Py_TPFLAGS_BASETYPE | Py_TPFLAGS_HAVE_GC,
    .tp_new = PyType_GenericNew,
    .tp_init = (initproc)index_init,
    .tp_dealloc = (destructor)index_dealloc,
    .tp_traverse = (traverseproc)index_traverse,
    .tp_as_sequence = &(PySequenceMethods){
        .sq_length = (lenfunc)index_length,
        .sq_contains = (objobjproc)index_contains,
    },
    .tp_as_mapping = &(PyMappingMethods){
        .mp_length = (lenfunc)index_length,
        .mp_subscript = (binaryfunc)index_subscript,
        .mp_ass_subscript = (objobjargproc)index_assign,
    },
    .tp_members = (PyMemberDef[]){
        {"numbered", T_OBJECT_EX, offsetof(KeyIndex, numbered), READONLY, NULL},
        {"last_number", T_PYSSIZET, offsetof(KeyIndex, last_number), 0, NULL},
        {"size", T_PYSSIZET, offsetof(KeyIndex, size), 0, NULL},
        {"may_hold_containers", T_BOOL, offsetof(KeyIndex, may_hold_containers), 0, NULL},
        {"changes", T_PYSSIZET, offsetof(KeyIndex, changes), READONLY, NULL},
        {0},
    },
    .tp_getset = (PyGetSetDef[]){
        {.name = "shard_count", .get = shard_count},
        {.name = "shards", .get = shards_with_keys},
        {0},
    },
    .tp_methods = (PyMethodDef[]){
        {"get", (PyCFunction)(void (*)(void))index_get, METH_FASTCALL, NULL},
        {"has", (PyCFunction)index_has, METH_O, NULL},
        {"add_keys", (PyCFunction)index_add_keys, METH_O, NULL},
        {"update", (PyCFunction)index_update, METH_O, NULL},
        {"copy_page", (PyCFunction)index_copy_page, METH_O, NULL},
        {"copy_shards", (PyCFunction)index_copy_shards, METH_VARARGS, NULL},
        {0},
    },
};

static PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "c_key_index", .m_size = -1};

PyMODINIT_FUNC PyInit_c_key_index(void)
{
    PyObject *module = PyModule_Create(&definition);
    if (module && PyModule_AddType(module, &KeyIndexType))
        Py_CLEAR(module);
    return module;
}
