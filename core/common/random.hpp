#pragma once

#include <cstddef>
#include <cstdint>

namespace bnhull {

// A small generator for searches, whose sequence is the same on every platform.
class Random {
 public:
  double uniform() {
    state_ = state_ * 6364136223846793005ULL + 1442695040888963407ULL;
    return static_cast<double>(state_ >> 11) * 0x1p-53;
  }
  size_t below(size_t count) { return static_cast<size_t>(uniform() * static_cast<double>(count)); }

 private:
  uint64_t state_ = 1;
};

}  // namespace bnhull
