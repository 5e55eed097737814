#pragma once

#include "common/binding.hpp"

namespace bnhull {

// Adds the class `Names`.
void bind_names(nb::module_& module);

}  // namespace bnhull
