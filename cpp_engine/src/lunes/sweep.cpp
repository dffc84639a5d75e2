// The lune pass on one bit matrix of the whole graph, to which the edges are added in order.
#include "lunes/bit_lunes.hpp"
#include "lunes/findings.hpp"
#include "lunes/lunes.hpp"

namespace dory {
bool suits_bit_matrix(Graph graph) {
  return graph.vertices <= 2048 || graph.vertices * graph.vertices <= 128 * graph.edges.size();
}

// Each thread has its own matrix, and catches up on the edges that the others took.
Lunes lunes_by_sweep(Graph graph, bool count_triangles, Pool& pool) {
  struct Sweep {
    BitLunes lunes;
    Rank rank = 0;
  };
  std::vector<Padded<Sweep>> sweeps(pool.threads());
  const std::size_t grain = std::max<std::size_t>(4096, graph.edges.size() / 256);
  Array<Vertex> apex(graph.edges.size());
  std::vector<Padded<Findings>> findings(graph.edges.size() / grain + 1);
  pool.for_ranges(graph.edges.size(), grain, [&](Range ranks, std::size_t thread) {
    BitLunes& lunes = sweeps[thread].value.lunes;
    Findings& found = findings[ranks.begin / grain].value;
    Rank rank = std::exchange(sweeps[thread].value.rank, static_cast<Rank>(ranks.end));
    if (rank == 0) lunes.reset(graph.vertices);
    for (; rank < ranks.begin; ++rank) lunes.add(graph.edges[rank]);
    for (; rank < ranks.end; ++rank) {
      pool.checkpoint(rank);
      if (count_triangles) found.triangles += lunes.size(graph.edges[rank]);
      found.record(rank, lunes.least_vertices(graph.edges[rank]), std::identity(), apex);
      lunes.add(graph.edges[rank]);
    }
    pool.report(rank, graph.edges.size());
  });
  return join(std::move(apex), std::move(findings), pool);
}

}  // namespace dory
