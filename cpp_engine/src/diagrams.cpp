#include "diagrams.hpp"

#include "support/radix_sort.hpp"

namespace dory {
namespace {

Bar bar_of(Pair pair, int dim, const Filtration& filtration) {
  return {dim > 0               ? filtration.length(pair.birth)
          : pair.birth == kNone ? 0
                                : filtration.births[pair.birth],
          pair.death == kNone ? std::numeric_limits<double>::infinity()
                              : filtration.length(pair.death)};
}

ReportedEdge reported(Rank rank, const Filtration& filtration) {
  if (rank == kNone) return {};
  const auto [low, high] = filtration.edges[rank];
  const auto [first, second] = edge_between(filtration.original[low], filtration.original[high]);
  return {static_cast<std::int32_t>(first), static_cast<std::int32_t>(second)};
}

}  // namespace

Diagram diagram_of(Array<Pair>& pairs, int dim, const Filtration& filtration, bool with_edges,
                   Pool& pool) {
  memory::require(pairs.size() * (sizeof(Bar) + (with_edges ? 2 * sizeof(ReportedEdge) : 0)),
                  "a diagram of " + std::to_string(pairs.size()) + " bars");
  Diagram diagram;
  std::vector<Bar>& bars = diagram.bars;
  bars.reserve(pairs.size());
  memory::prefer_huge_pages(bars.data(), pairs.size() * sizeof(Bar));
  bars.resize(pairs.size());
  pool.for_ranges(pairs.size(), 1 << 14, [&](Range range, std::size_t) {
    for (std::size_t index = range.begin; index < range.end; ++index) {
      bars[index] = bar_of(pairs[index], dim, filtration);
    }
  });
  std::size_t kept = 0;
  for (std::size_t index = 0; index < pairs.size(); ++index) {
    pairs[kept] = pairs[index];
    bars[kept] = bars[index];
    kept += bars[index].birth != bars[index].death;
  }
  pairs.resize(kept);
  bars.resize(kept);
  if (2 * kept < bars.capacity()) bars.shrink_to_fit();

  // The births are in order already. Among equal ones, the ranks of the deaths give the order.
  Array<Pair> spare;
  for (std::size_t begin = 0, end = 1; begin < bars.size(); begin = end++) {
    while (end < bars.size() && bars[end].birth == bars[begin].birth) ++end;
    const auto tied = std::span(pairs).subspan(begin, end - begin);
    if (std::ranges::is_sorted(tied, {}, &Pair::death)) continue;
    spare.resize(tied.size());
    radix_sort(tied, spare.data(), [](Pair pair) { return pair.death; }, pool);
    for (std::size_t index = begin; index < end; ++index) {
      bars[index] = bar_of(pairs[index], dim, filtration);
    }
  }

  if (!with_edges) return diagram;
  diagram.birth_edges.resize(pairs.size());
  diagram.death_edges.resize(pairs.size());
  pool.for_ranges(pairs.size(), 1 << 14, [&](Range range, std::size_t) {
    for (std::size_t index = range.begin; index < range.end; ++index) {
      diagram.birth_edges[index] = reported(dim == 0 ? kNone : pairs[index].birth, filtration);
      diagram.death_edges[index] = reported(pairs[index].death, filtration);
    }
  });
  return diagram;
}

}  // namespace dory
