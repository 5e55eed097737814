// The graph as variables leave it. What the scores need is updated with each edge, not counted anew.
#pragma once

#include "bits.hpp"
#include "order.hpp"

namespace bnhull {

template <int W>
class Shrinking {
 public:
  struct Vertex {
    Bits<W> around;
    int fill;  // The pairs of its neighbours that have no edge.
    int bits;  // The logarithm of the size of its table, in 256ths of a bit.
    int own_bits;
  };

  void reset(IdSpan cards) {
    cards_ = cards;
    vertices_.assign(cards.size(), {});
  }
  void join(IdSpan clique) {
    Bits<W> all;
    for (int v : clique) all.set(v);
    for (int v : clique) vertices_[v].around |= all;
  }
  void add_neighbours(int v, IdSpan others) {
    for (int u : others) vertices_[v].around.set(u);
  }

  // Once all edges are in.
  void measure() {
    for (int v = 0; v < size(); ++v) {
      vertices_[v].around.reset(v);
      // The bits of a float are close to its logarithm.
      vertices_[v].own_bits = (std::bit_cast<int>(static_cast<float>(cards_[v])) >> 15) - 127 * 256;
    }
    for (Vertex& vertex : vertices_) {
      int ends = 0, bits = vertex.own_bits;
      vertex.around.each([&](int u) {
        ends += (vertex.around - vertices_[u].around).count() - 1;
        bits += vertices_[u].own_bits;
        ++visits;
      });
      vertex.fill = ends / 2;
      vertex.bits = bits;
    }
  }

  int size() const { return static_cast<int>(vertices_.size()); }
  const Vertex& operator[](int v) const { return vertices_[v]; }

  void charge(int v, Order& order) const {
    double size = 1;
    vertices_[v].around.each([&](int u) { size *= cards_[u]; });
    order.variables.push_back(v);
    order.cost += size * cards_[v];
    order.widest = std::max(order.widest, size);
  }

  // Gives the variables whose fill changed.
  Bits<W> join_neighbours(int v) {
    const Bits<W> around = vertices_[v].around;
    Bits<W> changed;
    around.each([&](int a) {
      (around - vertices_[a].around).each([&](int b) {
        if (a == b) return;
        const Bits<W> common = vertices_[a].around & vertices_[b].around;
        common.each([&](int u) { --vertices_[u].fill; });
        changed |= common;
        for (const auto& [own, other] : {std::pair(a, b), std::pair(b, a)}) {
          vertices_[own].fill += (vertices_[own].around - common).count();
          vertices_[own].bits += vertices_[other].own_bits;
          vertices_[own].around.set(other);
        }
        visits += 3;
      });
    });
    changed.reset(v);
    return changed;
  }

  // The neighbours must be a clique. Calls `freed(u)` for each one that this leaves without fill.
  template <class Freed>
  void remove(int v, Freed freed) {
    const Vertex gone = vertices_[v];
    gone.around.each([&](int u) {
      Vertex& vertex = vertices_[u];
      vertex.around.reset(v);
      vertex.bits -= gone.own_bits;
      const int lost = (vertex.around - gone.around).count();
      if (lost && (vertex.fill -= lost) == 0) freed(u);
      ++visits;
    });
  }

  size_t visits = 0;  // To the sets of neighbours.

 private:
  IdSpan cards_;
  std::vector<Vertex> vertices_;
};

}  // namespace bnhull
