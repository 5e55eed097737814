// One contraction as loops over precomputed offsets:
//   out[outer][column][lane] = sum over k of a[outer + k + lane] * b[outer + column + k + lane]
// Only plain data is here, because this header is compiled once for each instruction set.
#pragma once

#include <cstddef>
#include <cstdint>

namespace bnhull {

inline constexpr uint32_t kLaneGroup = 8;     // Lanes are read this many at a time.
inline constexpr uint32_t kColumnBlock = 96;  // A unit of work is one outer index and this many columns.

inline constexpr uint32_t kStreamedColumns = 4;  // With more, a matrix product packs its first operand.

// How each group of lanes lies in an operand; kConstant is one number for all lanes.
enum class Access : uint8_t { kDense, kGathered, kConstant };

// kSumLanes adds the lanes up too, leaving out[outer][column].
enum class Reduction : uint8_t { kSum, kMax, kSumLanes };

struct Loop {
  const uint32_t *a, *b;
  uint32_t count;
};

struct Contraction {
  const double *a, *b;
  double* out;
  Loop outer, columns, sums, lanes;
  Access a_access, b_access;
  Reduction reduction;
};

// Each does the units of work from `first` up to `last`.
using Kernel = void (*)(const Contraction&, size_t first, size_t last);
void contract_portable(const Contraction&, size_t first, size_t last);
void contract_avx2(const Contraction&, size_t first, size_t last);
void contract_neon(const Contraction&, size_t first, size_t last);
void contract_avx512(const Contraction&, size_t first, size_t last);

}  // namespace bnhull
