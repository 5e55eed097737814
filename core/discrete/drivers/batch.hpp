// The same question for many rows of evidence.
#pragma once

#include "plan.hpp"

namespace bnhull {

struct Batch {
  Goal goal;  // kFamilies adds the rows' results up, by weight. Otherwise each row has its own.
  IdSpan targets, columns;
  Rest rest;
  const int* codes;  // For each column, a state for each row, or -1 for a blank.
  size_t rows;
  const double* weights;  // Or none, for 1.
  double* result;         // Zeros, to be added to.
  double* logs;           // For each row, what `answer` gives.
};

void run_batch(const Model& model, const Batch& batch, double memory, Team& team);

}  // namespace bnhull
