// The lune pass on one bit matrix of the whole graph, to which the edges are added in order.
#include "graph/bit_matrix.hpp"
#include "lunes/gather.hpp"
#include "lunes/lunes.hpp"

namespace dory {
namespace {

std::size_t grain_for(Graph graph) { return std::max<std::size_t>(4096, graph.edges.size() / 256); }

// Calls visit(rank, matrix, thread) for each edge, with the matrix of the edges before it. Each
// thread has its own matrix, and catches up on the edges that the others took.
template <class Visit>
void sweep(Graph graph, Pool& pool, const Visit& visit) {
  struct Progress {
    BitMatrix matrix;
    Rank rank = 0;
  };
  std::vector<Padded<Progress>> progress(pool.threads());
  pool.for_ranges(graph.edges.size(), grain_for(graph), [&](Range ranks, std::size_t thread) {
    BitMatrix& matrix = progress[thread].value.matrix;
    Rank rank = progress[thread].value.rank;
    if (rank == 0) matrix.reset(graph.vertices);
    for (; rank < ranks.begin; ++rank) matrix.flip(graph.edges[rank]);
    for (; rank < ranks.end; ++rank) {
      pool.checkpoint(rank);
      visit(rank, matrix, thread);
      matrix.flip(graph.edges[rank]);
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
  const auto lune_minima = best_kernels().lune_minima;
  const std::size_t grain = grain_for(graph);
  Array<Vertex> apex(graph.edges.size());
  std::vector<Padded<Array<PairedIndex>>> critical(graph.edges.size() / grain + 1);
  std::vector<Padded<Array<Vertex>>> scratch(pool.threads(), {Array<Vertex>(graph.vertices + 32)});
  sweep(graph, pool, [&](Rank rank, const BitMatrix& matrix, std::size_t thread) {
    Vertex* minima = scratch[thread].value.data();
    const auto [a, b] = graph.edges[rank];
    const std::size_t count = lune_minima(matrix.row(0), matrix.words(), a, b, minima);
    apex[rank] = count == 0 ? kNone : minima[0];
    for (std::size_t index = 1; index < count; ++index) {
      critical[rank / grain].value.push_back(paired(rank, minima[index]));
    }
  });
  return {std::move(apex), gather(std::move(critical), pool)};
}

std::size_t edges_to_last_empty_lune(Graph graph, Pool& pool) {
  std::vector<Padded<std::size_t>> counts(pool.threads(), {0});
  sweep(graph, pool, [&](Rank rank, const BitMatrix& matrix, std::size_t thread) {
    const Word *a = matrix.row(graph.edges[rank].low), *b = matrix.row(graph.edges[rank].high);
    for (std::size_t word = 0; word < matrix.words(); word += 2) {
      if (((a[word] & b[word]) | (a[word + 1] & b[word + 1])) != 0) return;
    }
    counts[thread].value = rank + 1;
  });
  return std::ranges::max(counts, {}, &Padded<std::size_t>::value).value;
}

}  // namespace dory
