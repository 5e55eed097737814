#pragma once

#include "common/binding.hpp"
#include "discrete/drivers/plan.hpp"

namespace bnhull {

// For each stage, the fields of bnhull._inference.program.Program.
nb::list programs_of(const Plan& plan);

}  // namespace bnhull
