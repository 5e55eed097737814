// The states that may still occur, as bits, and the removal of those that a table gives no support.
// Narrowing and the search for a witness share it.
#pragma once

#include <algorithm>
#include <bit>
#include <utility>

#include "problem.hpp"

namespace bnhull {

class LiveStates {
 public:
  // A variable is undefined until it has been reset.
  void prepare(const Model& model);
  // To all states, or to those that known evidence allows.
  void reset(Id variable, const Problem& problem, const Evidence* evidence);

  std::span<const uint64_t> of(Id v) const { return {&bits_[model_->word_start(v)], model_->words(v)}; }
  bool has(Id v, int state) const { return of(v)[state / 64] >> state % 64 & 1; }
  int count(Id v) const {
    int total = 0;
    for (uint64_t word : of(v)) total += std::popcount(word);
    return total;
  }
  template <class Visit>
  void each(Id v, Visit visit) const {
    int first = 0;
    for (uint64_t word : of(v)) {
      for (; word; word &= word - 1) visit(first + std::countr_zero(word));
      first += 64;
    }
  }

  // Keeps the states of the family that are in some positive entry, and calls `narrowed(v)` for each variable
  // that loses one, unless `is_fixed(v)`. False if there is no such entry. The table must have a zero.
  template <class Fixed, class Narrowed>
  bool revise(Id owner, Fixed is_fixed, Narrowed narrowed) {
    const bool possible = find_support(owner);
    for (Id v : model_->factor(owner).scope) {
      bool lost = false;
      for (size_t at = model_->word_start(v); at < model_->word_start(v + 1); ++at) {
        const uint64_t supported = std::exchange(support_[at], 0);
        if (!is_fixed(v)) lost |= std::exchange(bits_[at], supported) != supported;
      }
      if (lost) narrowed(v);
    }
    return possible;
  }
  // Gives the owner those of its `allowed` states that some states of its parents lead to. False if none.
  bool follow(Id owner, const LiveStates& allowed);
  void keep_only(Id v, int state) {
    std::fill_n(&bits_[model_->word_start(v)], model_->words(v), 0);
    bits_[model_->word_start(v) + state / 64] = uint64_t{1} << state % 64;
  }
  // The rows that have been read since the last call.
  double take_work() { return static_cast<double>(std::exchange(rows_read_, 0)); }

 private:
  uint64_t reached(IdSpan parents, const uint64_t* rows, size_t words, size_t row, uint64_t wanted);
  bool find_support(Id owner);
  template <bool kOneWord>
  bool descend(IdSpan parents, Id owner, const uint64_t* rows, size_t row);

  const Model* model_ = nullptr;
  std::vector<uint64_t> bits_, support_;  // The second is all clear between calls.
  size_t rows_read_ = 0;
};

}  // namespace bnhull
