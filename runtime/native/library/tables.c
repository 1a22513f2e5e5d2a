/* Tables and sets: see conicon/runtime/values/tables.py. */

enum { FEW_KEYS = 32 };

static Py_ssize_t entries_offset, sample_offset, drawn_offset, default_offset;
static Py_ssize_t most_keys; /* in real time, Python shards a dictionary that reaches this size */
static PyObject *table_serials, *set_serials, *get_method;
static PyTypeObject *ShardedEntries;

static void bind_tables(void)
{
    Table = imported_type("runtime.values.tables", "Table");
    Set = imported_type("runtime.values.tables", "Set");
    table_serials = imported("runtime.values.tables", "_table_serials");
    set_serials = imported("runtime.values.tables", "_set_serials");
    entries_offset = slot_offset(Table, "entries");
    keyed_serial_offset = slot_offset(Table, "serial");
    sample_offset = slot_offset(Table, "sample");
    drawn_offset = slot_offset(Table, "drawn");
    default_offset = slot_offset(Table, "default");
    most_keys = imported_integer("runtime.values.shards", "LARGEST_DICTIONARY");
    ShardedEntries = imported_type("runtime.values.shards", "ShardedEntries");
    get_method = retain(PyUnicode_InternFromString("get"));
}

/* The dictionary of a table or a set, or NULL if it has something else. */
static PyObject *entries_of(Value x)
{
    if (!has_type(x, Table) && !has_type(x, Set))
        return NULL;
    return PyDict_CheckExact(SLOT(x, entries_offset)) ? SLOT(x, entries_offset) : NULL;
}

/* The same for the sharded entries of a large one in real time. Only single keys are done in C. */
static PyObject *shards_of(Value x)
{
    bool is_keyed = has_type(x, Table) || has_type(x, Set);
    return is_keyed && Py_IS_TYPE(SLOT(x, entries_offset), ShardedEntries) ? SLOT(x, entries_offset)
                                                                           : NULL;
}

static NOINLINE PyObject *unusual_key(Value x)
{
    if (is_real(x)) {
        int was_enabled = defer_collection();
        PyObject *key = Py_BuildValue("(N)", box(x));
        allow_collection(was_enabled);
        return key;
    }
    bool is_plain = !is_object(x) || is_large(x) || has_type(x, Cset) ||
                    Py_TYPE(object_of(x))->tp_hash == PyBaseObject_Type.tp_hash;
    return is_plain ? box(x) : NULL;
}

/* A new reference, or NULL if hashing it would run Python code. */
INLINE PyObject *key_of(Value x) { return is_small(x) || is_string(x) ? box(x) : unusual_key(x); }

static Value value_of_key(PyObject *key)
{
    return load(PyTuple_CheckExact(key) ? PyTuple_GET_ITEM(key, 0) : key);
}

static NOINLINE bool find_in_shards(Value keyed, Value x, PyObject **found)
{
    PyObject *shards = shards_of(keyed), *key = shards ? key_of(x) : NULL;
    if (key == NULL)
        return false;
    PyObject *value =
        PyObject_VectorcallMethod(get_method, (PyObject *[]){shards, key, Py_Ellipsis}, 3, NULL);
    *found = value == Py_Ellipsis ? NULL : value;
    Py_XDECREF(value); /* the table still holds it */
    let_go(key);
    return value != NULL;
}

/* Sets `found` to a borrowed value, or to NULL. False if that is left to Python. */
INLINE bool find_entry(Value keyed, Value x, PyObject **found)
{
    PyObject *entries = entries_of(keyed), *key = entries ? key_of(x) : NULL;
    if (key == NULL)
        return find_in_shards(keyed, x, found);
    *found = PyDict_GetItemWithError(entries, key);
    let_go(key);
    /* Python code hashes a cset, so Ctrl-C can end the search. */
    return *found != NULL || !PyErr_Occurred();
}

static NOINLINE Value look_up(Value table, Value key)
{
    PyObject *found;
    return find_entry(table, key, &found) ? load(found ? found : SLOT(table, default_offset))
                                          : SLOW;
}

static NOINLINE Value enter_key(Value keyed, Value x, Value value)
{
    PyObject *entries = entries_of(keyed);
    if (entries == NULL)
        entries = shards_of(keyed);
    else if (PyDict_GET_SIZE(entries) + 1 == most_keys && is_long(most_keys))
        return SLOW;
    PyObject *key = entries ? key_of(x) : NULL;
    if (key == NULL)
        return SLOW;
    PyObject *boxed = box(value);
    bool is_entered =
        boxed && Py_TYPE(entries)->tp_as_mapping->mp_ass_subscript(entries, key, boxed) == 0;
    let_go(key);
    Py_XDECREF(boxed);
    return is_entered ? NIL : RAISED;
}

/* Takes the dictionary, which may be NULL. */
static Value new_keyed(PyTypeObject *type, PyObject *entries, Value otherwise)
{
    PyObject *keyed = entries ? new_object(type) : NULL;
    if (keyed == NULL) {
        Py_XDECREF(entries);
        return RAISED;
    }
    PyObject *serials = type == Table ? table_serials : set_serials;
    SLOT(keyed, entries_offset) = entries;
    SLOT(keyed, sample_offset) = Py_NewRef(Py_None);
    SLOT(keyed, keyed_serial_offset) = PyIter_Next(serials);
    if (!SLOT(keyed, keyed_serial_offset) ||
        (type == Table && !store(&SLOT(keyed, default_offset), otherwise)))
        Py_CLEAR(keyed);
    return owned(keyed);
}

/* A copy of a dictionary, or an empty one. */
static PyObject *new_dictionary(PyObject *original)
{
    int was_enabled = defer_collection();
    PyObject *entries = original ? PyDict_Copy(original) : PyDict_New();
    allow_collection(was_enabled);
    burn(original ? 64 * PyDict_GET_SIZE(original) : 0);
    return entries;
}

static PyObject *list_of_keys(PyObject *entries)
{
    int was_enabled = defer_collection();
    PyObject *keys = PyDict_Keys(entries);
    allow_collection(was_enabled);
    burn(16 * PyDict_GET_SIZE(entries));
    return keys;
}

static Value copy_keyed(Value keyed)
{
    PyObject *entries = entries_of(keyed);
    if (entries == NULL || is_long(PyDict_GET_SIZE(entries)))
        return SLOW;
    Value otherwise = has_type(keyed, Table) ? (Value)SLOT(keyed, default_offset) : NIL;
    return new_keyed(Py_TYPE(object_of(keyed)), new_dictionary(entries), otherwise);
}

Value VERSION(structures, table)(Value otherwise)
{
    return new_keyed(Table, new_dictionary(NULL), otherwise);
}

Value VERSION(structures, set_)(Value list)
{
    Elements members = {NULL, 0};
    if (list != NIL && (!get_elements(list, &members) || is_long(members.size)))
        return SLOW;
    PyObject *entries = new_dictionary(NULL);
    for (Py_ssize_t i = 1; entries != NULL && i <= members.size; i++) {
        PyObject *key = key_of((Value)members.items[i]);
        if (key == NULL || PyDict_SetItem(entries, key, Py_None) < 0)
            Py_CLEAR(entries);
        Py_XDECREF(key);
    }
    burn(64 * members.size);
    return entries ? new_keyed(Set, entries, NIL) : SLOW;
}

Value VERSION(structures, member)(Value keyed, Value x, bool wanted)
{
    PyObject *found;
    return !find_entry(keyed, x, &found) ? SLOW : !found ? FAILED : wanted ? keep(x) : NIL;
}

Value VERSION(structures, insert)(Value keyed, Value x, Value value, bool wanted)
{
    Value outcome = enter_key(keyed, x, has_type(keyed, Table) ? value : NIL);
    return outcome == NIL && wanted ? keep(keyed) : outcome;
}

/* The list of all the keys, from which `?` draws, or NULL. Python adds to one that lacks some. */
static PyObject *sample_of(Value keyed)
{
    PyObject *entries = entries_of(keyed), **sample = &SLOT(keyed, sample_offset);
    if (entries == NULL)
        return NULL;
    if (*sample == Py_None && PyDict_GET_SIZE(entries) > 0 && !is_long(PyDict_GET_SIZE(entries))) {
        PyObject *keys = list_of_keys(entries);
        if (keys == NULL)
            return NULL;
        Py_SETREF(*sample, keys);
    }
    return PyList_CheckExact(*sample) && Py_SIZE(*sample) == PyDict_GET_SIZE(entries) ? *sample
                                                                                      : NULL;
}

/* A borrowed key from the sample, or NULL. */
static PyObject *draw_key(Value keyed, Py_ssize_t index)
{
    return store(&SLOT(keyed, drawn_offset), INT(index))
               ? PyList_GET_ITEM(SLOT(keyed, sample_offset), index)
               : NULL;
}

/* Deleting the key that was drawn last keeps the sample. Deleting any other spoils it. */
static void remove_from_sample(Value keyed, PyObject *key)
{
    PyObject *sample = SLOT(keyed, sample_offset);
    Py_ssize_t size = Py_SIZE(sample), drawn = count_in(SLOT(keyed, drawn_offset));
    if (size != PyDict_GET_SIZE(entries_of(keyed)) || drawn >= size ||
        PyObject_RichCompareBool(PyList_GET_ITEM(sample, drawn), key, Py_EQ) != 1) {
        store(&SLOT(keyed, sample_offset), NIL);
        return;
    }
    Py_SET_SIZE(sample, size - 1);
    PyObject **keys = ((PyListObject *)sample)->ob_item;
    Py_SETREF(keys[drawn], keys[size - 1]);
}

Value VERSION(structures, delete)(Value keyed, Value x, bool wanted)
{
    PyObject *entries = entries_of(keyed);
    if (entries == NULL && shards_of(keyed) && SLOT(keyed, sample_offset) == Py_None)
        entries = shards_of(keyed);
    PyObject *sample = entries ? SLOT(keyed, sample_offset) : NULL;
    PyObject *key = sample && (sample == Py_None || PyList_CheckExact(sample)) ? key_of(x) : NULL;
    if (key == NULL)
        return SLOW;
    int status = PySequence_Contains(entries, key);
    if (status > 0 && sample != Py_None)
        remove_from_sample(keyed, key);
    if (status > 0)
        status = PyObject_DelItem(entries, key);
    let_go(key);
    return status < 0 ? RAISED : wanted ? keep(keyed) : NIL;
}

/* The symbol is the character of `++`, `**` or `--`. */
static Value combine_sets(Value x, Value y, char symbol)
{
    PyObject *ours = entries_of(x), *theirs = entries_of(y), *key;
    if (!ours || !theirs || is_long(PyDict_GET_SIZE(ours) + PyDict_GET_SIZE(theirs)))
        return SLOW;
    if (symbol == '*' && PyDict_GET_SIZE(ours) > PyDict_GET_SIZE(theirs))
        return combine_sets(y, x, symbol);
    PyObject *entries = new_dictionary(symbol == '+' ? ours : NULL);
    if (entries != NULL && symbol == '+' && PyDict_Update(entries, theirs) < 0)
        Py_CLEAR(entries);
    for (Py_ssize_t at = 0; entries && symbol != '+' && PyDict_Next(ours, &at, &key, NULL);) {
        int found = PyDict_Contains(theirs, key);
        if (found < 0 || (found == (symbol == '*') && PyDict_SetItem(entries, key, Py_None) < 0))
            Py_CLEAR(entries);
    }
    burn(64 * PyDict_GET_SIZE(theirs));
    return new_keyed(Set, entries, NIL);
}

/* Generating keys or values, in the order of `Keyed.keys`. A loop goes through a copy of the keys,
 * less those that it has deleted. A large table gives its first key before making that copy. */

enum { THE_KEYED, THE_ENTRIES, THE_KEYS, THE_FIRST }; /* what the cursor holds */

static bool copy_keys(Cursor *cursor)
{
    PyObject *keys = list_of_keys(object_of(cursor->held[THE_ENTRIES]));
    if (keys != NULL)
        cursor->held[THE_KEYS] = (Value)keys;
    return keys != NULL;
}

/* The value for the next key of the copy, or NULL. Until the loop deletes a key, that is simply the
 * dictionary's next entry. The cursor's limit is its place there, or -1 once it is out of step. */
static PyObject *value_in_turn(Cursor *cursor, PyObject *key)
{
    PyObject *entries = object_of(cursor->held[THE_ENTRIES]), *next, *value;
    if (cursor->limit >= 0 && PyDict_Next(entries, &cursor->limit, &next, &value) && next == key)
        return value;
    cursor->limit = -1;
    return PyDict_GetItemWithError(entries, key);
}

static Value next_entry(Frame *caller, Cursor *cursor)
{
    PyObject *entries = object_of(cursor->held[THE_ENTRIES]), *key, *value;
    bool gives_values = cursor->state;
    if (cursor->held[THE_KEYS] == NIL && cursor->held[THE_FIRST] == NIL) {
        Py_ssize_t at = 0;
        if (!PyDict_Next(entries, &at, &key, &value))
            return FAILED;
        cursor->held[THE_FIRST] = (Value)Py_NewRef(key);
        return gives_values ? load(value) : value_of_key(key);
    }
    if (cursor->held[THE_KEYS] == NIL && !copy_keys(cursor))
        return RAISED;
    PyObject *keys = object_of(cursor->held[THE_KEYS]);
    Value first = cursor->held[THE_FIRST];
    while (cursor->index < Py_SIZE(keys)) {
        key = PyList_GET_ITEM(keys, cursor->index++);
        value = value_in_turn(cursor, key);
        if (first != NIL && Py_IS_TYPE(key, Py_TYPE(object_of(first))) &&
            PyObject_RichCompareBool(key, object_of(first), Py_EQ) == 1) {
            assign(&cursor->held[THE_FIRST], first = NIL);
            continue;
        }
        if (value != NULL)
            return gives_values ? load(value) : value_of_key(key);
        if (PyErr_Occurred())
            return RAISED;
    }
    return FAILED;
}

static bool has_real_key(PyObject *entries)
{
    PyObject *key;
    for (Py_ssize_t at = 0; PyDict_Next(entries, &at, &key, NULL);)
        if (PyTuple_CheckExact(key))
            return true;
    return false;
}

static Value entries_cursor(Value keyed, bool gives_values)
{
    PyObject *entries = entries_of(keyed);
    if (entries == NULL || is_long(PyDict_GET_SIZE(entries)))
        return SLOW;
    Value made = new_cursor(next_entry, keyed, 0, 0);
    if (made == RAISED)
        return RAISED;
    Cursor *cursor = (Cursor *)made;
    cursor->held[THE_ENTRIES] = (Value)Py_NewRef(entries);
    cursor->state = gives_values;
    bool is_small_table = PyDict_GET_SIZE(entries) <= FEW_KEYS;
    if (is_small_table && (gives_values || !has_real_key(entries)) && !copy_keys(cursor)) {
        release(made);
        return RAISED;
    }
    return made;
}

Value VERSION(structures, key)(Value table)
{
    return has_type(table, Table) ? entries_cursor(table, false) : SLOW;
}

static Value first_entry(Value keyed, bool gives_value)
{
    PyObject *entries = entries_of(keyed), *key, *value;
    Py_ssize_t at = 0;
    if (entries == NULL)
        return SLOW;
    if (!PyDict_Next(entries, &at, &key, &value))
        return FAILED;
    return gives_value ? load(value) : value_of_key(key);
}

Value VERSION(structures, first_key)(Value table)
{
    return has_type(table, Table) ? first_entry(table, false) : SLOW;
}
