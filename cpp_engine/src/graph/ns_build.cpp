#include "graph/ns_build.hpp"

#include <string>

namespace dory {
namespace {

std::size_t stride_for(std::size_t vertices) {
  return (vertices + kRanksPerStep - 1) / kRanksPerStep * kRanksPerStep;
}

}  // namespace

std::size_t NsBuild::bytes_for(std::size_t vertices) {
  return vertices * stride_for(vertices) * sizeof(Rank);
}

void NsBuild::require_room(std::size_t vertices) {
  const std::string what = "the NS build's table of " + std::to_string(vertices) + " vertices";
  memory::require(bytes_for(vertices), what);
  if (vertices > kMostVertices) {
    throw TooLarge(what + " passes its limit of " + std::to_string(kMostVertices));
  }
}

NsBuild::NsBuild(Graph graph, Pool& pool) : stride_(stride_for(graph.vertices)) {
  require_room(graph.vertices);
  table_.resize(graph.vertices * stride_);
  pool.for_ranges(table_.size(), 1 << 19, [&](Range cells, std::size_t) {
    std::fill(table_.data() + cells.begin, table_.data() + cells.end, kNone);
  });
  // One task for each triangle of the table, so that they rarely meet in a cache line.
  const auto fill = [&](Vertex Edge::* row, Vertex Edge::* column) {
    for (Rank rank = 0; rank < graph.edges.size(); ++rank) {
      pool.checkpoint(rank);
      table_[graph.edges[rank].*row * stride_ + graph.edges[rank].*column] = rank;
    }
  };
  pool.run(2, [&](std::size_t side, std::size_t) {
    side == 0 ? fill(&Edge::low, &Edge::high) : fill(&Edge::high, &Edge::low);
  });
}

}  // namespace dory
