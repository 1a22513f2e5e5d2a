/* Lists: see conicon/runtime/values/lists.py. */

enum { SPARE_PART = 4, LARGEST_DOUBLED = 1024 };
enum { MOST_SPARE_LISTS = 256, LARGEST_SPARE_LIST = 32, LARGEST_NEW_LIST = 1 << 27 };

static PyTypeObject *OffsetItems;
static Py_ssize_t data_offset, head_offset;
static PyObject *list_serials;

/* Each is whole and empty, so it does no harm if a collector meets it. */
static PyObject *spare_lists[MOST_SPARE_LISTS];
static int spare_list_count;

static void bind_lists(void)
{
    List = imported_type("runtime.values.lists", "List");
    OffsetItems = imported_type("runtime.values.lists", "OffsetItems");
    list_serials = imported("runtime.values.lists", "list_serials");
    items_offset = slot_offset(List, "items");
    shift_offset = slot_offset(List, "shift");
    data_offset = slot_offset(OffsetItems, "data");
    head_offset = slot_offset(OffsetItems, "head");
}

static NOINLINE bool get_offset_elements(PyObject *items, Elements *elements)
{
    if (!Py_IS_TYPE(items, OffsetItems))
        return false;
    PyListObject *data = (PyListObject *)SLOT(items, data_offset);
    Py_ssize_t head = count_in(SLOT(items, head_offset));
    elements->items = data->ob_item + head;
    elements->size = Py_SIZE(data) - head - 1;
    return true;
}

/* The Python list whose last item is the list's last element, or NULL. */
INLINE PyListObject *storage_of(Value x)
{
    if (!has_type(x, List))
        return NULL;
    PyObject *items = SLOT(x, items_offset);
    if (likely(PyList_CheckExact(items)))
        return (PyListObject *)items;
    return Py_IS_TYPE(items, OffsetItems) ? (PyListObject *)SLOT(items, data_offset) : NULL;
}

static NOINLINE bool reallocate(PyListObject *storage, Py_ssize_t capacity)
{
    PyObject **items = PyMem_Realloc(storage->ob_item, capacity * sizeof *items);
    if (items == NULL) {
        PyErr_NoMemory();
        return false;
    }
    storage->ob_item = items;
    storage->allocated = capacity;
    return true;
}

/* A short list doubles, since its room costs less than the calls of the allocator would. */
static Py_ssize_t capacity_for(Py_ssize_t needed)
{
    Py_ssize_t capacity = 8;
    while (capacity < needed && capacity < LARGEST_DOUBLED)
        capacity *= 2;
    return capacity >= needed ? capacity : needed + needed / 4;
}

INLINE bool make_room(PyListObject *storage, Py_ssize_t more)
{
    Py_ssize_t needed = Py_SIZE(storage) + more;
    return likely(needed <= storage->allocated) || reallocate(storage, capacity_for(needed));
}

INLINE void give_back_room(PyListObject *storage)
{
    if (unlikely(storage->allocated > 4 * Py_SIZE(storage) + 256))
        if (!reallocate(storage, 2 * Py_SIZE(storage)))
            PyErr_Clear();
}

static NOINLINE PyObject *allocate_list(Py_ssize_t size)
{
    PyObject *list = new_object(List);
    if (list == NULL)
        return NULL;
    int was_enabled = defer_collection();
    SLOT(list, items_offset) = PyList_New(size + 1);
    allow_collection(was_enabled);
    if (SLOT(list, items_offset) == NULL)
        Py_CLEAR(list);
    burn(8 * size);
    return list;
}

/* A list whose elements are NULL. The caller must fill them before any Python code can run. */
static Value new_list(Py_ssize_t size, Elements *elements)
{
    bool reuses = spare_list_count > 0 && size < LARGEST_SPARE_LIST;
    PyObject *list = reuses ? spare_lists[--spare_list_count] : allocate_list(size);
    if (list == NULL)
        return RAISED;
    PyListObject *storage = (PyListObject *)SLOT(list, items_offset);
    PyObject *serial = Py_TYPE(list_serials)->tp_iternext(list_serials);
    if (serial == NULL || (storage->allocated <= size && !reallocate(storage, size + 1))) {
        Py_XDECREF(serial);
        Py_DECREF(list);
        return RAISED;
    }
    if (reuses) {
        for (Py_ssize_t i = 1; i <= size; i++)
            ((PyObject *volatile *)storage->ob_item)[i] = NULL; /* quicker than memset */
        Py_SET_SIZE(storage, size + 1);
    }
    Py_XSETREF(storage->ob_item[0], serial);
    store(&SLOT(list, shift_offset), INT(0));
    *elements = (Elements){storage->ob_item, size};
    return (Value)list;
}

static bool recycle_list(PyObject *list)
{
    PyListObject *storage = (PyListObject *)SLOT(list, items_offset);
    if (storage == NULL || !PyList_CheckExact(storage) || Py_REFCNT(storage) != 1 ||
        Py_SIZE(storage) == 0)
        return false;
    while (Py_SIZE(storage) > 1) {
        PyObject *element = storage->ob_item[Py_SIZE(storage) - 1];
        Py_SET_SIZE(storage, Py_SIZE(storage) - 1);
        if (element != NULL)
            let_go(element);
    }
    if (spare_list_count == MOST_SPARE_LISTS || storage->allocated > LARGEST_SPARE_LIST)
        return false;
    spare_lists[spare_list_count++] = list;
    return true;
}

static void copy_objects(PyObject **to, PyObject *const *from, Py_ssize_t count)
{
    for (Py_ssize_t i = 0; i < count; i++)
        to[i] = Py_NewRef(from[i]);
}

static Value list_of_objects(PyObject *const *objects, Py_ssize_t count)
{
    Elements made;
    Value list = new_list(count, &made);
    if (list != RAISED)
        copy_objects(made.items + 1, objects, count);
    return list;
}

Value VERSION(primitives, make_list)(int count, const Value *rest)
{
    Elements made;
    Value list = new_list(count, &made);
    for (int i = 0; list != RAISED && i < count; i++) {
        if ((made.items[i + 1] = box(rest[i])) == NULL) {
            release(list);
            return RAISED;
        }
    }
    return list;
}

Value VERSION(structures, list_)(Value size, Value x)
{
    intptr_t n;
    if (!get_word_or(size, 0, &n) || n < 0 || n > LARGEST_NEW_LIST || is_long(n))
        return SLOW;
    Elements made;
    PyObject *element = box(x);
    Value list = element ? new_list(n, &made) : RAISED;
    for (Py_ssize_t i = 1; list != RAISED && i <= n; i++)
        made.items[i] = Py_NewRef(element);
    Py_XDECREF(element);
    return list;
}

Value VERSION(sequences, concatenate_lists)(Value x, Value y)
{
    Elements a, b, made;
    if (!get_elements(x, &a) || !get_elements(y, &b) || is_long(a.size + b.size))
        return SLOW;
    Value list = new_list(a.size + b.size, &made);
    if (list != RAISED) {
        copy_objects(made.items + 1, a.items + 1, a.size);
        copy_objects(made.items + 1 + a.size, b.items + 1, b.size);
    }
    return list;
}

/* The back */

INLINE bool append(PyListObject *storage, Value x)
{
    PyObject *element = make_room(storage, 1) ? box(x) : NULL;
    if (unlikely(element == NULL))
        return false;
    storage->ob_item[Py_SIZE(storage)] = element;
    Py_SET_SIZE(storage, Py_SIZE(storage) + 1);
    return true;
}

Value VERSION(structures, put)(Value list, int count, const Value *rest, bool wanted)
{
    PyListObject *storage = storage_of(list);
    if (unlikely(storage == NULL))
        return refuse_unless_list(list);
    for (int i = 0; i == 0 || i < count; i++)
        if (!append(storage, count ? rest[i] : NIL))
            return RAISED;
    return wanted ? keep(list) : NIL;
}

Value VERSION(structures, pull)(Value list)
{
    Elements elements;
    if (!get_elements(list, &elements))
        return refuse_unless_list(list);
    if (elements.size == 0)
        return FAILED;
    PyListObject *storage = storage_of(list);
    PyObject *last = elements.items[elements.size];
    Py_SET_SIZE(storage, Py_SIZE(storage) - 1);
    give_back_room(storage);
    return adopt(last);
}

/* The front. Items that an iterator holds must stay as they are, so a long list of them is left to
 * Python, which copies them. */

static NOINLINE bool use_offset(Value list)
{
    PyObject *items = SLOT(list, items_offset);
    if (Py_REFCNT(items) != 1)
        return false;
    int was_enabled = defer_collection();
    PyObject *offset_items = PyObject_CallOneArg((PyObject *)OffsetItems, items);
    allow_collection(was_enabled);
    if (offset_items != NULL)
        Py_SETREF(SLOT(list, items_offset), offset_items);
    return offset_items != NULL;
}

/* Moves the serial number and the elements, so that there are `room` empty places before them. */
static NOINLINE bool set_room_at_front(PyObject *items, Py_ssize_t room)
{
    PyListObject *data = (PyListObject *)SLOT(items, data_offset);
    Py_ssize_t head = count_in(SLOT(items, head_offset)), count = Py_SIZE(data) - head;
    if (!make_room(data, room - head) || !store(&SLOT(items, head_offset), INT(room)))
        return false;
    for (Py_ssize_t i = room; i < head; i++)
        Py_DECREF(data->ob_item[i]);
    memmove(data->ob_item + room, data->ob_item + head, count * sizeof(PyObject *));
    for (Py_ssize_t i = head; i < room; i++)
        data->ob_item[i] = Py_NewRef(Py_None);
    Py_SET_SIZE(data, room + count);
    give_back_room(data);
    return true;
}

/* Chooses the form in which the front is cheapest to change. False if that is left to Python. */
INLINE bool fit_to_size(Value list, Elements *elements)
{
    if (!get_elements(list, elements))
        return false;
    PyObject *items = SLOT(list, items_offset);
    if (PyList_CheckExact(items))
        return elements->size <= most_to_move || use_offset(list);
    if (elements->size >= fewest_with_offset || Py_REFCNT(items) != 1)
        return true;
    if (!set_room_at_front(items, 0))
        return false;
    Py_SETREF(SLOT(list, items_offset), Py_NewRef(SLOT(items, data_offset)));
    return get_elements(list, elements);
}

static Value take_first(Value list)
{
    Elements elements;
    if (!fit_to_size(list, &elements))
        return refuse_unless_list(list);
    if (elements.size == 0)
        return FAILED;
    if (!store(&SLOT(list, shift_offset), INT(shift_of(list) + 1)))
        return RAISED;
    PyObject *items = SLOT(list, items_offset), *first = elements.items[1];
    if (PyList_CheckExact(items)) {
        memmove(elements.items + 1, elements.items + 2, (elements.size - 1) * sizeof first);
        Py_SET_SIZE(items, elements.size);
        return adopt(first);
    }
    Py_ssize_t head = count_in(SLOT(items, head_offset)) + 1;
    if (!store(&SLOT(items, head_offset), INT(head)))
        return RAISED;
    elements.items[1] = elements.items[0];
    elements.items[0] = Py_NewRef(Py_None);
    if (head > 2 * elements.size + most_to_move)
        set_room_at_front(items, 0);
    return adopt(first);
}

Value VERSION(structures, get)(Value list) { return take_first(list); }
Value VERSION(structures, pop)(Value list) { return take_first(list); }

/* Makes an empty place before the first element, and gives its address, or NULL. */
static PyObject **open_front(Value list, Py_ssize_t size)
{
    PyObject *items = SLOT(list, items_offset);
    if (PyList_CheckExact(items)) {
        if (!make_room((PyListObject *)items, 1))
            return NULL;
        PyObject **first = ((PyListObject *)items)->ob_item + 1;
        memmove(first + 1, first, size * sizeof *first);
        Py_SET_SIZE(items, size + 2);
        return first;
    }
    if (count_in(SLOT(items, head_offset)) == 0 && !set_room_at_front(items, size / SPARE_PART + 8))
        return NULL;
    Py_ssize_t head = count_in(SLOT(items, head_offset)) - 1;
    if (!store(&SLOT(items, head_offset), INT(head)))
        return NULL;
    PyObject **serial = ((PyListObject *)SLOT(items, data_offset))->ob_item + head;
    Py_SETREF(serial[0], serial[1]);
    return serial + 1;
}

Value VERSION(structures, push)(Value list, int count, const Value *rest, bool wanted)
{
    Elements elements;
    if (!fit_to_size(list, &elements))
        return refuse_unless_list(list);
    for (int i = 0; i == 0 || i < count; i++) {
        PyObject *element = box(count ? rest[i] : NIL);
        PyObject **first = element ? open_front(list, elements.size + i) : NULL;
        if (first == NULL) {
            Py_XDECREF(element);
            return RAISED;
        }
        *first = element;
        if (!store(&SLOT(list, shift_offset), INT(shift_of(list) - 1)))
            return RAISED;
    }
    return wanted ? keep(list) : NIL;
}
