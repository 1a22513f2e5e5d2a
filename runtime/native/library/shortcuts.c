/* What shortcuts.h needs of the library. */

#include "shortcuts.h"

struct KnownLayout known_layout;

static void bind_shortcuts(void) { known_layout = (struct KnownLayout){List, items_offset}; }

Value load_outlined(PyObject *object) { return load(object); }
Value append_outlined(PyListObject *items, Value x) { return append(items, x) ? NIL : RAISED; }

/* `*spare ||| y`. If nothing else refers to the first list, that becomes the new one. */
Value extend_spare_list(Value *spare, Value y)
{
    Elements more;
    PyListObject *items = ordinary_items(*spare);
    if (items == NULL || Py_REFCNT(object_of(*spare)) != 1 || Py_REFCNT(items) != 1 ||
        !get_elements(y, &more) || is_long(more.size))
        return sequences_concatenate_lists(*spare, y);
    PyObject *serial = make_room(items, more.size) ? PyIter_Next(list_serials) : NULL;
    if (serial == NULL)
        return RAISED;
    Py_SETREF(items->ob_item[0], serial);
    copy_objects(items->ob_item + Py_SIZE(items), more.items + 1, more.size);
    Py_SET_SIZE(items, Py_SIZE(items) + more.size);
    burn(8 * more.size);
    return take(spare);
}
