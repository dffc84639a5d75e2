// The lune pass on one bit matrix of the whole graph, to which the edges are added in order.
#include "lunes/bit_lunes.hpp"
#include "lunes/gather.hpp"
#include "lunes/lunes.hpp"

namespace dory {
namespace {

std::size_t grain_for(Graph graph) { return std::max<std::size_t>(4096, graph.edges.size() / 256); }

// Calls visit(rank, lunes, thread) for each edge, with the matrix of the edges before it. Each
// thread has its own matrix, and catches up on the edges that the others took.
template <class Visit>
void sweep(Graph graph, Pool& pool, const Visit& visit) {
  struct Progress {
    BitLunes lunes;
    Rank rank = 0;
  };
  std::vector<Padded<Progress>> progress(pool.threads());
  pool.for_ranges(graph.edges.size(), grain_for(graph), [&](Range ranks, std::size_t thread) {
    BitLunes& lunes = progress[thread].value.lunes;
    Rank rank = progress[thread].value.rank;
    if (rank == 0) lunes.reset(graph.vertices);
    for (; rank < ranks.begin; ++rank) lunes.add(graph.edges[rank]);
    for (; rank < ranks.end; ++rank) {
      pool.checkpoint(rank);
      visit(rank, lunes, thread);
      lunes.add(graph.edges[rank]);
    }
    progress[thread].value.rank = rank;
    pool.report(rank, graph.edges.size());
  });
}

}  // namespace

bool suits_bit_matrix(Graph graph) {
  return graph.vertices <= 2048 || graph.vertices * graph.vertices <= 128 * graph.edges.size();
}

Lunes lunes_by_sweep(Graph graph, Pool& pool) {
  const std::size_t grain = grain_for(graph);
  Array<Vertex> apex(graph.edges.size());
  std::vector<Padded<Array<PairedIndex>>> critical(graph.edges.size() / grain + 1);
  sweep(graph, pool, [&](Rank rank, BitLunes& lunes, std::size_t) {
    record_lune(rank, lunes.least_vertices(graph.edges[rank]), std::identity(), apex,
                critical[rank / grain].value);
  });
  return {std::move(apex), gather(std::move(critical), pool)};
}

std::size_t edges_to_last_empty_lune(Graph graph, Pool& pool) {
  std::vector<Padded<std::size_t>> counts(pool.threads(), {0});
  sweep(graph, pool, [&](Rank rank, const BitLunes& lunes, std::size_t thread) {
    if (lunes.is_empty(graph.edges[rank])) counts[thread].value = rank + 1;
  });
  return std::ranges::max(counts, {}, &Padded<std::size_t>::value).value;
}

}  // namespace dory
