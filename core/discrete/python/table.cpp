#include "table.hpp"

namespace bnhull {
namespace {

struct Table {
  PyObject head;
  PyObject *labels, *bytes;
  Py_ssize_t variable;  // -1 when the labels are the axes themselves.
  Py_ssize_t start, count;
};

// NumPy's C interface is a table of functions, whose places are fixed within a major version of its ABI.
// Reading it directly, as pybind11 does, spares the build NumPy's headers.
struct NumPy {
  static constexpr int kVersion = 0, kArrayClass = 2, kNewArray = 94, kSetBase = 282;
  static constexpr unsigned kKnownMajor = 2;
  static constexpr int kMostAxes = 64;

  template <class Function>
  Function* function(int place) const {
    return reinterpret_cast<Function*>(functions[place]);
  }

  void** functions = nullptr;  // Null for a NumPy that is not known.
  PyObject *array_class = nullptr, *float64 = nullptr;
} numpy;

PyTypeObject* base_class = nullptr;
constexpr Py_ssize_t kPlaceOfShape = 2;

Table& table_in(PyObject* self) { return *reinterpret_cast<Table*>(self); }

PyObject* refuse(const char* why) {
  PyErr_SetString(PyExc_ValueError, why);
  return nullptr;
}

PyObject* array_over(const Table& table, int axes, const Py_ssize_t* shape) {
  using NewArray = PyObject*(void*, PyObject*, int, const Py_ssize_t*, void*, void*, int, PyObject*);
  double* const first = reinterpret_cast<double*>(PyBytes_AS_STRING(table.bytes)) + table.start;
  // No flags make it read-only. Both functions take over a reference.
  PyObject* array = numpy.function<NewArray>(NumPy::kNewArray)(numpy.array_class, Py_NewRef(numpy.float64),
                                                               axes, shape, nullptr, first, 0, nullptr);
  if (array && numpy.function<int(PyObject*, PyObject*)>(NumPy::kSetBase)(array, Py_NewRef(table.bytes)) < 0)
    Py_CLEAR(array);
  return array;
}

PyObject* axes_of(PyObject* self, void*) {
  const Table& table = table_in(self);
  if (!table.labels) return refuse("the table is empty");
  if (table.variable < 0) return Py_NewRef(table.labels);
  const nb::object key = nb::steal(PyLong_FromSsize_t(table.variable));
  return key ? PyObject_GetItem(table.labels, key.ptr()) : nullptr;
}

PyObject* values_of(PyObject* self, void*) {
  const Table& table = table_in(self);
  if (numpy.functions && table.labels && table.variable >= 0) return array_over(table, 1, &table.count);
  const nb::object axes = nb::steal(axes_of(self, nullptr));
  PyObject* const cards = axes ? PyTuple_GetItem(axes.ptr(), kPlaceOfShape) : nullptr;
  const Py_ssize_t count = cards ? PyTuple_Size(cards) : -1;
  if (count < 0) return nullptr;
  if (!numpy.functions || count > NumPy::kMostAxes) {
    const Py_ssize_t start = table.start * static_cast<Py_ssize_t>(sizeof(double));
    return PyObject_CallFunction(numpy.array_class, "OOOn", cards, numpy.float64, table.bytes, start);
  }
  Py_ssize_t shape[NumPy::kMostAxes];
  double entries = 1;
  for (Py_ssize_t i = 0; i < count; ++i) {
    if ((shape[i] = PyLong_AsSsize_t(PyTuple_GET_ITEM(cards, i))) < 0) return refuse("the shape is wrong");
    entries *= static_cast<double>(shape[i]);
  }
  if (entries != static_cast<double>(table.count)) return refuse("the shape is wrong");
  return array_over(table, static_cast<int>(count), shape);
}

void hold(Table& table, PyObject* labels, PyObject* bytes) {
  table.variable = -1;
  table.start = 0;
  table.count = PyBytes_GET_SIZE(bytes) / static_cast<Py_ssize_t>(sizeof(double));
  Py_XSETREF(table.bytes, Py_NewRef(bytes));
  Py_XSETREF(table.labels, Py_NewRef(labels));
}

PyObject* fill(PyObject* self, PyObject* const* arguments, Py_ssize_t count) {
  if (count != 2 || !PyBytes_Check(arguments[1])) return refuse("a table takes axes and bytes");
  hold(table_in(self), arguments[0], arguments[1]);
  Py_RETURN_NONE;
}

// Labels never lead back to a table, so the collector need not see them.
void destroy(PyObject* self) {
  PyTypeObject* const type = Py_TYPE(self);
  Py_XDECREF(table_in(self).labels);
  Py_XDECREF(table_in(self).bytes);
  type->tp_free(self);
  Py_DECREF(type);
}

void find_numpy() {
  const nb::module_ module = nb::module_::import_("numpy");
  numpy.array_class = nb::object(module.attr("ndarray")).release().ptr();
  numpy.float64 = module.attr("dtype")("float64").release().ptr();
  try {
    const nb::object capsule = nb::module_::import_("numpy._core.multiarray").attr("_ARRAY_API");
    numpy.functions = static_cast<void**>(PyCapsule_GetPointer(capsule.ptr(), nullptr));
    if (!numpy.functions) throw nb::python_error();
    if (numpy.function<unsigned()>(NumPy::kVersion)() >> 24 != NumPy::kKnownMajor ||
        numpy.functions[NumPy::kArrayClass] != numpy.array_class)
      numpy.functions = nullptr;
  } catch (const nb::python_error&) {
    // Arrays are then made by calling the class.
  }
}

}  // namespace

void bind_table(nb::module_& module) {
  find_numpy();
  static PyGetSetDef properties[] = {
      {"values", values_of, nullptr, "The probabilities, as a read-only array.", nullptr},
      {"_axes", axes_of, nullptr, nullptr, nullptr},
      {}};
  static PyMethodDef methods[] = {
      {"_fill", reinterpret_cast<PyCFunction>(reinterpret_cast<void (*)()>(fill)), METH_FASTCALL, nullptr},
      {}};
  PyType_Slot slots[] = {{Py_tp_dealloc, reinterpret_cast<void*>(destroy)},
                         {Py_tp_getset, properties},
                         {Py_tp_methods, methods},
                         {}};
  PyType_Spec spec{"bnhull._core.discrete.TableBase", sizeof(Table), 0,
                   Py_TPFLAGS_DEFAULT | Py_TPFLAGS_BASETYPE, slots};
  PyObject* const made = PyType_FromSpec(&spec);
  if (!made) throw nb::python_error();
  base_class = reinterpret_cast<PyTypeObject*>(made);
  module.attr("TableBase") = nb::handle(made);
}

bool is_table_class(nb::handle type) {
  return type.is_type() && PyType_IsSubtype(reinterpret_cast<PyTypeObject*>(type.ptr()), base_class);
}

nb::object new_table(nb::handle type, nb::handle axes, nb::handle bytes) {
  // Allocating may start the collector, and so run Python.
  PyObject* const made =
      or_sleep_at_exit([&] { return PyType_GenericAlloc(reinterpret_cast<PyTypeObject*>(type.ptr()), 0); });
  if (!made) throw nb::python_error();
  hold(table_in(made), axes.ptr(), bytes.ptr());
  return nb::steal(made);
}

nb::object new_marginal(nb::handle type, nb::handle all_axes, int variable, nb::handle bytes, size_t start,
                        size_t count) {
  nb::object made = new_table(type, all_axes, bytes);
  Table& table = table_in(made.ptr());
  require(start + count <= static_cast<size_t>(table.count), "the result has the wrong size");
  table.variable = variable;
  table.start = static_cast<Py_ssize_t>(start);
  table.count = static_cast<Py_ssize_t>(count);
  return made;
}

}  // namespace bnhull
