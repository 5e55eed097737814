#include "narrowing.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

namespace bnhull {

// A shorter row is copied faster than memcpy is called.
constexpr size_t kLeastBlockCopy = 8;

Narrowing::Narrowing(const Model& model, const Request& request, const Problem& problem, LiveStates& live)
    : numbers_(model.size(), kNone) {
  // Owners of tables are numbered first, so that the others can be told apart.
  for (const Leaf& leaf : problem.leaves) {
    if (leaf.is_table()) number(leaf.owner);
  }
  for (const Leaf& leaf : problem.downstream) number(leaf.owner);
  table_count_ = std::ssize(names_);
  for (const Leaf& leaf : problem.downstream) {
    for (Id v : model.parents(leaf.owner)) number(v);
  }
  for (const Leaf& leaf : problem.leaves) {
    for (Id v :
         model.factor(leaf.owner).scope.last(leaf.is_table() ? model.factor(leaf.owner).scope.size() : 1))
      number(v);
  }
  for (Id v : request.goal == Goal::kPossible ? IdSpan() : request.targets) targets_.push_back(number(v));
  if (!request.evidence) {
    for (Id v : request.observed) observed_.push_back(number(v));
    for (Id v : request.weighted) weighted_.push_back(number(v));
  }
  make_consistent(model, request, problem, live);
}

void Narrowing::remove_states(const Model& model, const Request& request, const Problem& problem,
                              const LiveStates& live) {
  copy_tables(model, request, problem, live);
  finish();
}

bool Narrowing::simplify(const Model& model, const Request& request, const Problem& problem,
                         const LiveStates& live) {
  if (!removed_any()) copy_tables(model, request, problem, live);
  std::vector<uint8_t> is_summed(names_.size(), 1);
  for (const Ids* others : {&targets_, &observed_, &weighted_}) {
    for (Id v : *others) is_summed[v] = 0;
  }
  const bool changed = drafts_.simplify(is_summed) || (lost_arcs_ && !removed_any());
  lost_arcs_ |= changed;
  if (changed) finish();
  return changed;
}

Id Narrowing::number(Id wide) {
  if (numbers_[wide] == kNone) {
    numbers_[wide] = static_cast<Id>(names_.size());
    names_.push_back(wide);
  }
  return numbers_[wide];
}

void Narrowing::make_consistent(const Model& model, const Request& request, const Problem& problem,
                                LiveStates& live) {
  live.prepare(model);
  for (Id v : names_) {
    live.reset(v, problem, request.evidence);
    impossible_ |= live.count(v) == 0;
  }
  // For each variable, a list of the tables that hold it: each entry is a table and the next entry.
  Ids first_use(names_.size(), kNone), queue;
  std::vector<std::pair<Id, Id>> uses;
  std::vector<uint8_t> waits(names_.size());
  for (Id table = 0; table < table_count_; ++table) {
    const Factor& factor = model.factor(names_[table]);
    if (!(waits[table] = factor.has_zero)) continue;
    queue.push_back(table);
    for (Id v : factor.scope)
      uses.emplace_back(table, std::exchange(first_use[numbers_[v]], static_cast<Id>(uses.size())));
  }
  // Evidence that is not known yet may name any state.
  const auto is_fixed = [&](Id v) {
    return !request.evidence && (problem.slot(v) >= 0 || problem.weights_start(v) >= 0);
  };
  const auto narrowed = [&](Id v) {
    for (Id use = first_use[numbers_[v]]; use != kNone; use = uses[use].second) {
      if (!std::exchange(waits[uses[use].first], uint8_t{1})) queue.push_back(uses[use].first);
    }
  };
  for (size_t next = 0; next < queue.size() && !impossible_; ++next) {
    impossible_ = !live.revise(names_[queue[next]], is_fixed, narrowed);
    waits[queue[next]] = 0;
  }
}

// Calls visit(offset in the full table) for each combination of the states that remain.
template <class Visit>
void Narrowing::each_entry(IdSpan variables, size_t offset, Visit visit) const {
  if (variables.empty()) return visit(offset);
  offset *= wide_cards_[variables[0]];
  for (int state : states_of(variables[0]))
    variables.size() == 1 ? visit(offset + state) : each_entry(variables.subspan(1), offset + state, visit);
}

void Narrowing::copy_tables(const Model& model, const Request& request, const Problem& problem,
                            const LiveStates& live) {
  for (Id v : names_) {
    live.each(v, [&](int state) { live_.push_back(state); });
    live_starts_.push_back(static_cast<int>(live_.size()));
    drafts_.cards.push_back(live.count(v));
    wide_cards_.push_back(model.card(v));
  }
  size_t entries = 0;
  for (Id table = 0; table < table_count_; ++table) {
    size_t size = 1;
    for (Id v : model.factor(names_[table]).scope) size *= drafts_.cards[numbers_[v]];
    entries += size;
  }
  drafts_.reserve(entries);
  Ids scope;
  for (Id table = 0; table < table_count_; ++table) {
    scope.clear();
    for (Id parent : model.parents(names_[table])) scope.push_back(numbers_[parent]);
    double* next = drafts_.add(scope);
    const IdSpan own = states_of(table);
    const double* const values = model.table(names_[table]);
    const size_t card = wide_cards_[table];
    // The states that remain are usually a range, as of a binned quantity.
    if (own.size() >= kLeastBlockCopy && static_cast<size_t>(own.back() - own.front()) < own.size()) {
      each_entry(scope, 0,
                 [&](size_t row) { next = std::copy_n(values + row * card + own[0], own.size(), next); });
    } else {
      each_entry(scope, 0, [&](size_t row) {
        for (int state : own) *next++ = values[row * card + state];
      });
    }
    // A family's table must keep all its axes.
    if (request.goal != Goal::kFamilies) lost_arcs_ |= drafts_.drop_idle_parents(table);
  }
  narrow_request_ = request;
  if (request.evidence) {
    // An observed variable now has one state. It stays evidence, so that its ancestors stay too.
    for (Id wide : request.observed) {
      if (numbers_[wide] != kNone) observed_.push_back(numbers_[wide]);
    }
    for (const Leaf& leaf : problem.leaves) {
      if (leaf.is_table()) continue;
      weighted_.push_back(numbers_[leaf.owner]);
      for (int state : states_of(weighted_.back()))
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

void Narrowing::finish() {
  drafts_.make_model(narrow_model_);
  anchors_.clear();
  // A variable that has lost an arc to its child may no longer lie above anything.
  for (Id v = 0; lost_arcs_ && v < table_count_; ++v) {
    if (!narrow_model_->factor(v).is_normalised) anchors_.push_back(v);
  }
  narrow_request_.anchors = anchors_;
}

void Narrowing::widen(const Request& part, Program& program) const {
  for (Id& v : program.variables) v = names_[v];
  for (Tensor& tensor : program.tensors) {
    if (tensor.owner != kNone) tensor.owner = names_[tensor.owner];
  }
  for (size_t index = 0; index < program.outputs.size(); ++index) {
    Output& output = program.outputs[index];
    const IdSpan variables = part.output_variables(model(), index);
    size_t size = 1;
    for (Id v : variables) size *= wide_cards_[v];
    if (size == output.size) continue;
    output.places.begin = end_of(program.places);
    each_entry(variables, 0, [&](size_t offset) { program.places.push_back(static_cast<uint32_t>(offset)); });
    output.places.end = end_of(program.places);
    output.size = size;
    output.group = part.goal == Goal::kConditional ? wide_cards_[variables.back()] : size;
  }
}

}  // namespace bnhull
