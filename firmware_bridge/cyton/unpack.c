/* Packets to microvolts. Between hops the processor's caches go cold, and the three NumPy calls
 * that this replaces are then a fifth of all that a run costs. */
#define Py_LIMITED_API 0x030B0000
#include <Python.h>

#include <stdint.h>
#include <string.h>

enum { PACKET_BYTES = 33, FIRST_VALUE = 2, VALUE_BYTES = 3, CHANNELS = 8 };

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

static PyObject *unpack(PyObject *Py_UNUSED(module), PyObject *const *args, Py_ssize_t n_args) {
    if (n_args != 3 || !PyByteArray_Check(args[0]) || !PyBytes_Check(args[1])) {
        PyErr_SetString(PyExc_TypeError, "unpack takes a bytearray, bytes and an array");
        return NULL;
    }
    Py_buffer rows;
    if (PyObject_GetBuffer(args[2], &rows, PyBUF_WRITABLE) < 0) return NULL;
    const Py_ssize_t row_bytes = CHANNELS * sizeof(double), n_packets = rows.len / row_bytes;
    const int fits = PyByteArray_Size(args[0]) / PACKET_BYTES >= n_packets &&
                     PyBytes_Size(args[1]) == row_bytes;
    const unsigned char *packets = (const unsigned char *)PyByteArray_AsString(args[0]);
    const char *uv_per_count = PyBytes_AsString(args[1]);
    for (Py_ssize_t i = 0; fits && i < n_packets; i++) {
        convert(packets + i * PACKET_BYTES, uv_per_count, (char *)rows.buf + i * row_bytes);
    }
    PyBuffer_Release(&rows);
    if (fits) Py_RETURN_NONE;
    PyErr_SetString(PyExc_ValueError, "there must be a packet for each row, and eight scales");
    return NULL;
}

static PyMethodDef methods[] = {
    {"unpack", (PyCFunction)(void (*)(void))unpack, METH_FASTCALL, NULL},
    {NULL, NULL, 0, NULL},
};

static PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "_unpack", .m_methods = methods};

PyMODINIT_FUNC PyInit__unpack(void) { return PyModule_Create(&definition); }
