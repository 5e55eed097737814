#include "tree.hpp"

#include <algorithm>

namespace bnhull {
namespace {

constexpr int kSliced = -1;
// Larger buckets are paired by size alone, which also keeps their trees shallow.
constexpr size_t kMostCompared = 12;

}  // namespace

bool Tree::build(const Problem& problem, IdSpan order, IdSpan sliced, double most_work) {
  problem_ = &problem;
  const int last_bucket = static_cast<int>(order.size());
  nodes.clear();
  scopes_.clear();
  // Each contraction leaves one node fewer, or one variable.
  next_in_bucket_.resize(2 * problem.leaves.size() + problem.size());
  positions_.assign(problem.size(), last_bucket);
  for (int i = 0; i < last_bucket; ++i) positions_[order[i]] = i;
  for (int v : sliced) positions_[v] = kSliced;
  uses_.assign(problem.size(), 0);
  marks_.assign(problem.size(), stamp_ = 0);
  eliminated_in.assign(problem.size(), -1);
  bucket_heads_.assign(last_bucket + 1, -1);

  for (const Leaf& given : problem.leaves) {
    Node leaf{static_cast<int>(scopes_.size()), 0, 1};
    for (int v : problem.scope(given)) {
      if (positions_[v] == kSliced) continue;
      scopes_.push_back(v);
      leaf.size *= problem.cards[v];
      ++uses_[v];
    }
    leaf.scope_end = static_cast<int>(scopes_.size());
    if (const int own = problem.local(given.owner); given.sums_to_one) {
      leaf.open = own >= 0 ? (positions_[own] == kSliced ? -1 : 1) : problem.slot(given.owner) >= 0 ? -1 : 0;
    }
    nodes.push_back(leaf);
    file(static_cast<int>(nodes.size()) - 1);
  }
  for (int bucket = 0; bucket < last_bucket; ++bucket) {
    if (bucket_heads_[bucket] < 0) continue;
    phase_ = problem.fates[order[bucket]];
    const int node = contract_bucket(bucket);
    if (nodes[node].work > most_work) return false;
    file(node);
  }
  joint = bucket_heads_[last_bucket] < 0 ? -1 : contract_bucket(last_bucket);
  return true;
}

double Tree::work() const {
  double total = 0;
  for (const Node& node : nodes) total += node.work;
  return total;
}

// A node waits in the bucket of the first of its variables to be eliminated.
inline void Tree::file(int node) {
  if (scope(nodes[node]).empty()) return;
  int bucket = static_cast<int>(bucket_heads_.size());
  for (int v : scope(nodes[node])) bucket = std::min(bucket, positions_[v]);
  next_in_bucket_[node] = bucket_heads_[bucket];
  bucket_heads_[bucket] = node;
}

int Tree::contract_bucket(int bucket) {
  const int head = bucket_heads_[bucket], second = next_in_bucket_[head];
  if (second < 0) return bucket + 1 == static_cast<int>(bucket_heads_.size()) ? head : contract(head, -1);
  if (next_in_bucket_[second] < 0) return contract(head, second);

  group_.clear();
  for (int node = head; node >= 0; node = next_in_bucket_[node]) group_.push_back(node);
  const auto larger = [&](int a, int b) {
    return nodes[a].size != nodes[b].size ? nodes[a].size > nodes[b].size : a > b;
  };
  const auto take_smallest = [&] {
    std::pop_heap(group_.begin(), group_.end(), larger);
    const int node = group_.back();
    group_.pop_back();
    return node;
  };
  std::make_heap(group_.begin(), group_.end(), larger);
  while (group_.size() > kMostCompared) {
    const int first = take_smallest();
    group_.push_back(contract(first, take_smallest()));
    std::push_heap(group_.begin(), group_.end(), larger);
  }
  while (group_.size() > 1) {
    std::swap(*std::max_element(group_.begin(), group_.end(), larger), group_.back());
    const int smallest = group_.back();
    group_.pop_back();
    int& partner = group_[best_partner(smallest)];
    partner = contract(partner, smallest);
  }
  return group_[0];
}

// The place in the group of the node whose product with this one is smallest.
size_t Tree::best_partner(int node) {
  ++stamp_;
  for (int v : scope(nodes[node])) marks_[v] = stamp_;
  size_t best = 0;
  double least = kInfinity;
  for (size_t i = 0; i < group_.size(); ++i) {
    double growth = 1;
    for (int v : scope(nodes[group_[i]])) growth *= marks_[v] == stamp_ ? 1 : problem_->cards[v];
    if (growth < least) {
      least = growth;
      best = i;
    }
  }
  return best;
}

// Multiplies two nodes, or takes one alone, and eliminates each variable that no other node holds.
int Tree::contract(int left, int right) {
  const int id = static_cast<int>(nodes.size());
  Node node{static_cast<int>(scopes_.size()), 0, 1, 1, left, right};
  node.chooses = phase_ == Fate::kChosen;
  const int right_open = right < 0 ? 0 : nodes[right].open;
  if (!node.chooses && nodes[left].open >= 0 && right_open >= 0) node.open = nodes[left].open + right_open;
  const int shared = ++stamp_, done = ++stamp_;
  if (right >= 0) {
    for (int v : scope(nodes[right])) marks_[v] = shared;
  }
  for (int child : {left, right}) {
    if (child < 0) break;
    nodes[child].parent = id;
    for (int i = nodes[child].scope_begin; i < nodes[child].scope_end; ++i) {
      const int v = scopes_[i];
      if (marks_[v] == done) continue;
      if (child == left && marks_[v] == shared) --uses_[v];
      marks_[v] = done;
      node.work *= problem_->cards[v];
      if (uses_[v] == 1 && problem_->fates[v] == phase_) {
        eliminated_in[v] = id;
        --node.open;
      } else {
        scopes_.push_back(v);
        node.size *= problem_->cards[v];
      }
    }
  }
  node.scope_end = static_cast<int>(scopes_.size());
  nodes.push_back(node);
  return id;
}

}  // namespace bnhull
