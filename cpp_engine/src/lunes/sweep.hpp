// A walk over the lunes on one bit matrix of the whole graph, to which edges are added in order.
#pragma once

#include "edges/filtration.hpp"
#include "graph/bit_matrix.hpp"

namespace dory {

// Each thread has its own matrix, and catches up on the edges that the others took.
template <class Visitor>
void walk_by_sweep(Graph graph, Range ranks, std::span<Padded<Visitor>> visitors, Pool& pool) {
  struct Sweep {
    BitMatrix matrix;
    Rank rank = 0;
  };
  std::vector<Padded<Sweep>> sweeps(pool.threads());
  const std::size_t count = ranks.end - ranks.begin;
  pool.for_ranges(
      count, std::max<std::size_t>(1024, count / 256), [&](Range some, std::size_t thread) {
        BitMatrix& matrix = sweeps[thread].value.matrix;
        const std::size_t begin = ranks.begin + some.begin, end = ranks.begin + some.end;
        Rank rank = std::exchange(sweeps[thread].value.rank, static_cast<Rank>(end));
        if (rank == 0) matrix.reset(graph.vertices);
        for (; rank < begin; ++rank) {
          pool.checkpoint(rank);
          matrix.add(graph.edges[rank]);
        }
        for (; rank < end; ++rank) {
          pool.checkpoint();
          visitors[thread].value.visit(rank, matrix, graph.edges[rank], std::identity());
          matrix.add(graph.edges[rank]);
        }
        pool.report(rank, graph.edges.size());
      });
}

}  // namespace dory
