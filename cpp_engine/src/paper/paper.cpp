#include "paper/paper.hpp"

#include "paper/edge_coboundaries.hpp"
#include "paper/fast_column.hpp"
#include "paper/implicit_row.hpp"
#include "paper/serial_parallel.hpp"
#include "paper/triangle_coboundaries.hpp"

namespace dory::paper {
namespace {

template <class Coboundaries, class Simplex>
std::optional<PivotTable<Simplex>> reduce(const Coboundaries& coboundaries,
                                          const Array<Simplex>& columns, Graph graph, int dim,
                                          const Options& options, Pool& pool) {
  const auto edges = static_cast<Rank>(graph.edges.size());
  const auto limits =
      plan::column_limits(graph, dim, options.max_dim, columns.size(), coboundaries.most_pivots());
  using ByRow = SerialParallelReduction<Coboundaries, ImplicitRow>;
  using ByColumn = SerialParallelReduction<Coboundaries, FastImplicitColumn>;
  return options.reduction == Reduction::row
             ? ByRow(coboundaries, columns, edges, pool).run(std::nullopt)
             : ByColumn(coboundaries, columns, edges, pool).run(limits);
}

// By column.
template <class Simplex>
Array<Rank> deaths_in(const PivotTable<Simplex>& table, std::size_t columns) {
  Array<Rank> deaths(columns, kNone);
  table.entries().for_each(
      [&](PairedIndex pivot, auto entry) { deaths[entry.column] = primary(pivot); });
  return deaths;
}

// Clearing: a triangle that ends a loop is no column of H2.
void clear(Array<PairedIndex>& triangles, const EdgeCoboundaries& coboundaries,
           const PivotTable<Rank>& loops, Pool& pool) {
  Array<char> is_cleared(triangles.size());
  pool.for_each(triangles.size(), 1 << 14, [&](std::size_t index, auto) {
    loops.prefetch(coboundaries.index_of(std::min(index + 16, triangles.size() - 1)));
    is_cleared[index] = loops.find(coboundaries.index_of(index)) != nullptr;
  });
  std::size_t kept = 0;
  for (std::size_t index = 0; index < triangles.size(); ++index) {
    triangles[kept] = triangles[index];
    kept += !is_cleared[index];
  }
  DORY_INVARIANT(triangles.size() - kept == loops.entries().size());
  triangles.resize(kept);
}

// The deaths of the loops that are listed in `mortal`, which are those that have a cofacet.
std::optional<Array<Rank>> end_loops(Rows rows, Graph graph, Lunes& lunes, Array<Rank>& mortal,
                                     const Options& options, Pool& pool) {
  std::optional<EdgeCoboundaries> coboundaries(std::in_place, rows, lunes, pool);
  release(rows);
  mortal.resize(lunes.critical[1].size());
  std::size_t count = 0;
  for (const PairedIndex edge : lunes.critical[1]) {
    mortal[count] = primary(edge);
    count += coboundaries->has_cofacets(primary(edge));
  }
  mortal.resize(count);
  const auto table = reduce(*coboundaries, mortal, graph, 1, options, pool);
  if (!table) return std::nullopt;
  if (options.max_dim > 1) clear(lunes.critical[2], *coboundaries, *table, pool);
  coboundaries.reset();
  return deaths_in(*table, count);
}

}  // namespace

std::optional<Array<Pair>> pair_loops(const Ranks& ranks, std::span<Edge> own_edges, Lunes& lunes,
                                      const Options& options, Pool& pool) {
  Rows rows = rows_that_matter(ranks, lunes, pool);
  // Memory peaks in what follows, which reads no edge's ends. The lists still have them all.
  const bool sets_edges_aside = ranks.lists && own_edges.size() >= plan::kManyEdges;
  if (sets_edges_aside) memory::discard(std::as_writable_bytes(own_edges));
  Array<Rank> mortal;
  const auto deaths = end_loops(std::move(rows), ranks.graph, lunes, mortal, options, pool);
  if (sets_edges_aside) ranks.lists->neighbourhoods().list_edges(own_edges, pool);
  if (!deaths) return std::nullopt;
  const Array<PairedIndex> loops = std::move(lunes.critical[1]);
  Array<Pair> pairs(loops.size());
  for (std::size_t loop = 0, next = 0; loop < loops.size(); ++loop) {
    const bool is_mortal = next < mortal.size() && mortal[next] == primary(loops[loop]);
    pairs[loop] = {primary(loops[loop]), is_mortal ? (*deaths)[next++] : kNone};
  }
  return pairs;
}

std::optional<Array<Pair>> pair_voids(const Ranks& ranks, Lunes& lunes, const Options& options,
                                      Pool& pool) {
  const Graph graph = ranks.graph;
  const Array<PairedIndex>& voids = lunes.critical[2];
  std::optional<EdgeNeighbourhoods> by_rank;
  if (options.reduction == Reduction::row) by_rank.emplace(graph, pool);
  const auto table = ranks.with_build([&]<class Build>(const Build& build) {
    const TriangleCoboundaries<Build> cofacets{graph, build, lunes.apex,
                                               by_rank ? &*by_rank : nullptr};
    return reduce(cofacets, voids, graph, 2, options, pool);
  });
  if (!table) return std::nullopt;
  Array<Pair> pairs;
  pairs.reserve(voids.size());
  for (const Rank death : deaths_in(*table, voids.size())) {
    pairs.push_back({primary(voids[pairs.size()]), death});
  }
  release(lunes.critical[2]);
  return pairs;
}

}  // namespace dory::paper
