#include "live_states.hpp"

#include <algorithm>

namespace bnhull {

void LiveStates::prepare(const Model& model) {
  model_ = &model;
  if (const size_t words = model.word_start(model.size()); bits_.size() < words) {
    bits_.resize(words);
    support_.resize(words);
  }
}

void LiveStates::reset(Id variable, const Problem& problem, const Evidence* evidence) {
  const std::span own(&bits_[model_->word_start(variable)], model_->words(variable));
  const int card = model_->card(variable), slot = problem.slot(variable);
  const ptrdiff_t start = problem.weights_start(variable);
  const bool open = !evidence || (slot < 0 && start < 0);
  for (uint64_t& word : own) word = open ? ~uint64_t{0} : 0;
  const auto allow = [&](int state) { own[state / 64] |= uint64_t{1} << state % 64; };
  if (open) {
    own.back() >>= -card & 63;
  } else if (slot >= 0) {
    allow(evidence->states[slot]);
  } else {
    for (int state = 0; state < card; ++state) {
      if (evidence->weights[start + state] > 0) allow(state);
    }
  }
}

bool LiveStates::follow(Id owner, const LiveStates& allowed) {
  const Factor& factor = model_->factor(owner);
  const size_t start = model_->word_start(owner), words = model_->words(owner);
  uint64_t any = 0;
  for (size_t w = 0; w < words; ++w) {
    uint64_t word = allowed.bits_[start + w];
    if (factor.has_zero) word = reached(factor.parents(), model_->positive_rows(owner) + w, words, 0, word);
    any |= bits_[start + w] = word;
  }
  return any != 0;
}

// Those of the wanted states that are positive in some row. It reads one word of each row.
uint64_t LiveStates::reached(IdSpan parents, const uint64_t* rows, size_t words, size_t row,
                             uint64_t wanted) {
  for (; !parents.empty(); parents = parents.subspan(1)) {
    const std::span<const uint64_t> states = of(parents[0]);
    row *= model_->card(parents[0]);
    if (states.size() > 1 || states[0] & (states[0] - 1)) break;
    row += std::countr_zero(states[0]);
  }
  if (parents.empty()) return rows[row * words] & wanted;
  uint64_t missing = wanted;
  size_t read = 0;
  for (uint64_t rest : of(parents[0])) {
    for (; rest && missing; rest &= rest - 1, ++read) {
      const size_t at = row + std::countr_zero(rest);
      missing &=
          ~(parents.size() == 1 ? rows[at * words] : reached(parents.subspan(1), rows, words, at, missing));
    }
    row += 64;
  }
  rows_read_ += read;
  return wanted & ~missing;
}

bool LiveStates::find_support(Id owner) {
  const uint64_t* rows = model_->positive_rows(owner);
  return model_->words(owner) == 1 ? descend<true>(model_->parents(owner), owner, rows, 0)
                                   : descend<false>(model_->parents(owner), owner, rows, 0);
}

template <bool kOneWord>
bool LiveStates::descend(IdSpan parents, Id owner, const uint64_t* rows, size_t row) {
  const size_t words = kOneWord ? 1 : model_->words(owner), own = model_->word_start(owner);
  uint64_t reached = 0;
  const auto allows = [&, live = bits_[own]](size_t at) {
    if constexpr (kOneWord) return reached |= rows[at] & live, (rows[at] & live) != 0;
    uint64_t any = 0;
    for (size_t w = 0; w < words; ++w) {
      any |= rows[at * words + w] & bits_[own + w];
      support_[own + w] |= rows[at * words + w] & bits_[own + w];
    }
    return any != 0;
  };
  uint64_t any = parents.empty() && allows(0);
  for (size_t w = 0; !parents.empty() && w < model_->words(parents[0]); ++w) {
    const size_t at = model_->word_start(parents[0]) + w, first = row * model_->card(parents[0]) + 64 * w;
    uint64_t supported = 0;
    rows_read_ += std::popcount(bits_[at]);
    for (uint64_t rest = bits_[at]; rest; rest &= rest - 1) {
      const int state = std::countr_zero(rest);
      const bool holds = parents.size() == 1
                             ? allows(first + state)
                             : descend<kOneWord>(parents.subspan(1), owner, rows, first + state);
      supported |= uint64_t{holds} << state;
    }
    support_[at] |= supported;
    any |= supported;
  }
  support_[own] |= reached;
  return any != 0;
}

}  // namespace bnhull
