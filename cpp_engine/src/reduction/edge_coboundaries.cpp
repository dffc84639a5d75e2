#include "reduction/edge_coboundaries.hpp"

#include <atomic>
#include <bit>
#include <numeric>

namespace dory {
namespace {

struct Sides {
  Rank longest, first, second;
};

struct Rows {
  Array<Sides> critical, trivial;  // Each in order.
};

// A set of edges to which threads add at once.
class EdgeSet {
 public:
  explicit EdgeSet(std::size_t edges) : words_(edges / 64 + 1) {}

  // True for the first to insert this edge.
  bool insert(Rank edge) {
    std::atomic<std::uint64_t>& word = words_[edge / 64];
    const std::uint64_t bit = std::uint64_t{1} << edge % 64;
    return (word.load(std::memory_order_relaxed) & bit) == 0 &&
           (word.fetch_or(bit, std::memory_order_relaxed) & bit) == 0;
  }

  // Returns the size. No edge may be inserted afterwards.
  std::size_t finish() {
    before_.assign(1, 0);
    for (const auto& word : words_) before_.push_back(before_.back() + std::popcount(word.load()));
    return before_.back();
  }

  std::size_t place_of(Rank edge) const {
    const std::uint64_t lower = (std::uint64_t{1} << edge % 64) - 1;
    return before_[edge / 64] + std::popcount(words_[edge / 64].load() & lower);
  }

 private:
  std::vector<std::atomic<std::uint64_t>> words_;
  Array<std::uint32_t> before_;
};

Rows rows_that_matter(Graph graph, const EdgeCoboundaries::RankOf& rank_of, const Lunes& lunes,
                      Pool& pool) {
  constexpr std::size_t kGrain = 512;
  const auto sides_of = [&](Rank edge, Vertex third) {
    const auto [a, b] = graph.edges[edge];
    return Sides{edge, rank_of(third, a), rank_of(third, b)};
  };
  Rows rows{Array<Sides>(lunes.critical.size()), {}};
  EdgeSet needed(graph.edges.size());
  std::vector<Padded<Array<Sides>>> found(lunes.critical.size() / kGrain + 1);
  pool.for_ranges(lunes.critical.size(), kGrain, [&](Range places, std::size_t) {
    Array<Sides>& queue = found[places.begin / kGrain].value;
    const auto follow = [&](Rank edge) {
      if (lunes.apex[edge] == kNone || !needed.insert(edge)) return;
      queue.push_back(sides_of(edge, lunes.apex[edge]));
    };
    for (std::size_t place = places.begin, next = 0; place < places.end; ++place) {
      const PairedIndex triangle = lunes.critical[place];
      const Sides sides = rows.critical[place] = sides_of(primary(triangle), secondary(triangle));
      for (const Rank side : {sides.longest, sides.first, sides.second}) follow(side);
      for (; next < queue.size(); ++next) {
        pool.checkpoint(next);
        follow(queue[next].first);
        follow(queue[next].second);
      }
    }
    queue.shrink_to_fit();
  });
  rows.trivial.resize(needed.finish());
  pool.run(found.size(), [&](std::size_t task, std::size_t) {
    for (const Sides sides : found[task].value) rows.trivial[needed.place_of(sides.longest)] = sides;
  });
  return rows;
}

}  // namespace

EdgeCoboundaries::EdgeCoboundaries(Graph graph, const RankOf& rank_of, const Lunes& lunes, Pool& pool)
    : critical_(lunes.critical) {
  const Rows rows = rows_that_matter(graph, rank_of, lunes, pool);
  if (2 * rows.trivial.size() + 3 * rows.critical.size() > ~std::uint32_t{0}) {
    throw TooLarge("the edges have more than 4294967295 cofacets that need reducing");
  }
  // Calls visit(edge, entry) in the order of the triangles.
  const auto for_each_entry = [&](const auto& visit) {
    std::size_t next = 0;
    for (std::uint32_t place = 0; place < rows.critical.size(); ++place) {
      pool.checkpoint(place);
      const auto [longest, first, second] = rows.critical[place];
      for (; next < rows.trivial.size() && rows.trivial[next].longest <= longest; ++next) {
        pool.checkpoint(next);
        visit(rows.trivial[next].first, rows.trivial[next].longest);
        visit(rows.trivial[next].second, rows.trivial[next].longest);
      }
      for (const Rank side : {longest, first, second}) visit(side, kCritical | place);
    }
  };
  // Shifted by one, so that filling moves each start into its place.
  starts_.assign(graph.edges.size() + 2, 0);
  for_each_entry([&](Rank edge, std::uint32_t) { ++starts_[edge + 2]; });
  std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
  entries_.resize(starts_.back());
  for_each_entry([&](Rank edge, std::uint32_t entry) { entries_[starts_[edge + 1]++] = entry; });
}

}  // namespace dory
