/* `image`: see runtime/values/image.py. */

static PyObject *keyword_csets;
static Py_ssize_t kind_offset;

static void bind_image(void)
{
    keyword_csets = imported("runtime.values.csets", "KEYWORD_CSETS");
    kind_offset = slot_offset(Procedure, "kind");
}

/* The letter that follows the backslash, x for two hexadecimal digits, or 0 for no escape. */
INLINE char escape_for(byte code, char quote)
{
    static const char letters[256] = {
        ['\b'] = 'b', [0x7f] = 'd', [0x1b] = 'e', ['\f'] = 'f', ['\n'] = 'n',
        ['\r'] = 'r', ['\t'] = 't', ['\v'] = 'v', ['\\'] = '\\'};
    return code == quote              ? quote
           : letters[code]            ? letters[code]
           : code < ' ' || code > '~' ? 'x'
                                      : 0;
}

static Value quoted(Value s, char quote)
{
    const byte *bytes = bytes_of(s);
    Py_ssize_t length = 2;
    for (Py_ssize_t i = 0; i < length_of(s); i++)
        length += escape_for(bytes[i], quote) == 'x' ? 4 : escape_for(bytes[i], quote) ? 2 : 1;
    Value result = new_string(length, true);
    if (result == RAISED)
        return RAISED;
    byte *at = bytes_of(result);
    *at++ = quote;
    for (Py_ssize_t i = 0; i < length_of(s); i++) {
        char letter = escape_for(bytes[i], quote);
        if (letter)
            *at++ = '\\';
        *at++ = letter ? (byte)letter : bytes[i];
        if (letter == 'x') {
            *at++ = Py_hexdigits[bytes[i] / 16];
            *at++ = Py_hexdigits[bytes[i] % 16];
        }
    }
    *at = quote;
    return result;
}

static Value image_of_cset(Value x)
{
    PyObject *name, *cset;
    for (Py_ssize_t at = 0; PyDict_Next(keyword_csets, &at, &name, &cset);)
        if (are_same_cset(x, (Value)cset))
            return joined(1, VALUES((Value)name), "&", "");
    Value spelling = spelling_of(x);
    return spelling == RAISED ? RAISED : quoted(spelling, '\'');
}

static Value image_of_large(Value x)
{
    enum { MOST_DIGITS = 30 };
    double real;
    if (!get_wide_double(x, &real))
        return SLOW;
    intptr_t digits = log10(fabs(real)) + 0.5;
    return digits < MOST_DIGITS ? string_of(x)
                                : joined(1, VALUES(INT(digits)), "integer(~10^", ")");
}

static Value image_of_structure(Value x, const char *prefix, PyObject *serial)
{
    Value size = sequences_size(x), name = is_signal(size) ? size : type_of(x);
    if (is_signal(name))
        return name;
    Value image = joined(6,
                         VALUES(name, (Value)characters['_'], INT(count_in(serial)),
                                (Value)characters['('], size, (Value)characters[')']),
                         prefix, "");
    release(name);
    return image;
}

Value VERSION(conversions, image_)(Value x)
{
    Elements list;
    if (is_string(x))
        return is_long_text(length_of(x)) ? SLOW : quoted(x, '"');
    if (has_type(x, Cset))
        return image_of_cset(x);
    if (has_type(x, Procedure))
        return joined(3,
                      VALUES((Value)SLOT(x, kind_offset), (Value)characters[' '],
                             (Value)SLOT(x, procedure_name_offset)),
                      "", "");
    if (is_small(x) || is_real(x))
        return string_of(x);
    if (is_large(x))
        return image_of_large(x);
    if (x == NIL)
        return joined(0, NULL, "&null", "");
    if (get_elements(x, &list))
        return image_of_structure(x, "", list.items[0]);
    if (is_record(x))
        return image_of_structure(x, "record ", SLOT(x, record_serial_offset));
    return entries_of(x) ? image_of_structure(x, "", SLOT(x, keyed_serial_offset)) : SLOW;
}
