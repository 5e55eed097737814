// The most probable states of some variables, with the others summed out.
#pragma once

#include "answer.hpp"

namespace bnhull {

// As `answer_within`. Sums must come before maxima, which can make elimination far wider than the network is:
// summing out the helpers of a noisy-MAX joins all its parents. Branch and bound is then tried first.
std::optional<double> most_probable(double most_cost, const Model& model, const Request& request,
                                    double memory, Team& team, int* states);

}  // namespace bnhull
