// A program laid out for the processor: a place in one buffer for each table, and loops for each step.
#pragma once

#include "common/uncleared.hpp"
#include "discrete/program/program.hpp"
#include "kernels/contraction.hpp"

namespace bnhull {

// What a step costs beside its arithmetic, in multiplications: a chain's time for a step, over a grid's
// time for a multiplication.
inline constexpr double kStepOverhead = 60;

struct LoopOffsets {
  size_t start = 0;  // The offsets in `a`; those in `b` follow. The default is a loop of one pass.
  uint32_t count = 1, padded = 1;
};

struct Loops {
  int a, b;  // The step's operands, in the order that suits the lanes.
  Reduction reduction;
  Access a_access = Access::kDense, b_access = Access::kDense;
  LoopOffsets outer = {}, columns = {}, sums = {}, lanes = {};
};

// One axis of a walk through two arrays at once.
struct Stride {
  uint32_t card, a, b;
};

// How an output's tensor (`a` of the walk) is copied to its table (`b`).
struct Copy {
  Range walk, pins;
};

struct Executable {
  Program program;
  std::vector<size_t> homes;    // For each tensor that a step makes, its offset in the buffer.
  std::vector<Axis> axes;       // As the program's, but with a stride for every one.
  std::vector<Loops> loops;     // For each step.
  Uncleared<uint32_t> offsets;  // Of all loops, end to end.
  std::vector<Copy> copies;     // For each output.
  std::vector<Stride> walks;
  std::vector<Pin> copy_pins;
  double buffer_size = 0, operations = 0, constant_operations = 0;

  Loop loop(const LoopOffsets& at) const {
    return {offsets.data() + at.start, offsets.data() + at.start + at.padded, at.count};
  }
  std::span<const Axis> axes_of(int tensor) const { return slice(axes, program.tensors[tensor].axes); }
  // The work of a run after the first, in the units that a team counts.
  double work() const {
    const auto steps = static_cast<double>(program.steps.size() - program.constant_steps);
    return program.slices() * (operations + kStepOverhead * steps);
  }
};

// Calls visit(offset in a, offset in b) for every combination of the axes.
template <class Visit>
void walk(std::span<const Stride> axes, size_t a, size_t b, Visit&& visit) {
  if (axes.empty()) return visit(a, b);
  const Stride axis = axes.front();
  if (axes.size() == 1) {
    for (uint32_t i = 0; i < axis.card; ++i, a += axis.a, b += axis.b) visit(a, b);
    return;
  }
  for (uint32_t i = 0; i < axis.card; ++i, a += axis.a, b += axis.b) walk(axes.subspan(1), a, b, visit);
}

}  // namespace bnhull
