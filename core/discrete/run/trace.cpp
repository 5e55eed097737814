// Reading states out of a run: the most probable ones, or draws from the posterior.
#include <algorithm>
#include <cmath>

#include "runner.hpp"

namespace bnhull {
namespace {

double uniform(std::mt19937_64& random) { return static_cast<double>(random() >> 11) * 0x1p-53; }

// The place of the largest term, or of one drawn in proportion to its size. A zero is never drawn.
size_t choose(std::vector<double>& terms, bool logs, std::mt19937_64* random) {
  const auto largest = std::ranges::max_element(terms);
  if (!random) return static_cast<size_t>(largest - terms.begin());
  double total = 0;
  const double scale = *largest;
  for (double& term : terms) term = total += logs ? std::exp(term - scale) : term / scale;
  const double draw = std::min(uniform(*random) * total, std::nextafter(total, 0.0));
  return static_cast<size_t>(std::ranges::upper_bound(terms, draw) - terms.begin());
}

}  // namespace

// From the last traced step to the first, chooses the states that a step eliminated, given those that it
// kept. Each draw replaces the one in the result with the probability `share`.
void Runner::trace_back(const Result& result, double share) const {
  const Program& program = *program_;
  const size_t draws = result.draws;
  const bool logs = arithmetic_ != Arithmetic::kPlain;
  std::vector<int> states(program.cards.size() * draws), open;
  std::vector<uint8_t> chosen(program.cards.size());
  std::vector<Axis> known[2];
  std::vector<Stride> strides;
  std::vector<double> terms;
  for (auto step = program.steps.rbegin(); step != program.steps.rend(); ++step) {
    if (!step->is_traced()) continue;
    open.clear();
    strides.clear();
    for (const int side : {0, 1}) {
      known[side].clear();
      for (const auto [v, stride] : executable_->axes_of(side ? step->b : step->a)) {
        if (chosen[v]) {
          known[side].push_back({v, stride});
          continue;
        }
        const size_t place = std::ranges::find(open, v) - open.begin();
        if (place == open.size()) {
          open.push_back(v);
          strides.push_back({static_cast<uint32_t>(program.cards[v]), 0, 0});
        }
        (side ? strides[place].b : strides[place].a) = stride;
      }
    }
    for (int v : open) chosen[v] = 1;
    const double *a = data_[step->a], *b = data_[step->b];
    for (size_t draw = 0; draw < draws && !open.empty(); ++draw) {
      size_t starts[2] = {0, 0};
      for (const int side : {0, 1}) {
        for (const auto [v, stride] : known[side]) starts[side] += size_t{stride} * states[v * draws + draw];
      }
      terms.clear();
      walk(strides, starts[0], starts[1], [&](size_t i, size_t j) {
        terms.push_back(logs ? log_at(step->a, i) + log_at(step->b, j) : a[i] * b[j]);
      });
      size_t place = choose(terms, logs, result.random);
      for (size_t i = open.size(); i-- > 0; place /= strides[i].card)
        states[open[i] * draws + draw] = static_cast<int>(place % strides[i].card);
    }
  }
  for (size_t draw = 0; draw < draws; ++draw) {
    if (share < 1 && uniform(*result.random) >= share) continue;
    for (const Output& output : program.outputs) {
      const auto [v, slot, card] = program.asked[output.asked.begin];
      const int state = card == 1 ? 0 : slot >= 0 ? states_[slot] : v >= 0 ? states[v * draws + draw] : 0;
      result.states[output.start * draws + draw] = static_cast<int>(program.place(output, state));
    }
  }
}

}  // namespace bnhull
