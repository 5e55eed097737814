// Copies of a problem's tables that can be made smaller without changing the sum of their product.
#pragma once

#include <optional>

#include "common/uncleared.hpp"
#include "discrete/model/model.hpp"

namespace bnhull {

class Drafts {
 public:
  void reserve(size_t entries) { values_.reserve(entries); }
  // Tables are added parents first, and the nth is that of variable n. Gives the room for its entries.
  double* add(IdSpan parents);

  // Drops the axes along which a table is constant. Gives whether there were any.
  bool drop_idle_parents(Id owner);
  // That, and two more rules for the variables that are only summed over, until none applies:
  // one that just renames its parent's states is replaced by it, and states that no child tells apart merge.
  bool simplify(std::span<const uint8_t> is_summed);

  // Valid until the next change.
  void make_model(std::optional<Model>& model) const;
  int table_count() const { return static_cast<int>(tables_.size()); }

  Ids cards;  // Also of the variables without a table, which come last.

 private:
  struct Table {
    size_t start, size;
    size_t first_parent, parent_count;
  };

  std::span<Id> parents_of(Id owner) {
    return std::span(parent_ids_).subspan(tables_[owner].first_parent, tables_[owner].parent_count);
  }
  std::span<double> values_of(Id owner) {
    return {values_.data() + tables_[owner].start, tables_[owner].size};
  }
  size_t stride_of(Id owner, Id parent);
  void keep_states(Id owner, Id parent, IdSpan states);
  void keep_diagonal(Id owner, Id copy, Id original, IdSpan states);
  void forget_parent(Id owner, Id parent);
  bool replace_if_copy(Id variable);
  bool merge_alike_states(Id variable);
  void merge_columns(Id owner, IdSpan classes, int count);

  std::vector<Table> tables_;
  Ids parent_ids_;
  Uncleared<double> values_;
  std::vector<double> scratch_;
  std::vector<Ids> children_;  // Only while simplifying.
};

}  // namespace bnhull
