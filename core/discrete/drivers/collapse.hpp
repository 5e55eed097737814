// The tables of a network on some of its variables.
#pragma once

#include <deque>
#include <map>

#include "answer.hpp"

namespace bnhull {

// The latest tables that were costly to compute, by family. Safe to share between threads.
class TableCache {
 public:
  bool find(const Ids& family, double* table) const;
  void keep(const Ids& family, std::span<const double> table);
  size_t bytes() const;
  void set_capacity(size_t bytes);

 private:
  void shrink();

  mutable std::mutex mutex_;
  std::map<Ids, std::vector<double>> tables_;
  std::deque<Ids> oldest_first_;
  size_t bytes_ = 0, capacity_ = size_t{32} << 20;
};

// Fills the table of the last of the family given the others, which must shield it from all members before
// it. Rows that cannot occur are uniform.
void write_conditional(const Model& model, const Ids& family, const std::vector<uint8_t>& members,
                       TableCache& cache, double memory, Team& team, std::span<double> table);

}  // namespace bnhull
