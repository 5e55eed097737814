// The base of bnhull.Table. Made and read in Python, an answer would cost as much as a small question.
#pragma once

#include "common/binding.hpp"

namespace bnhull {

// Adds the class `TableBase`.
void bind_table(nb::module_& module);

bool is_table_class(nb::handle type);

// The table that fills the bytes. `axes` is an Axes of bnhull._model.discrete.table.
nb::object new_table(nb::handle type, nb::handle axes, nb::handle bytes);

// The table of one variable, in entries of the bytes. Its axes are `all_axes[variable]`, if anyone asks.
nb::object new_marginal(nb::handle type, nb::handle all_axes, int variable, nb::handle bytes, size_t start,
                        size_t count);

}  // namespace bnhull
