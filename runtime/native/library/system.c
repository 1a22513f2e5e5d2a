/* The built-in functions that ask the system: see stdlib/system.py. */

/* Python passes each change of `os.environ` on to C's own environment. */
Value VERSION(system, getenv)(Value name)
{
    if (!is_string(name) || length_of(name) == 0 || length_of(name) > CHEAP_TO_COPY ||
        (Py_ssize_t)strcspn((const char *)bytes_of(name), "=") != length_of(name))
        return SLOW;
    const char *value = getenv((const char *)bytes_of(name));
    return value ? string_from((const byte *)value, strlen(value), false) : FAILED;
}
