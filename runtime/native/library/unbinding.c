/* Letting go of a runtime that nothing can use any more.
 *
 * The library's variables hold the runtime, and the runtime holds the extension module. So the
 * module shows Python's collector every reference in those variables, and gives them up when it is
 * garbage. A variable that owns an object must be listed here, or else get it from `retain`. */

/* A place has a `Value` or a pointer to an object, and is 0 until it is first set. */
static int each_in(void *places, Py_ssize_t count, visitproc visit, void *arg)
{
    for (Value *place = places; place < (Value *)places + count; place++)
        if (is_object(*place))
            Py_VISIT(object_of(*place));
    return 0;
}

#define VISIT_EACH(places, count)                        \
    do {                                                 \
        int status = each_in(places, count, visit, arg); \
        if (status != 0)                                 \
            return status;                               \
    } while (false)

static int each_held_by_operations(visitproc visit, void *arg)
{
    VISIT_EACH(spare_lists, spare_list_count);
    for (int i = 0; i < shared_attribute_count; i++)
        VISIT_EACH(shared_attributes[i].closure, 1);
    for (size_t i = 0; i < Py_ARRAY_LENGTH(recent_csets); i++)
        Py_VISIT(recent_csets[i].cset);
    for (int i = 0; i < REMEMBERED_MAPS; i++) {
        VISIT_EACH(&recent_maps[i].from, 1);
        VISIT_EACH(&recent_maps[i].to, 1);
    }
    for (int i = 0; i < SHAPE_BUCKETS; i++) {
        for (Shape *shape = shapes[i]; shape != NULL; shape = shape->next) {
            VISIT_EACH(shape->spares, shape->spare_count);
            Py_VISIT(shape->type);
            Py_VISIT(shape->name);
            Py_VISIT(shape->serials);
            Py_VISIT(shape->slot_names);
        }
    }
    VISIT_EACH(((PyListObject *)retained)->ob_item, Py_SIZE(retained));
    return 0;
}

static int give_up(PyObject *object, void *unused)
{
    Py_DECREF(object);
    return 0;
}

/* These hold nothing, so the collector need not see them. */
static void free_spares(void)
{
    each_in(shared_integers, Py_ARRAY_LENGTH(shared_integers), give_up, NULL);
    each_in(characters, Py_ARRAY_LENGTH(characters), give_up, NULL);
    while (spare_integer_count > 0)
        Py_DECREF(spare_integers[--spare_integer_count]);
    while (spare_cursor_count > 0)
        PyObject_Free(spare_cursors[--spare_cursor_count]);
    for (int length = 0; length <= LONGEST_SPARE_STRING; length++)
        while (spare_strings[length].count > 0)
            Py_DECREF(object_of(new_string(length, true)));
    Py_XDECREF(real_zero);
    Py_XDECREF(empty_string);
}

static void free_shapes(void)
{
    for (int i = 0; i < SHAPE_BUCKETS; i++) {
        for (Shape *shape; (shape = shapes[i]) != NULL;) {
            shapes[i] = shape->next;
            PyMem_RawFree(shape);
        }
    }
}

/* Leaves the library as it was before it was bound. */
static void unbind_operations(void)
{
    is_unloaded = true;
    List = Record = NULL; /* so that no list or record is kept as a spare from now on */
    each_held_by_operations(give_up, NULL);
    spare_list_count = shared_attribute_count = 0;
    memset(recent_csets, 0, sizeof recent_csets);
    memset(recent_maps, 0, sizeof recent_maps);
    Py_SET_SIZE(retained, 0);
    Py_CLEAR(retained);
    free_shapes();
    free_spares();
}
