#include "narrowing.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

namespace bnhull {

Narrowing::Narrowing(const Model& model, const Request& request, const Problem& problem)
    : numbers_(model.size(), kNone) {
  const Evidence* const evidence = request.evidence;
  const auto number = [&](Id wide) {
    if (numbers_[wide] != kNone) return numbers_[wide];
    names_.push_back(wide);
    wide_cards_.push_back(model.card(wide));
    Ids& live = live_.emplace_back(model.card(wide));
    std::iota(live.begin(), live.end(), 0);
    const int slot = problem.slot(wide);
    const ptrdiff_t start = problem.weights_start(wide);
    if (evidence && slot >= 0) live = {evidence->states[slot]};
    if (evidence && start >= 0)
      std::erase_if(live, [&](int state) { return evidence->weights[start + state] == 0; });
    impossible_ |= live.empty();
    fixed_.push_back(!evidence && (slot >= 0 || start >= 0));
    return numbers_[wide] = static_cast<Id>(names_.size() - 1);
  };
  // Owners of tables are numbered first, so that their scopes can lie in that order.
  for (const Leaf& leaf : problem.leaves) {
    if (leaf.is_table()) number(leaf.owner);
  }
  has_table_.assign(names_.size(), 1);
  for (const Leaf& leaf : problem.leaves) {
    if (!leaf.is_table()) number(leaf.owner);
  }
  if (request.goal != Goal::kPossible)
    std::ranges::transform(request.targets, std::back_inserter(targets_), number);
  if (!evidence) {
    std::ranges::transform(request.observed, std::back_inserter(observed_), number);
    std::ranges::transform(request.weighted, std::back_inserter(weighted_), number);
  }
  for (size_t v = 0; v < names_.size(); ++v) {
    const IdSpan wide = model.factor(names_[v]).scope;
    for (Id member : v < has_table_.size() ? wide : wide.last(1)) scopes_.push_back(number(member));
    scope_starts_.push_back(static_cast<int>(scopes_.size()));
  }
  has_table_.resize(names_.size());
  make_consistent(model);
  const auto lost_states = [&](Id wide) {
    return live_[numbers_[wide]].size() < static_cast<size_t>(model.card(wide));
  };
  if (!impossible_ && std::ranges::any_of(problem.variables, lost_states)) build(model, request, problem);
}

void Narrowing::make_consistent(const Model& model) {
  std::vector<uint8_t> waits(names_.size());
  std::vector<Ids> tables_of(names_.size());
  Ids queue, narrowed;
  for (Id v = 0; v < static_cast<Id>(names_.size()); ++v) {
    supported_.emplace_back(wide_cards_[v]);
    if (!has_table_[v] || !model.factor(names_[v]).has_zero) continue;
    for (Id member : scope(v)) tables_of[member].push_back(v);
    queue.push_back(v);
    waits[v] = 1;
  }
  for (size_t next = 0; next < queue.size() && !impossible_; ++next) {
    const Id owner = queue[next];
    impossible_ = !remove_unsupported(owner, model.table(names_[owner]), narrowed);
    for (Id v : narrowed) {
      for (Id table : tables_of[v]) {
        if (!std::exchange(waits[table], uint8_t{1})) queue.push_back(table);
      }
    }
    waits[owner] = 0;
  }
}

// Calls visit(offset, states) for each combination of live states, with its offset in the full table.
template <class Visit>
void Narrowing::each_combination(IdSpan variables, Visit visit) const {
  Ids states(variables.size());
  const auto descend = [&](auto& self, size_t axis, size_t offset) -> void {
    for (int state : live_[variables[axis]]) {
      const size_t here = offset * wide_cards_[variables[axis]] + (states[axis] = state);
      axis + 1 == variables.size() ? visit(here, states) : self(self, axis + 1, here);
    }
  };
  variables.empty() ? visit(0, states) : descend(descend, 0, 0);
}

// Lists the variables that lose states. False if the table has no positive entry left.
bool Narrowing::remove_unsupported(Id owner, const double* table, Ids& narrowed) {
  const IdSpan family = scope(owner), parents = family.first(family.size() - 1);
  uint8_t* const own = supported_[owner].data();
  const IdSpan own_states = live_[owner];
  const size_t card = wide_cards_[owner];
  bool possible = false;
  each_combination(parents, [&](size_t row, const Ids& states) {
    const double* values = table + row * card;
    bool any = false;
    for (int state : own_states) {
      own[state] |= values[state] > 0;
      any |= values[state] > 0;
    }
    possible |= any;
    for (size_t i = 0; any && i < parents.size(); ++i) supported_[parents[i]][states[i]] = 1;
  });
  narrowed.clear();
  for (Id v : family) {
    if (!fixed_[v] && std::erase_if(live_[v], [&](int state) { return !supported_[v][state]; }))
      narrowed.push_back(v);
    std::ranges::fill(supported_[v], 0);
  }
  return possible;
}

void Narrowing::build(const Model& model, const Request& request, const Problem& problem) {
  Ids cards, parent_offsets{0}, parent_ids;
  std::vector<int64_t> offsets;
  for (Id v = 0; v < static_cast<Id>(names_.size()); ++v) {
    cards.push_back(static_cast<int>(live_[v].size()));
    parent_ids.insert(parent_ids.end(), scope(v).begin(), scope(v).end() - 1);
    parent_offsets.push_back(static_cast<int>(parent_ids.size()));
    offsets.push_back(has_table_[v] ? static_cast<int64_t>(values_.size()) : -1);
    if (!has_table_[v]) continue;
    const double* table = model.table(names_[v]);
    each_combination(scope(v), [&](size_t offset, const Ids&) { values_.push_back(table[offset]); });
  }
  narrow_model_.emplace(cards, parent_offsets, parent_ids, offsets, values_);
  narrow_request_ = request;
  if (request.evidence) {
    // An observed variable now has one state. It stays evidence, so that its ancestors stay too.
    for (Id wide : request.observed) {
      if (numbers_[wide] != kNone) observed_.push_back(numbers_[wide]);
    }
    for (const Leaf& leaf : problem.leaves) {
      if (leaf.is_table()) continue;
      weighted_.push_back(numbers_[leaf.owner]);
      for (int state : live_[weighted_.back()])
        weights_.push_back(request.evidence->weights[leaf.weights_start + state]);
    }
    states_.assign(observed_.size(), 0);
    evidence_ = {states_.data(), weights_.data()};
    narrow_request_.evidence = &evidence_;
  }
  if (request.goal == Goal::kPossible) narrow_request_.goal = Goal::kJoint;
  narrow_request_.targets = targets_;
  narrow_request_.observed = observed_;
  narrow_request_.weighted = weighted_;
  narrow_request_.members = nullptr;
  // Only tables that were needed are left, and any of them may now hold a conflict.
  narrow_request_.rest = Rest::kCounted;
}

void Narrowing::widen(const Request& part, Program& program) const {
  for (size_t index = 0; index < program.outputs.size(); ++index) {
    Output& output = program.outputs[index];
    const IdSpan variables = part.output_variables(model(), index);
    size_t size = 1;
    for (Id v : variables) size *= wide_cards_[v];
    if (size == output.size) continue;
    output.places.begin = end_of(program.places);
    each_combination(variables, [&](size_t offset, const Ids&) {
      program.places.push_back(static_cast<uint32_t>(offset));
    });
    output.places.end = end_of(program.places);
    output.size = size;
    output.group = part.goal == Goal::kConditional ? wide_cards_[variables.back()] : size;
  }
}

}  // namespace bnhull
