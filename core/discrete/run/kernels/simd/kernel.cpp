// The vector kernel, compiled once for each instruction set under the name BNHULL_KERNEL.
#include "../contraction.hpp"
#include "vector.hpp"

namespace bnhull {
namespace {

// Terms are summed this many at a time, so that the lines they touch are in cache for the next lanes.
constexpr uint32_t kSumBlock = 32, kPackedSumBlock = 128;
// A matrix product packs so many vectors at a time, which stay in the first-level cache for all its columns.
constexpr uint32_t kPackedVectors = kPackedSumBlock * (kPanelGroups > 2 ? kPanelGroups : 2);
// A result of more entries does not stay in the second-level cache, and neither does its operand.
constexpr size_t kMostCachedResult = 65536;

inline uint32_t smaller(uint32_t a, uint32_t b) { return a < b ? a : b; }

template <Access kAccess>
inline Vector read(const double* operand, const uint32_t* lanes, const Mask& mask) {
  if constexpr (kAccess == Access::kDense) {
    return Vector::load(operand + *lanes, mask);
  } else if constexpr (kAccess == Access::kGathered) {
    return Vector::gather(operand, lanes, mask);
  } else {
    return Vector::filled(*operand);
  }
}

inline double total(const Vector& vector) {
  double x[kLaneGroup];
  vector.store(x, Mask(kLaneGroup));
  return ((x[0] + x[1]) + (x[2] + x[3])) + ((x[4] + x[5]) + (x[6] + x[7]));
}

// One outer index: its operands, a range of its columns, and where the first of those goes.
struct Slab {
  const double *a, *b;
  const uint32_t *columns, *columns_end;
  double* out;
  const double* next_a;  // That of the next outer index, if it is worth fetching meanwhile.
};

// kWidth columns at a time, straight from the operands. Each read of `a` serves them all.
template <Access kA, Access kB, Reduction kReduction, int kWidth>
inline void stream(const Contraction& c, Slab slab) {
  constexpr bool kSumsLanes = kReduction == Reduction::kSumLanes;
  const Loop lanes = c.lanes, sums = c.sums;
  const size_t stride = kSumsLanes ? 1 : lanes.count;
  for (; slab.columns_end - slab.columns >= kWidth; slab.columns += kWidth, slab.out += kWidth * stride) {
    const double* b[kWidth];
    for (int n = 0; n < kWidth; ++n) b[n] = slab.b + slab.columns[n];
    for (uint32_t first = 0; first < sums.count; first += kSumBlock) {
      const uint32_t last = smaller(sums.count, first + kSumBlock);
      Vector totals[kWidth];
      for (int n = 0; n < kWidth; ++n) totals[n] = Vector::filled(0);
      for (uint32_t lane = 0; lane < lanes.count; lane += kLaneGroup) {
        const Mask mask(lanes.count - lane);
        for (int n = 0; !kSumsLanes && n < kWidth; ++n) {
          totals[n] = first ? Vector::load(slab.out + stride * n + lane, mask) : Vector::filled(0);
        }
        for (uint32_t k = first; k < last; ++k) {
          const Vector left = read<kA>(slab.a + sums.a[k], lanes.a + lane, mask);
          for (int n = 0; n < kWidth; ++n) {
            const Vector right = read<kB>(b[n] + sums.b[k], lanes.b + lane, mask);
            kReduction == Reduction::kMax ? totals[n].max_product(left, right)
                                          : totals[n].add_product(left, right);
          }
        }
        for (int n = 0; !kSumsLanes && n < kWidth; ++n) totals[n].store(slab.out + stride * n + lane, mask);
      }
      for (int n = 0; kSumsLanes && n < kWidth; ++n)
        slab.out[n] = (first ? slab.out[n] : 0) + total(totals[n]);
    }
  }
  if constexpr (kWidth > 1) stream<kA, kB, kReduction, kWidth - 1>(c, slab);
}

// Some terms of some lanes of `a`, copied side by side: blocks of terms of groups of lanes.
struct Panel {
  const Vector* packed;
  const uint32_t* sums_b;
  uint32_t terms, blocks, last_lanes;  // The lanes of a block's last group.
  size_t stride;
  bool continues;  // Whether earlier terms are already in the result.
};

template <int kGroups, int kWidth, bool kFull>
void multiply_panel(const Panel panel, Slab slab) {
  const Mask full(kLaneGroup), last(kFull ? kLaneGroup : panel.last_lanes);
  for (; slab.columns_end - slab.columns >= kWidth;
       slab.columns += kWidth, slab.out += kWidth * panel.stride) {
    const double* b[kWidth];
    for (int n = 0; n < kWidth; ++n) b[n] = slab.b + slab.columns[n];
    const Vector* left = panel.packed;
    for (uint32_t block = 0; block < (kFull ? panel.blocks : 1); ++block) {
      Vector totals[kWidth][kGroups];
      const auto each = [&](auto visit) {
        double* at = slab.out + block * kGroups * kLaneGroup;
        for (int n = 0; n < kWidth; ++n, at += panel.stride) {
          for (int g = 0; g < kGroups; ++g)
            visit(totals[n][g], at + g * kLaneGroup, g + 1 < kGroups ? full : last);
        }
      };
      each([](Vector& total, double*, const Mask&) { total = Vector::filled(0); });
      if (panel.continues)
        each([](Vector& total, double* at, const Mask& mask) { total = Vector::load(at, mask); });
      const uint32_t *term = panel.sums_b, *const end = term + panel.terms;
      do {
        for (int n = 0; n < kWidth; ++n) {
          const Vector right = Vector::filled(b[n][*term]);
          for (int g = 0; g < kGroups; ++g) totals[n][g].add_product(left[g], right);
        }
        left += kGroups;
      } while (++term != end);
      each([](Vector& total, double* at, const Mask& mask) { total.store(at, mask); });
    }
  }
  if constexpr (kWidth > 1) {
    if (slab.columns != slab.columns_end) multiply_panel<kGroups, kWidth - 1, kFull>(panel, slab);
  }
}

// A matrix product: `a` is packed once for all columns, and each number of `b` serves kGroups of lanes.
template <Access kA, int kGroups>
inline void multiply_lanes(const Contraction& c, Slab slab, uint32_t first, uint32_t lane) {
  constexpr uint32_t kLanes = kGroups * kLaneGroup;
  Vector packed[kPackedVectors];
  const uint32_t terms = smaller(c.sums.count - first, kPackedSumBlock), count = c.lanes.count;
  const uint32_t* const sums = c.sums.a + first;
  const auto pack = [&](uint32_t group, const Mask& mask) {
    // A copy, which the compiler can hold in registers.
    uint32_t offsets[kLaneGroup];
    for (uint32_t i = 0; i < kLaneGroup; ++i) offsets[i] = c.lanes.a[lane + group * kLaneGroup + i];
    Vector* to = packed + group / kGroups * kGroups * terms + group % kGroups;
    uint32_t k = 0;
    if (kA == Access::kGathered && lane + (group + 1) * kLaneGroup <= count) {
      for (; k + 1 < terms && sums[k + 1] == sums[k] + 1; k += 2, to += 2 * kGroups)
        gather_two(slab.a + sums[k], offsets, to[0], to[kGroups]);
    }
    for (; k < terms; ++k, to += kGroups) *to = read<kA>(slab.a + sums[k], offsets, mask);
    // Gathered lanes usually have their terms side by side.
    for (k = 0; slab.next_a && k < terms; ++k) {
      const uint32_t own = kA == Access::kDense ? 0 : k % kLaneGroup;
      fetch(slab.next_a + offsets[own] + sums[k - own]);
    }
  };
  const auto from_lane = [&] {
    return Slab{slab.a, slab.b, slab.columns, slab.columns_end, slab.out + lane, nullptr};
  };
  while (count - lane >= kLanes) {
    uint32_t blocks = (count - lane) / kLanes;
    if (blocks * kGroups * uint64_t{terms} > kPackedVectors) blocks = kPackedVectors / (kGroups * terms);
    for (uint32_t group = 0; group < blocks * kGroups; ++group) pack(group, Mask(kLaneGroup));
    multiply_panel<kGroups, kPanelColumns, true>(
        {packed, c.sums.b + first, terms, blocks, kLaneGroup, count, first > 0}, from_lane());
    lane += blocks * kLanes;
  }
  if (const uint32_t rest = count - lane; rest > kLanes - kLaneGroup) {
    for (uint32_t group = 0; group < kGroups; ++group) pack(group, Mask(rest - group * kLaneGroup));
    multiply_panel<kGroups, kPanelColumns, false>(
        {packed, c.sums.b + first, terms, 1, rest - (kLanes - kLaneGroup), count, first > 0}, from_lane());
  } else if constexpr (kGroups > 1) {
    multiply_lanes<kA, kGroups - 1>(c, slab, first, lane);
  }
}

template <Access kA, Access kB, Reduction kReduction>
void units(const Contraction& c, size_t first, size_t last) {
  const uint32_t columns = c.columns.count, blocks = (columns + kColumnBlock - 1) / kColumnBlock;
  const size_t stride = kReduction == Reduction::kSumLanes ? 1 : c.lanes.count;
  const bool is_large = size_t{c.outer.count} * columns * stride > kMostCachedResult;
  size_t outer = first ? first / blocks : 0;
  uint32_t column = static_cast<uint32_t>(first - outer * blocks) * kColumnBlock;
  for (; first < last; ++first) {
    const uint32_t end = smaller(columns, column + kColumnBlock);
    const Slab slab{
        c.a + c.outer.a[outer],
        c.b + c.outer.b[outer],
        c.columns.b + column,
        c.columns.b + end,
        c.out + (outer * columns + column) * stride,
        is_large && end == columns && outer + 1 < c.outer.count ? c.a + c.outer.a[outer + 1] : nullptr};
    if (kB == Access::kConstant && kReduction == Reduction::kSum && columns > kStreamedColumns) {
      for (uint32_t k = 0; k < c.sums.count; k += kPackedSumBlock)
        multiply_lanes<kA, kPanelGroups>(c, slab, k, 0);
    } else {
      stream<kA, kB, kReduction, kReduction == Reduction::kMax ? 2 : kStreamedColumns>(c, slab);
    }
    column = end;
    if (end == columns) {
      column = 0;
      ++outer;
    }
  }
}

template <Access kA, Access kB>
constexpr Kernel kByReduction[] = {units<kA, kB, Reduction::kSum>, units<kA, kB, Reduction::kMax>,
                                   units<kA, kB, Reduction::kSumLanes>};
template <Access kA>
constexpr const Kernel* kByAccess[] = {kByReduction<kA, Access::kDense>, kByReduction<kA, Access::kGathered>,
                                       kByReduction<kA, Access::kConstant>};

}  // namespace

void BNHULL_KERNEL(const Contraction& c, size_t first, size_t last) {
  const auto* kernels =
      c.a_access == Access::kDense ? kByAccess<Access::kDense> : kByAccess<Access::kGathered>;
  kernels[static_cast<int>(c.b_access)][static_cast<int>(c.reduction)](c, first, last);
}

}  // namespace bnhull
