// The scalar kernels, and the choice of vector kernel for this processor.
#pragma once

#include <algorithm>
#include <cmath>
#include <string>
#include <vector>

#include "contraction.hpp"

namespace bnhull {

// For a contraction with one lane and one column.
void contract_scalar(const Contraction&, size_t first, size_t last);
// For any contraction whose operands hold logarithms.
void contract_logs(const Contraction&, size_t first, size_t last);

Kernel vector_kernel();
// The sets that this processor has, best first. Choosing another is for tests and benchmarks.
std::vector<std::string> instruction_sets();
void use_instruction_set(const std::string& name);

inline double add_logs(double a, double b) {
  const auto [low, high] = std::minmax(a, b);
  return std::isinf(low) ? high : high + std::log1p(std::exp(low - high));
}

}  // namespace bnhull
