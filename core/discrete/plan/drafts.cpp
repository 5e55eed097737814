#include "drafts.hpp"

#include <algorithm>
#include <bit>
#include <numeric>
#include <utility>

namespace bnhull {
namespace {

// A round seldom makes work for more than the next.
constexpr int kMostRounds = 4;

// A table as blocks, each of which has a run of `stride` entries for each state of one variable.
struct Slices {
  std::span<const double> values;
  size_t card, stride;

  bool are_equal(size_t one, size_t other) const {
    for (auto block = values.begin(); block != values.end(); block += card * stride) {
      if (!std::equal(block + one * stride, block + (one + 1) * stride, block + other * stride)) return false;
    }
    return true;
  }
  void add_to_hashes(std::span<uint64_t> hashes) const {
    for (auto value = values.begin(); value != values.end();) {
      for (uint64_t& hash : hashes) {
        for (size_t i = 0; i < stride; ++i) hash = std::rotl(hash, 7) * 3 + std::bit_cast<uint64_t>(*value++);
      }
    }
  }
};

}  // namespace

double* Drafts::add(IdSpan parents) {
  size_t size = cards[tables_.size()];
  for (Id parent : parents) size *= cards[parent];
  tables_.push_back({values_.size(), size, parent_ids_.size(), parents.size()});
  parent_ids_.insert(parent_ids_.end(), parents.begin(), parents.end());
  return values_.extend(size);
}

void Drafts::make_model(std::optional<Model>& model) const {
  Ids parent_offsets{0}, parents;
  std::vector<int64_t> offsets(cards.size(), -1);
  for (size_t owner = 0; owner < tables_.size(); ++owner) {
    const auto first = parent_ids_.begin() + tables_[owner].first_parent;
    parents.insert(parents.end(), first, first + tables_[owner].parent_count);
    parent_offsets.push_back(static_cast<int>(parents.size()));
    offsets[owner] = static_cast<int64_t>(tables_[owner].start);
  }
  parent_offsets.resize(cards.size() + 1, static_cast<int>(parents.size()));
  model.emplace(cards, parent_offsets, parents, offsets, std::span(values_.data(), values_.size()),
                Zeros::kIgnored);
}

size_t Drafts::stride_of(Id owner, Id parent) {
  size_t stride = cards[owner];
  for (auto after = parents_of(owner).rbegin(); *after != parent; ++after) stride *= cards[*after];
  return stride;
}

// The parent's axis is left with these states, which are no more than it has.
void Drafts::keep_states(Id owner, Id parent, IdSpan states) {
  const size_t stride = stride_of(owner, parent), block = stride * cards[parent];
  const std::span values = values_of(owner);
  scratch_.resize(values.size() / cards[parent] * states.size());
  auto next = scratch_.begin();
  for (auto first = values.begin(); first != values.end(); first += block) {
    for (size_t state : states) {
      for (size_t i = state * stride; i < (state + 1) * stride; ++i) *next++ = first[i];
    }
  }
  std::ranges::copy(scratch_, values.begin());
  tables_[owner].size = scratch_.size();
}

// Keeps the entries in which the copy has the state that the original's gives it.
void Drafts::keep_diagonal(Id owner, Id copy, Id original, IdSpan states) {
  const size_t of_copy = stride_of(owner, copy), of_original = stride_of(owner, original);
  const size_t copy_card = cards[copy], block = of_copy * copy_card;
  const std::span values = values_of(owner);
  scratch_.clear();
  for (size_t first = 0; first < values.size(); first += block) {
    for (size_t at = first; at < first + of_copy; ++at)
      scratch_.push_back(values[at + of_copy * states[at / of_original % cards[original]]]);
  }
  std::ranges::copy(scratch_, values.begin());
  tables_[owner].size = scratch_.size();
}

void Drafts::forget_parent(Id owner, Id parent) {
  std::shift_left(std::ranges::find(parents_of(owner), parent), parents_of(owner).end(), 1);
  --tables_[owner].parent_count;
  if (!children_.empty()) std::erase(children_[parent], owner);
}

bool Drafts::drop_idle_parents(Id owner) {
  bool dropped = false;
  for (size_t i = parents_of(owner).size(); i-- > 0;) {
    const Id parent = parents_of(owner)[i];
    const Slices slices{values_of(owner), static_cast<size_t>(cards[parent]), stride_of(owner, parent)};
    size_t state = 1;
    while (state < slices.card && slices.are_equal(0, state)) ++state;
    if (slices.card == 1 || state < slices.card) continue;
    constexpr int kFirst[] = {0};
    keep_states(owner, parent, kFirst);
    forget_parent(owner, parent);
    dropped = true;
  }
  return dropped;
}

// `classes` has the new state of each of the owner's.
void Drafts::merge_columns(Id owner, IdSpan classes, int count) {
  const std::span values = values_of(owner);
  scratch_.assign(values.size() / classes.size() * count, 0);
  auto value = values.begin();
  for (size_t row = 0; row < scratch_.size(); row += count) {
    for (int merged : classes) scratch_[row + merged] += *value++;
  }
  std::ranges::copy(scratch_, values.begin());
  tables_[owner].size = scratch_.size();
  cards[owner] = count;
}

// The variable keeps a table with one state, for the weight that it gave each of its parent's.
bool Drafts::replace_if_copy(Id variable) {
  const auto varies = [&](Id v) { return cards[v] > 1; };
  if (std::ranges::count_if(parents_of(variable), varies) != 1) return false;
  const Id original = *std::ranges::find_if(parents_of(variable), varies);
  const int card = cards[variable];
  if (cards[original] > card) return false;
  Ids states;
  const auto is_positive = [](double value) { return value > 0; };
  for (auto row = values_of(variable).begin(); row != values_of(variable).end(); row += card) {
    if (std::count_if(row, row + card, is_positive) > 1) return false;
    states.push_back(static_cast<int>(std::max_element(row, row + card) - row));
  }
  for (Id child : std::exchange(children_[variable], {})) {
    if (std::ranges::count(parents_of(child), original)) {
      keep_diagonal(child, variable, original, states);
      forget_parent(child, variable);
    } else {
      keep_states(child, variable, states);
      *std::ranges::find(parents_of(child), variable) = original;
      children_[original].push_back(child);
    }
  }
  merge_columns(variable, Ids(card), 1);
  return true;
}

bool Drafts::merge_alike_states(Id variable) {
  const size_t card = cards[variable];
  const auto slices_in = [&](Id child) { return Slices{values_of(child), card, stride_of(child, variable)}; };
  std::vector<uint64_t> hashes(card);
  Ids order(card);
  std::iota(order.begin(), order.end(), 0);
  const auto hash_of = [&](int state) { return hashes[state]; };
  for (Id child : children_[variable]) {
    slices_in(child).add_to_hashes(hashes);
    std::ranges::sort(order, {}, [&](int state) { return std::pair(hashes[state], state); });
    if (std::ranges::adjacent_find(order, {}, hash_of) == order.end()) return false;
  }
  Ids classes(card), kept;
  for (int state : order) {
    const auto is_alike_in = [&](Id child) { return slices_in(child).are_equal(kept.back(), state); };
    if (kept.empty() || hashes[kept.back()] != hashes[state] ||
        !std::ranges::all_of(children_[variable], is_alike_in))
      kept.push_back(state);
    classes[state] = static_cast<int>(kept.size()) - 1;
  }
  if (kept.size() == card) return false;
  for (Id child : children_[variable]) keep_states(child, variable, kept);
  merge_columns(variable, classes, static_cast<int>(kept.size()));
  return true;
}

bool Drafts::simplify(std::span<const uint8_t> is_summed) {
  children_.assign(cards.size(), {});
  for (Id owner = 0; owner < table_count(); ++owner) {
    for (Id parent : parents_of(owner)) children_[parent].push_back(owner);
  }
  int rounds = 0;
  for (bool changed = true; changed && rounds < kMostRounds; rounds += changed) {
    changed = false;
    for (Id v = 0; v < table_count(); ++v) {
      changed |= drop_idle_parents(v);
      changed |= is_summed[v] && cards[v] > 1 && replace_if_copy(v);
    }
    // Merging a variable's states may make its rows alike, so parents come later.
    for (Id v = table_count(); v-- > 0;) changed |= is_summed[v] && cards[v] > 1 && merge_alike_states(v);
  }
  children_.clear();
  return rounds > 0;
}

}  // namespace bnhull
