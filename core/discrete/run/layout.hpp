// Choosing each step's loops, and with them the order of the axes of its result.
#pragma once

#include "executable.hpp"

namespace bnhull {

class Layout {
 public:
  // `repeats` says whether a small step will run often enough to repay the search for vector lanes.
  void lay_out(Executable& executable, double repeats);

 private:
  struct Dimension : Stride {
    int variable;
    bool kept;
  };
  // No tensor has more than 31 axes, so the dimensions of a step fit, also as the bits of a word.
  struct Dimensions {
    Dimension all[64];
    int count = 0;
  };
  struct Lanes {
    double cost;
    uint64_t chosen = 0;
    bool swapped = false, summed = false;
    Access a_access = Access::kDense, b_access = Access::kDense;
  };

  void lay_out_scalar(const Step& step, Loops& loops);
  bool lay_out_lanes(const Step& step, Loops& loops);
  void map_outputs();
  void list_dimensions(int a, int b, int out, Dimensions& dimensions);
  void try_lanes(const Dimensions& dimensions, const Step& step, bool swapped, Lanes& best) const;
  LoopOffsets add_loop(const Dimensions& dimensions, uint64_t chosen, uint32_t multiple = 1);

  Executable* executable_ = nullptr;
  const Program* program_ = nullptr;
  // By variable. The strides are all 0 between steps.
  std::vector<uint32_t> strides_;
  Ids kept_in_;
  std::vector<int8_t> places_;
};

}  // namespace bnhull
