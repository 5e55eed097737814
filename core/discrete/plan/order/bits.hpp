// A set of up to 64 W variables.
#pragma once

#include <array>
#include <bit>
#include <cstdint>

namespace bnhull {

template <int W>
struct Bits {
  std::array<uint64_t, W> words{};

  bool has(int i) const { return words[i >> 6] >> (i & 63) & 1; }
  void set(int i) { words[i >> 6] |= uint64_t{1} << (i & 63); }
  void reset(int i) { words[i >> 6] &= ~(uint64_t{1} << (i & 63)); }
  void operator|=(const Bits& other) {
    for (int w = 0; w < W; ++w) words[w] |= other.words[w];
  }
  Bits operator&(Bits other) const {
    for (int w = 0; w < W; ++w) other.words[w] &= words[w];
    return other;
  }
  Bits operator-(Bits other) const {
    for (int w = 0; w < W; ++w) other.words[w] = words[w] & ~other.words[w];
    return other;
  }
  int count() const {
    int total = 0;
    for (uint64_t word : words) total += std::popcount(word);
    return total;
  }
  template <class Visit>
  void each(Visit visit) const {
    // Most words are empty, and which ones is hard to predict: so they are found without branches.
    uint32_t occupied = 0;
    for (int w = 0; w < W; ++w) occupied |= static_cast<uint32_t>(words[w] != 0) << w;
    for (; occupied; occupied &= occupied - 1) {
      const int w = W == 1 ? 0 : std::countr_zero(occupied);
      for (uint64_t word = words[w]; word; word &= word - 1) visit(64 * w + std::countr_zero(word));
    }
  }
};

}  // namespace bnhull
