/* Boxing values for Python, and releasing objects.
 *
 * CPython's allocator costs more than most operations do. So the commonest objects are kept when
 * they die, still with one reference, and are filled again. */

enum { LEAST_SHARED = -5, MOST_SHARED = 1024, MOST_SPARE_INTEGERS = 512, DEEPEST_RECYCLING = 40 };

static PyObject *shared_integers[MOST_SHARED - LEAST_SHARED + 1];
static PyObject *spare_integers[MOST_SPARE_INTEGERS];
static int spare_integer_count;
static PyObject *real_zero;

static void bind_boxing(void)
{
    for (int n = LEAST_SHARED; n <= MOST_SHARED; n++)
        shared_integers[n - LEAST_SHARED] = PyLong_FromLong(n);
    real_zero = PyFloat_FromDouble(0.0);
}

INLINE bool is_shared(intptr_t n) { return n >= LEAST_SHARED && n <= MOST_SHARED; }
INLINE bool has_one_digit(intptr_t n) { return n > -(intptr_t)PyLong_BASE && n < PyLong_BASE; }

static PyObject *box_immediate(Value x)
{
    double real = 0;
    if (is_small(x)) {
        intptr_t n = small_of(x);
        if (is_shared(n))
            return Py_NewRef(shared_integers[n - LEAST_SHARED]);
        if (spare_integer_count == 0 || !has_one_digit(n))
            return PyLong_FromSsize_t(n);
        PyObject *spare = spare_integers[--spare_integer_count];
        set_compact_value(spare, n);
        return spare;
    }
    if (get_real(x, &real))
        return PyFloat_FromDouble(real);
    return Py_NewRef(x == NIL ? Py_None : Py_Ellipsis);
}

INLINE bool fits_small(intptr_t n) { return small_of(INT(n)) == n; }

static NOINLINE Value lent_long(PyObject *n)
{
    if (digit_count(n) == 2) {
        intptr_t magnitude = (intptr_t)digits_of(n)[1] << PyLong_SHIFT | digits_of(n)[0];
        return INT(is_negative(n) ? -magnitude : magnitude);
    }
    int overflow = 1;
    intptr_t word = digit_count(n) == 3 ? PyLong_AsLongLongAndOverflow(n, &overflow) : 0;
    return !overflow && fits_small(word) ? INT(word) : (Value)n;
}

static NOINLINE Value load_long(PyObject *n) { return keep(lent_long(n)); }

/* The value of a new reference from Python, which may be NULL, or FAIL. */
static Value adopt(PyObject *object)
{
    if (object == NULL)
        return RAISED;
    Value x = object == Py_Ellipsis ? FAILED : load(object);
    let_go(object);
    return x;
}

static Value integer_value(intptr_t n)
{
    return fits_small(n) ? INT(n) : owned(PyLong_FromSsize_t(n));
}

static NOINLINE Value boxed_real(double real)
{
    if (real == 0.0 && !signbit(real))
        return (Value)Py_NewRef(real_zero);
    return isfinite(real) ? owned(PyFloat_FromDouble(real)) : SLOW;
}

/* Replaces the object in a place, which may be NULL. False if there is no memory. */
static bool store(PyObject **place, Value x)
{
    PyObject *old = *place;
    double real;
    if (!is_object(x) && old != NULL && Py_REFCNT(old) == 1) {
        intptr_t n = small_of(x);
        if (is_small(x) && PyLong_CheckExact(old) && is_compact(old) && n && has_one_digit(n)) {
            set_compact_value(old, n);
            return true;
        }
        if (PyFloat_CheckExact(old) && get_real(x, &real)) {
            ((PyFloatObject *)old)->ob_fval = real;
            return true;
        }
    }
    PyObject *boxed = box(x);
    if (unlikely(boxed == NULL))
        return false;
    *place = boxed;
    if (old != NULL)
        let_go(old);
    return true;
}

/* An instance of a class of the runtime, with all its slots NULL. */
static PyObject *new_object(PyTypeObject *type)
{
    int was_enabled = defer_collection();
    PyObject *object = type->tp_alloc(type, 0);
    allow_collection(was_enabled);
    fuel--;
    return object;
}

/* CPython frees a long chain of containers without deep recursion, so it is left the rest. */
static bool recycle_container(PyObject *object)
{
    static int depth;
    PyTypeObject *type = Py_TYPE(object);
    if (depth == DEEPEST_RECYCLING || (type != List && type->tp_base != Record))
        return false;
    depth++;
    bool is_kept = type == List ? recycle_list(object) : recycle_record(object);
    depth--;
    return is_kept;
}

/* Takes the last reference to an object. */
static NOINLINE void destroy(PyObject *object)
{
    PyTypeObject *type = Py_TYPE(object);
    if (type == &PyUnicode_Type) {
        if (recycle_string((Value)object))
            return;
    } else if (type == &PyLong_Type) {
        if (spare_integer_count < MOST_SPARE_INTEGERS && digit_count(object) == 1) {
            spare_integers[spare_integer_count++] = object;
            return;
        }
    } else if (recycle_container(object)) {
        return;
    }
    Py_DECREF(object);
}

void release_object(Value x) { let_go(object_of(x)); }
void drop_object(Value *slot) { let_go(object_of(take(slot))); }

Value keep_outlined(Value x) { return keep(x); }
void release_outlined(Value x) { release(x); }
void drop_outlined(Value *slot) { drop(slot); }
void assign_outlined(Value *slot, Value x) { assign(slot, x); }
