/* `sort` and `sortf`: see runtime/values/order.py for the order. */

enum Rank {
    NO_RANK = -1,
    OF_NULL,
    OF_INTEGER,
    OF_REAL,
    OF_STRING,
    OF_CSET,
    OF_FILE,
    OF_PROCEDURE = 7,
    OF_LIST,
    OF_SET,
    OF_TABLE,
    OF_RECORD
};
enum { SHORTEST_TO_MERGE = 8 };

static Py_ssize_t file_name_offset;

static void bind_sorting(void)
{
    Device = imported_type("runtime.streams.device", "Device");
    file_name_offset = slot_offset(Device, "name");
}

/* Values of one rank are in the order of their words. Those with equal words may need a closer
 * look at `value`, which for a cset is its spelling and for a file or a procedure its name. */
typedef struct {
    enum Rank rank;
    uint64_t word;
    Value value;
} SortKey;

typedef struct {
    enum Rank group; /* in `sortf`, the rank of the member itself */
    SortKey key;
    PyObject *member, *partner; /* borrowed. A table's value is the partner of its key */
} Sorted;

INLINE uint64_t word_of_integer(intptr_t n) { return (uint64_t)n ^ (uint64_t)1 << 63; }

static uint64_t word_of_real(double real)
{
    uint64_t bits;
    real += 0.0;
    memcpy(&bits, &real, sizeof bits);
    return real < 0 ? ~bits : bits | (uint64_t)1 << 63;
}

static uint64_t word_of_string(Value s)
{
    uint64_t word = 0;
    for (Py_ssize_t i = 0; i < 8; i++)
        word = word << 8 | (i < length_of(s) ? bytes_of(s)[i] : 0);
    return word;
}

static SortKey key_of_text(enum Rank rank, Value text)
{
    return is_string(text) ? (SortKey){rank, word_of_string(text), text}
                           : (SortKey){NO_RANK, 0, NIL};
}

/* It has NO_RANK if the value is of a type that is left to Python. */
static SortKey sort_key(PyObject *object)
{
    Value x = lent(object);
    Elements list;
    double real;
    if (is_small(x))
        return (SortKey){OF_INTEGER, word_of_integer(small_of(x)), x};
    if (is_string(x))
        return (SortKey){OF_STRING, word_of_string(x), x};
    if (is_large(x))
        return (SortKey){OF_INTEGER, is_negative(object) ? 0 : UINT64_MAX, x};
    if (has_type(x, Cset))
        return key_of_text(OF_CSET, spelling_of(x));
    if (has_type(x, Procedure))
        return key_of_text(OF_PROCEDURE, (Value)SLOT(x, procedure_name_offset));
    if (has_type(x, Device))
        return key_of_text(OF_FILE, (Value)SLOT(x, file_name_offset));
    if (get_real(x, &real))
        return (SortKey){OF_REAL, word_of_real(real), x};
    if (get_elements(x, &list))
        return (SortKey){OF_LIST, count_in(list.items[0]), x};
    if (has_type(x, Set) || has_type(x, Table))
        return (SortKey){has_type(x, Set) ? OF_SET : OF_TABLE,
                         count_in(SLOT(x, keyed_serial_offset)), x};
    bool is_known_record = is_record(x) && shape_of(Py_TYPE(object)) != NULL;
    return (SortKey){is_known_record ? OF_RECORD : x == NIL ? OF_NULL : NO_RANK, 0, x};
}

static int order_of_strings(Value x, Value y)
{
    Text a, b;
    view_string(x, &a);
    view_string(y, &b);
    return order_of_texts(&a, &b);
}

static NOINLINE int order_of_records(Value x, Value y)
{
    Shape *ours = shape_of(Py_TYPE(object_of(x))), *theirs = shape_of(Py_TYPE(object_of(y)));
    int order = ours == theirs ? EQUAL : order_of_strings((Value)ours->name, (Value)theirs->name);
    intptr_t a = count_in(SLOT(x, record_serial_offset)),
             b = count_in(SLOT(y, record_serial_offset));
    return order == EQUAL ? ORDER_OF(a, b) : order;
}

INLINE int order_of_keys(const SortKey *a, const SortKey *b)
{
    if (a->rank != b->rank)
        return ORDER_OF(a->rank, b->rank);
    if (a->word != b->word)
        return ORDER_OF(a->word, b->word);
    if (a->rank == OF_INTEGER)
        return is_small(a->value) ? EQUAL : order_of_integers(a->value, b->value);
    if (a->rank >= OF_STRING && a->rank <= OF_PROCEDURE)
        return order_of_strings(a->value, b->value);
    return a->rank == OF_RECORD ? order_of_records(a->value, b->value) : EQUAL;
}

static NOINLINE int order_of_members(const Sorted *a, const Sorted *b)
{
    SortKey ours = sort_key(a->member), theirs = sort_key(b->member);
    return order_of_keys(&ours, &theirs);
}

INLINE bool comes_before(const Sorted *a, const Sorted *b)
{
    int order =
        a->group != b->group ? ORDER_OF(a->group, b->group) : order_of_keys(&a->key, &b->key);
    return (order == EQUAL && a->group != NO_RANK ? order_of_members(a, b) : order) == LESS;
}

/* A stable merge sort, which needs `spare` room for half as many. */
static void merge_sort(Sorted **items, Sorted **spare, Py_ssize_t count)
{
    if (count < SHORTEST_TO_MERGE) {
        for (Py_ssize_t i = 1, at; i < count; i++) {
            Sorted *item = items[i];
            for (at = i; at > 0 && comes_before(item, items[at - 1]); at--)
                items[at] = items[at - 1];
            items[at] = item;
        }
        return;
    }
    Py_ssize_t half = count / 2, left = 0, right = half;
    merge_sort(items, spare, half);
    merge_sort(items + half, spare, count - half);
    if (!comes_before(items[half], items[half - 1]))
        return;
    memcpy(spare, items, half * sizeof *items);
    for (Py_ssize_t at = 0; left < half; at++)
        items[at] = right < count && comes_before(items[right], spare[left]) ? items[right++]
                                                                             : spare[left++];
}

/* What is being sorted. `order` points to the items, and has spare room after that. */
typedef struct {
    Sorted *items, **order;
    Py_ssize_t count;
} Sorting;

/* Gathers the members of a structure. False if that is left to Python. */
static bool begin_sorting(Value x, Sorting *sorting)
{
    Elements list = {NULL, 0};
    PyObject *entries = entries_of(x);
    Shape *shape = is_record(x) ? shape_of(Py_TYPE(object_of(x))) : NULL;
    if (shape != NULL)
        list.size = shape->count;
    else if (entries == NULL && !get_elements(x, &list))
        return false;
    Py_ssize_t count = sorting->count = entries ? PyDict_GET_SIZE(entries) : list.size, at = 0;
    if (is_long(4 * count) ||
        !(sorting->items = PyMem_Malloc(count * (sizeof(Sorted) + 2 * sizeof x) + 1)))
        return false;
    sorting->order = (Sorted **)(sorting->items + count);
    for (Py_ssize_t i = 0; i < count; i++) {
        Sorted *item = sorting->order[i] = &sorting->items[i];
        item->group = NO_RANK;
        if (entries == NULL)
            item->member = shape ? SLOT(x, shape->offsets[i]) : list.items[i + 1];
        else if (PyDict_Next(entries, &at, &item->member, &item->partner) &&
                 PyTuple_CheckExact(item->member))
            item->member = PyTuple_GET_ITEM(item->member, 0);
    }
    burn(256 * count);
    return true;
}

enum Layout { MEMBERS, PAIRS, FLAT_PAIRS };

static Value sorted_list(const Sorting *sorting, enum Layout layout)
{
    Elements made;
    merge_sort(sorting->order, sorting->order + sorting->count, sorting->count);
    Value list = new_list(sorting->count * (layout == FLAT_PAIRS ? 2 : 1), &made);
    for (Py_ssize_t i = 0, at = 1; list != RAISED && i < sorting->count; i++) {
        Sorted *item = sorting->order[i];
        Value element = layout == PAIRS
                            ? list_of_objects((PyObject *[]){item->member, item->partner}, 2)
                            : (Value)Py_NewRef(item->member);
        if (element == RAISED) {
            release(list);
            return RAISED;
        }
        made.items[at++] = object_of(element);
        if (layout == FLAT_PAIRS)
            made.items[at++] = Py_NewRef(item->partner);
    }
    return list;
}

Value VERSION(sorting, sort)(Value x, Value how)
{
    Sorting sorting;
    intptr_t order = 1;
    bool is_table = has_type(x, Table), is_ranked = true;
    if ((is_table && (!get_word_or(how, 1, &order) || order < 1 || order > 4)) ||
        !begin_sorting(x, &sorting))
        return SLOW;
    for (Sorted *item = sorting.items; item < sorting.items + sorting.count; item++) {
        item->key = sort_key(order % 2 ? item->member : item->partner);
        is_ranked &= item->key.rank != NO_RANK;
    }
    Value list = is_ranked ? sorted_list(&sorting, !is_table   ? MEMBERS
                                                   : order > 2 ? FLAT_PAIRS
                                                               : PAIRS)
                           : SLOW;
    PyMem_Free(sorting.items);
    return list;
}

/* The element or the field that `sortf` goes by, or NULL if the member has none. */
static PyObject *sorting_field(const SortKey *member, intptr_t index)
{
    Elements list;
    if (member->rank == OF_RECORD) {
        Shape *shape = shape_of(Py_TYPE(object_of(member->value)));
        return (index = index_among(index, shape->count))
                   ? SLOT(member->value, shape->offsets[index - 1])
                   : NULL;
    }
    return get_elements(member->value, &list) && (index = index_among(index, list.size))
               ? list.items[index]
               : NULL;
}

Value VERSION(sorting, sortf)(Value x, Value field)
{
    Sorting sorting;
    intptr_t index;
    bool is_ranked = true;
    if (has_type(x, Table) || !get_word_or(field, 1, &index) || index == 0 ||
        !begin_sorting(x, &sorting))
        return SLOW;
    for (Sorted *item = sorting.items; item < sorting.items + sorting.count; item++) {
        SortKey own = sort_key(item->member);
        PyObject *chosen = sorting_field(&own, index);
        item->group = own.rank;
        item->key = chosen ? sort_key(chosen) : (SortKey){NO_RANK, 0, NIL}; /* which comes first */
        is_ranked &= own.rank != NO_RANK && (!chosen || item->key.rank != NO_RANK);
    }
    Value list = is_ranked ? sorted_list(&sorting, MEMBERS) : SLOW;
    PyMem_Free(sorting.items);
    return list;
}
