/* Conversions between numbers and strings, and the built-in functions on types. */

static struct {
    PyObject *null, *integer, *real, *string, *cset, *list, *table, *set, *procedure;
} type_names;

static void bind_conversions(void)
{
    Procedure = imported_type("runtime.values.procedures", "Procedure");
    procedure_name_offset = slot_offset(Procedure, "name");
#define NAME_TYPE(name) type_names.name = retain(PyUnicode_InternFromString(#name))
    NAME_TYPE(null), NAME_TYPE(integer), NAME_TYPE(real), NAME_TYPE(string), NAME_TYPE(cset);
    NAME_TYPE(list), NAME_TYPE(table), NAME_TYPE(set), NAME_TYPE(procedure);
}

/* A new reference to a number, FAILED if there is none, or SLOW. */
static Value number_of(Value x)
{
    if (is_small(x) || is_real(x) || is_large(x))
        return keep(x);
    if (has_type(x, Cset) && (x = spelling_of(x)) == RAISED)
        return SLOW;
    return is_string(x) ? parse_number(x) : FAILED;
}

INLINE bool fits_word(double real) { return fabs(real) < 0x1p62; }

static NOINLINE bool convert_to_word(Value x, intptr_t *word)
{
    double real = INFINITY;
    Value number = number_of(x);
    bool is_word = is_small(number) || (get_real(number, &real) && fits_word(real));
    if (is_word)
        *word = is_small(number) ? small_of(number) : (intptr_t)real;
    release(number);
    return is_word;
}

static bool get_number_as_real(Value x, double *real)
{
    if (likely(get_double(x, real)))
        return true;
    Value number = number_of(x);
    bool is_number = get_wide_double(number, real);
    release(number);
    return is_number;
}

static void format_integer(intptr_t n, Text *text)
{
    byte *end = text->digits + sizeof text->digits, *at = end;
    uintptr_t magnitude = n < 0 ? -(uintptr_t)n : (uintptr_t)n;
    do
        *--at = '0' + magnitude % 10;
    while (magnitude /= 10);
    if (n < 0)
        *--at = '-';
    text->bytes = at;
    text->length = end - at;
}

static bool format_real(double real, Text *text)
{
    char *written = PyOS_double_to_string(real + 0.0, 'g', 10, 0, NULL);
    if (written == NULL)
        return false;
    text->bytes = text->digits;
    text->length = strlen(written);
    memcpy(text->digits, written, text->length);
    if (strpbrk(written, ".e") == NULL) {
        memcpy(text->digits + text->length, ".0", 2);
        text->length += 2;
    }
    PyMem_Free(written);
    return true;
}

static NOINLINE bool convert_to_text(Value x, Text *text)
{
    double real;
    text->is_ascii = true;
    if (is_small(x)) {
        format_integer(small_of(x), text);
        return true;
    }
    if (get_real(x, &real))
        return format_real(real, text);
    if (has_type(x, Substring)) {
        view_part(x, text);
        return true;
    }
    Value spelling = has_type(x, Cset) ? spelling_of(x) : SLOW;
    if (!is_signal(spelling))
        view_string(spelling, text);
    return !is_signal(spelling);
}

/* A new reference to a string, FAILED if there is none, or SLOW. */
static Value string_of(Value x)
{
    Text text;
    if (is_string(x))
        return keep(x);
    if (has_type(x, Cset))
        return keep(spelling_of(x));
    if (convert_to_text(x, &text))
        return string_from(text.bytes, text.length, text.is_ascii);
    if (is_large(x) && digit_count(object_of(x)) <= LONGEST_NUMERAL / 10) {
        burn_digits(x);
        return owned(PyObject_Str(object_of(x)));
    }
    return is_large(x) || is_real(x) ? SLOW : FAILED;
}

/* The same, where anything else is an error. */
static Value required_string(Value x)
{
    if (likely(is_string(x)))
        return keep(x);
    Value s = string_of(x);
    return s == FAILED ? refuse(103, x) : s;
}

Value VERSION(conversions, string)(Value x) { return string_of(x); }
Value VERSION(conversions, numeric)(Value x) { return number_of(x); }
Value VERSION(conversions, cset)(Value x) { return cset_of(x); }

Value VERSION(conversions, integer)(Value x)
{
    double real;
    Value number = is_small(x) ? x : number_of(x);
    if (!get_real(number, &real))
        return number;
    release(number);
    return fits_word(real) ? INT((intptr_t)real) : adopt(PyLong_FromDouble(real));
}

Value VERSION(conversions, real)(Value x)
{
    double real;
    Value number = number_of(x);
    if (!is_integer(number))
        return number;
    bool is_in_range = get_wide_double(number, &real);
    release(number);
    return is_in_range ? real_value(real) : SLOW;
}

Value VERSION(conversions, char)(Value code)
{
    intptr_t n;
    if (!get_word(code, &n))
        return refuse_unless_number(101, code);
    return n >= 0 && n < 256 ? character(n) : refuse(205, INT(n));
}

Small VERSION(conversions, ord_)(Value s)
{
    Text text;
    return get_text(s, &text) && text.length == 1 ? INT(text.bytes[0]) : SLOW;
}

/* The name of its type, or SLOW. */
static Value type_of(Value x)
{
    PyObject *name;
    if (!is_object(x))
        name = is_small(x) ? type_names.integer : x == NIL ? type_names.null : type_names.real;
    else if (is_record(x)) {
        Shape *shape = shape_of(Py_TYPE(object_of(x)));
        name = shape ? shape->name : NULL;
    } else
        name = is_string(x)             ? type_names.string
               : has_type(x, List)      ? type_names.list
               : has_type(x, Table)     ? type_names.table
               : has_type(x, Set)       ? type_names.set
               : is_real(x)             ? type_names.real
               : has_type(x, Cset)      ? type_names.cset
               : has_type(x, Procedure) ? type_names.procedure
               : is_large(x)            ? type_names.integer
                                        : NULL;
    return name ? (Value)Py_NewRef(name) : SLOW;
}

Value VERSION(conversions, icon_type)(Value x) { return type_of(x); }
Value VERSION(conversions, conicon_type)(Value x) { return type_of(x); }

Value VERSION(conversions, serial)(Value x)
{
    Elements list;
    if (get_elements(x, &list))
        return load(list.items[0]);
    if (is_record(x))
        return load(SLOT(x, record_serial_offset));
    if (has_type(x, Table) || has_type(x, Set))
        return load(SLOT(x, keyed_serial_offset));
    return !is_object(x) || is_string(x) ? FAILED : SLOW;
}

Value VERSION(conversions, copy)(Value x)
{
    Elements list;
    if (get_elements(x, &list))
        return is_long(list.size) ? SLOW : list_of_objects(list.items + 1, list.size);
    if (is_record(x))
        return copy_record(x);
    bool is_unchanging = !is_object(x) || is_string(x) || is_real(x) || is_large(x) ||
                         has_type(x, Cset) || has_type(x, Procedure);
    return is_unchanging ? keep(x) : copy_keyed(x);
}
