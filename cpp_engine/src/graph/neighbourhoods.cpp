#include "graph/neighbourhoods.hpp"

#include <numeric>

namespace dory {

// Needs no sort: copying the lower neighbours of each vertex in turn to the other end of their
// edges lists the higher neighbours in order, and copying those back orders the lower ones.
VertexNeighbourhoods::VertexNeighbourhoods(Graph graph, Pool& pool) {
  const std::size_t count = graph.vertices, parts = pool.parts_for(graph.edges.size());
  // Each part writes the neighbourhoods of its own vertices only.
  const auto in_parts = [&](const auto& body) {
    pool.run(parts, [&](std::size_t part, std::size_t) { body(part_of(count, part, parts)); });
  };

  Array<std::uint32_t> middles(count, 0), next(count, 0);
  pool.run(2, [&](std::size_t side, std::size_t) {
    std::uint32_t* counts = side == 0 ? middles.data() : next.data();
    const auto end = side == 0 ? &Edge::high : &Edge::low;
    for (Rank rank = 0; rank < graph.edges.size(); ++rank) {
      pool.checkpoint(rank);
      ++counts[graph.edges[rank].*end];
    }
  });
  starts_.resize(count + 1);
  starts_[0] = 0;
  for (std::size_t vertex = 0; vertex < count; ++vertex) {
    middles[vertex] += starts_[vertex];
    starts_[vertex + 1] = middles[vertex] + next[vertex];
  }
  entries_.resize(starts_[count]);

  std::copy_n(starts_.begin(), count, next.begin());
  in_parts([&](Range own) {
    for (Rank rank = 0; rank < graph.edges.size(); ++rank) {
      pool.checkpoint(rank);
      const Vertex later =
          graph.edges[std::min<std::size_t>(rank + 16, graph.edges.size() - 1)].high;
      if (own.contains(later)) memory::prefetch(entries_.data() + next[later]);
      const auto [low, high] = graph.edges[rank];
      if (own.contains(high)) entries_[next[high]++] = {low, rank};
    }
  });
  const auto mirror = [&](const std::uint32_t* begins, const std::uint32_t* ends, Range sources,
                          Range own) {
    for (auto vertex = static_cast<Vertex>(sources.begin); vertex < sources.end; ++vertex) {
      pool.checkpoint();
      for (std::uint32_t index = begins[vertex]; index < ends[vertex]; ++index) {
        const auto [other, rank] = entries_[index];
        if (own.contains(other)) entries_[next[other]++] = {vertex, rank};
      }
    }
  };
  in_parts([&](Range own) { mirror(starts_.data(), middles.data(), {own.begin, count}, own); });
  std::copy_n(starts_.begin(), count, next.begin());
  in_parts([&](Range own) { mirror(middles.data(), starts_.data() + 1, {0, own.end}, own); });
}

void VertexNeighbourhoods::list_edges(std::span<Edge> edges, Pool& pool) const {
  pool.for_ranges(starts_.size() - 1, 4096, [&](Range some, std::size_t) {
    for (auto high = static_cast<Vertex>(some.begin); high < some.end; ++high) {
      for (const auto [low, rank] : (*this)[high]) {
        if (low > high) break;
        edges[rank] = {low, high};
      }
    }
  });
}

EdgeNeighbourhoods::EdgeNeighbourhoods(Graph graph, Pool& pool) {
  starts_.assign(graph.vertices + 1, 0);
  for (Rank rank = 0; rank < graph.edges.size(); ++rank) {
    pool.checkpoint(rank);
    ++starts_[graph.edges[rank].low + 1];
    ++starts_[graph.edges[rank].high + 1];
  }
  std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
  entries_.resize(starts_.back());
  Array<std::uint32_t> next = starts_;
  for (Rank rank = 0; rank < graph.edges.size(); ++rank) {
    pool.checkpoint(rank);
    const auto [low, high] = graph.edges[rank];
    entries_[next[low]++] = {high, rank};
    entries_[next[high]++] = {low, rank};
  }
}

}  // namespace dory
