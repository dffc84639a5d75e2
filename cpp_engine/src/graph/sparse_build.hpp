// The sparse build: an edge's rank is found in the vertex neighbourhoods.
#pragma once

#include <array>

#include "graph/neighbourhoods.hpp"

namespace dory {

class SparseBuild {
 public:
  SparseBuild(Graph graph, Pool& pool) : graph_(graph), neighbourhoods_(graph, pool) {}

  const VertexNeighbourhoods& neighbourhoods() const { return neighbourhoods_; }

  Rank rank(Vertex a, Vertex b) const { return neighbourhoods_.rank(a, b); }

  // A number for each edge that grows with (high, low): the secondary key of a tetrahedron.
  std::uint32_t key_of(Edge edge) const { return neighbourhoods_.position(edge.high, edge.low); }
  Edge edge_of(std::uint32_t key) const { return graph_.edges[neighbourhoods_.at(key).rank]; }

  // Calls visit(edge, rank, values[rank]) in parallel, in the order that suits `rank` best.
  template <class Visit>
  void for_each_edge(Pool& pool, const Array<Vertex>& values, const Visit& visit) const {
    pool.for_ranges(graph_.vertices, 256, [&](Range vertices, std::size_t) {
      Array<Vertex> fetched;
      for (auto high = static_cast<Vertex>(vertices.begin); high < vertices.end; ++high) {
        const auto all = neighbourhoods_[high];
        // A loop of its own lets these reads, which miss the cache, overlap.
        fetched.clear();
        for (const auto [low, rank] : all) {
          if (low > high) break;
          fetched.push_back(values[rank]);
        }
        for (std::size_t index = 0; index < fetched.size(); ++index) {
          visit(Edge{all[index].vertex, high}, all[index].rank, fetched[index]);
        }
      }
    });
  }

  // The ranks of the edges at one vertex, by their other end.
  struct Row {
    const Rank* spread;  // Null where the neighbourhood is searched instead.
    const VertexNeighbourhoods* neighbourhoods;
    Vertex vertex;

    Rank operator[](Vertex other) const {
      return spread ? spread[other] : neighbourhoods->rank(vertex, other);
    }
  };

  // One thread's view of the graph. It spreads the latest few neighbourhoods over whole rows.
  class Reader {
   public:
    explicit Reader(const SparseBuild& build)
        : lists_(build.neighbourhoods_), vertices_(build.graph_.vertices) {}

    // Valid until rows of `kSlots` other vertices are taken. A hub is not worth spreading for the
    // few `reads` of a small neighbour.
    Row row(Vertex vertex, std::size_t reads) {
      Slot* chosen = &slots_[0];
      for (Slot& slot : slots_) {
        if (slot.vertex == vertex) {
          chosen = &slot;
          break;
        }
        if (slot.last_use < chosen->last_use) chosen = &slot;
      }
      if (chosen->vertex != vertex) {
        if (lists_[vertex].size() > 16 * reads) return {nullptr, &lists_, vertex};
        spread(vertex, *chosen);
      }
      chosen->last_use = ++uses_;
      return {chosen->ranks.data(), &lists_, vertex};
    }

    // The rows of a triangle's corners.
    std::array<Row, 3> rows(Vertex a, Vertex b, Vertex c) {
      shortest_ = std::min({lists_[a], lists_[b], lists_[c]},
                           [](auto first, auto second) { return first.size() < second.size(); });
      return {row(a, shortest_.size()), row(b, shortest_.size()), row(c, shortest_.size())};
    }

    // In ascending order, the vertices that edges before `limit` join to all of the latest rows.
    std::span<const Vertex> common_neighbours(const std::array<Row, 3>& rows, Rank limit) {
      if (found_.size() < shortest_.size()) found_.resize(shortest_.size());
      std::size_t count = 0;
      for (const auto [vertex, rank] : shortest_) {
        found_[count] = vertex;
        count += std::max({rows[0][vertex], rows[1][vertex], rows[2][vertex]}) < limit;
      }
      return {found_.data(), count};
    }

    // Whether edges before `limit` join a vertex below `bound` to all of a, b and c.
    bool share_neighbour_below(Vertex a, Vertex b, Vertex c, Rank limit, Vertex bound) {
      const auto [first, second, third] = rows(a, b, c);
      for (const auto [vertex, rank] : shortest_) {
        if (vertex >= bound) break;
        if (std::max({first[vertex], second[vertex], third[vertex]}) < limit) return true;
      }
      return false;
    }

   private:
    static constexpr std::size_t kSlots = 4;

    struct Slot {
      Array<Rank> ranks;
      Vertex vertex = kNone;
      std::size_t last_use = 0;
    };

    void spread(Vertex vertex, Slot& slot) const {
      if (slot.vertex == kNone) {
        slot.ranks.assign(vertices_, kNone);
      } else {
        for (const Neighbour neighbour : lists_[slot.vertex]) slot.ranks[neighbour.vertex] = kNone;
      }
      for (const auto [other, rank] : lists_[vertex]) slot.ranks[other] = rank;
      slot.vertex = vertex;
    }

    const VertexNeighbourhoods& lists_;
    std::size_t vertices_;
    std::array<Slot, kSlots> slots_;
    std::size_t uses_ = 0;
    std::span<const Neighbour> shortest_;
    Array<Vertex> found_;
  };

 private:
  Graph graph_;
  VertexNeighbourhoods neighbourhoods_;
};

}  // namespace dory
