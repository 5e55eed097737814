// The most probable states of some variables, with the others summed out.
#pragma once

#include "answer.hpp"

namespace bnhull {

// As `answer`. Sums must come before maxima, which can make elimination far wider than the network is:
// summing out the helpers of a noisy-MAX joins all its parents. Branch and bound is then tried first.
double most_probable(const Model& model, const Request& request, double memory, Team& team, int* states);

}  // namespace bnhull
