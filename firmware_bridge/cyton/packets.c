/* What parser.py does for a clean hop. Between hops the processor's caches go cold, and the slices
 * and NumPy calls that this replaces are then a quarter of all that a run costs. */
#define Py_LIMITED_API 0x030B0000
#include <Python.h>

#include <stdbool.h>
#include <stdint.h>
#include <string.h>

enum { HEADER = 0xA0, FIRST_STOP = 0xC0, LAST_STOP = 0xC6 };
enum { PACKET_BYTES = 33, FIRST_VALUE = 2, VALUE_BYTES = 3, CHANNELS = 8 };

/* The bytes of args[0], of which args[1] are in use. NULL, with an exception, if they are not. */
static unsigned char *bytes_in_use(PyObject *const *args, Py_ssize_t *n_bytes) {
    *n_bytes = PyLong_AsSsize_t(args[1]);
    if (PyByteArray_Check(args[0]) && 0 <= *n_bytes && *n_bytes <= PyByteArray_Size(args[0])) {
        return (unsigned char *)PyByteArray_AsString(args[0]);
    }
    PyErr_SetString(PyExc_ValueError, "give a bytearray, and how many of its bytes are in use");
    return NULL;
}

static bool is_followed(const unsigned char *packet) {
    const unsigned char stop = packet[PACKET_BYTES - 1], *next = packet + PACKET_BYTES;
    return packet[0] == HEADER && FIRST_STOP <= stop && stop <= LAST_STOP && next[0] == HEADER &&
           next[1] == (unsigned char)(packet[1] + 1);
}

static PyObject *count_clean(PyObject *Py_UNUSED(module), PyObject *const *args, Py_ssize_t n_args) {
    if (n_args != 2) return PyErr_Format(PyExc_TypeError, "count_clean takes two arguments");
    Py_ssize_t n_bytes, count = 0;
    const unsigned char *bytes = bytes_in_use(args, &n_bytes);
    if (!bytes) return NULL;
    while ((count + 1) * PACKET_BYTES + 2 <= n_bytes && is_followed(bytes + count * PACKET_BYTES)) {
        count++;
    }
    return PyLong_FromSsize_t(count);
}

static void convert(const unsigned char *packet, const char *uv_per_count, char *row_uv) {
    double values[CHANNELS];
    memcpy(values, uv_per_count, sizeof values);
    for (int channel = 0; channel < CHANNELS; channel++) {
        const unsigned char *bytes = packet + FIRST_VALUE + VALUE_BYTES * channel;
        const int32_t biased = (bytes[0] ^ 0x80) << 16 | bytes[1] << 8 | bytes[2];
        values[channel] *= biased - 0x800000;
    }
    memcpy(row_uv, values, sizeof values);
}

static PyObject *take(PyObject *Py_UNUSED(module), PyObject *const *args, Py_ssize_t n_args) {
    const Py_ssize_t row_bytes = CHANNELS * sizeof(double);
    if (n_args != 4 || !PyBytes_Check(args[2]) || PyBytes_Size(args[2]) != row_bytes) {
        return PyErr_Format(PyExc_TypeError, "take takes four arguments, the third 8 doubles");
    }
    Py_ssize_t n_bytes;
    Py_buffer rows;
    unsigned char *bytes = bytes_in_use(args, &n_bytes);
    if (!bytes || PyObject_GetBuffer(args[3], &rows, PyBUF_WRITABLE) < 0) return NULL;
    const Py_ssize_t n_packets = rows.len / row_bytes, left = n_bytes - n_packets * PACKET_BYTES;
    const char *uv_per_count = PyBytes_AsString(args[2]);
    for (Py_ssize_t i = 0; left >= 0 && i < n_packets; i++) {
        convert(bytes + i * PACKET_BYTES, uv_per_count, (char *)rows.buf + i * row_bytes);
    }
    PyBuffer_Release(&rows);
    if (left < 0) return PyErr_Format(PyExc_ValueError, "there are more rows than packets");
    memmove(bytes, bytes + n_packets * PACKET_BYTES, (size_t)left);
    return PyLong_FromSsize_t(left);
}

#define FUNCTION(name) {#name, (PyCFunction)(void (*)(void))name, METH_FASTCALL, NULL}

static PyMethodDef methods[] = {FUNCTION(count_clean), FUNCTION(take), {NULL, NULL, 0, NULL}};
static PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "_packets", .m_methods = methods};

PyMODINIT_FUNC PyInit__packets(void) { return PyModule_Create(&definition); }
