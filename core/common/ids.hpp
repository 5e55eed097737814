// Variables are numbers in the core. Names stay in Python.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

namespace bnhull {

using Id = std::int32_t;
using Ids = std::vector<Id>;
using IdSpan = std::span<const Id>;

inline constexpr Id kNone = -1;

}  // namespace bnhull
