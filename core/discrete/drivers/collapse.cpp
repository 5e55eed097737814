#include "collapse.hpp"

#include <algorithm>

namespace bnhull {
namespace {

// Keeping a table costs about a microsecond, which should be a small part of computing it.
constexpr double kLeastCachedWork = 50'000;
constexpr size_t kBytesAnEntry = 200;

}  // namespace

bool TableCache::find(const Ids& family, double* table) const {
  const std::lock_guard lock(mutex_);
  const auto found = tables_.find(family);
  if (found != tables_.end()) std::ranges::copy(found->second, table);
  return found != tables_.end();
}

void TableCache::keep(const Ids& family, std::span<const double> table) {
  const std::lock_guard lock(mutex_);
  if (table.size_bytes() > capacity_ || !tables_.try_emplace(family, table.begin(), table.end()).second)
    return;
  oldest_first_.push_back(family);
  bytes_ += table.size_bytes() + kBytesAnEntry;
  shrink();
}

void TableCache::shrink() {
  for (; bytes_ > capacity_; oldest_first_.pop_front())
    bytes_ -= tables_.extract(oldest_first_.front()).mapped().size() * sizeof(double) + kBytesAnEntry;
}

size_t TableCache::bytes() const {
  const std::lock_guard lock(mutex_);
  return bytes_;
}

void TableCache::set_capacity(size_t bytes) {
  const std::lock_guard lock(mutex_);
  capacity_ = bytes;
  shrink();
}

void write_conditional(const Model& model, const Ids& family, const std::vector<uint8_t>& members,
                       TableCache& cache, double memory, Team& team, std::span<double> table) {
  if (std::ranges::equal(family, model.factor(family.back()).scope))
    return void(std::copy_n(model.table(family.back()), table.size(), table.begin()));
  if (cache.find(family, table.data())) return;
  const Evidence none;
  const Request request{Goal::kConditional, family, {}, {}, Rest::kSkipped, &none, members.data()};
  checked_result_size(model, request, memory);
  const double before = team.done();
  answer(model, request, memory, team, {table.data()});
  if (team.done() - before >= kLeastCachedWork) cache.keep(family, table);
}

}  // namespace bnhull
