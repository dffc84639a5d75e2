// Chains on the route that lists the edges.
#include <cmath>
#include <map>

#include "chains/cohomology.hpp"
#include "chains/output.hpp"
#include "chains/short_loops.hpp"
#include "chains/shrinker.hpp"

namespace dory::chains {
namespace {

// What the threads share for one dimension.
struct Task {
  const Filtration& filtration;
  const FlagComplex& complex;
  const PairsByEdge &pairs, &pairs_below;
  std::span<const Pair> shown;
  std::size_t dim;
  double cocycle_scale;
  Field field;
  Pool& pool;
};

// The Space of short_loops.hpp. A birth edge's detour is the rest of its reduced column.
class RankedSpace {
 public:
  struct Shared {
    EdgeNeighbourhoods links;
    Array<double> lengths;  // Up to the last birth that is wanted, as are the links.
    std::span<const WantedLoop> bars;
    Array<double> link_lengths{};  // Beside `links`, so that a search reads them in a row.
    HashMap<Rank> bar_born_at{};
    Array<std::pair<Rank, double>> latest_death{};  // By birth, among the bars born up to then.
  };

  RankedSpace(const Task& task, const Shared& shared)
      : task_(task),
        shared_(shared),
        shift_(std::min(0.0, shared.lengths[0])),
        homology_(task.complex, task.pairs, 1, false, task.field, task.pool) {}

  double weight(Edge edge) const { return shared_.lengths[rank(edge)] - shift_; }
  bool precedes(Edge a, Edge b) const { return rank(a) < rank(b); }

  template <class Take>
  void for_each_link(Vertex vertex, Edge before, const Take& take) {
    if (key_of(before) != before_) before_ = key_of(before), limit_ = rank(before);
    const double* length = link_lengths(vertex);
    for (const auto [other, edge] : shared_.links[vertex]) {
      if (edge >= limit_ || !take(other, *length++ - shift_)) return;
    }
  }

  void prefetch(Vertex vertex) const {
    memory::prefetch(shared_.links[vertex].data());
    memory::prefetch(link_lengths(vertex));
  }

  void explain(Edge edge, Explanation& why) {
    const Rank own = rank(edge);
    const Field field = task_.field;
    if (const Vertex apex = task_.complex.apex(own); apex != kNone) {
      why.until = shared_.lengths[own];
      if (!is_outlived(own, why.until)) return;
      why.detour.assign({step(edge.low, apex, field), step(apex, edge.high, field)});
      return;
    }
    const auto born = task_.pairs.born_at(own);
    if (born.empty()) return;
    if (const auto* bar = shared_.bar_born_at.find(own)) why.own.push_back({*bar, 1});
    if (!ends_in_reach(born[0])) return;
    why.until = task_.filtration.length(born[0].death);
    if (!is_outlived(own, why.until)) return;
    why.detour = reduced(born[0]);
    const Coefficient factor = field.cancelling(1, why.detour.back().coefficient);
    why.detour.pop_back();
    for (auto& term : why.detour) term.coefficient = field.multiply(term.coefficient, factor);
  }

  Loop known_cycle(const WantedLoop& bar) {
    Loop loop = reduced(task_.pairs.born_at(rank(bar.birth))[0]);
    tidy(loop, task_.field);
    return loop;
  }

 private:
  Rank rank(Edge edge) const { return task_.complex.rank(edge.low, edge.high); }

  const double* link_lengths(Vertex vertex) const {
    return shared_.link_lengths.data() + (shared_.links[vertex].data() - shared_.links[0].data());
  }

  // No wanted bar ends beyond the complex, so a later death is as good as none.
  bool ends_in_reach(Pair pair) const { return pair.death < task_.complex.graph().edges.size(); }

  // Whether a wanted bar that is born before the edge lives past the scale.
  bool is_outlived(Rank edge, double scale) const {
    const auto& latest = shared_.latest_death;
    const auto after = std::ranges::lower_bound(latest, edge, {}, &std::pair<Rank, double>::first);
    return after != latest.begin() && after[-1].second > scale;
  }

  // With the birth edge last.
  Loop reduced(Pair pair) {
    Loop loop;
    for (const auto& [edge, coefficient] : homology_.ending(pair, 0).boundary) {
      loop.push_back({key_of(task_.filtration.edges[edge.edge]), coefficient});
    }
    return loop;
  }

  const Task& task_;
  const Shared& shared_;
  double shift_;
  Homology<2> homology_;
  EdgeKey before_ = 0;
  Rank limit_ = 0;
};

std::vector<Loop> loops_of(const Task& task, const Diagram& diagram,
                           std::span<const std::uint32_t> longest) {
  Rank last = 0;
  for (const std::uint32_t bar : longest) last = std::max(last, task.shown[bar].birth);
  const Graph graph{task.filtration.original.size(), task.complex.graph().edges.first(last + 1)};
  const Array<WantedLoop> bars = wanted_loops(diagram.bars, longest, [&](std::size_t place) {
    return graph.edges[task.shown[longest[place]].birth];
  });
  RankedSpace::Shared shared{{graph, task.pool}, Array<double>(last + 1), bars};
  task.pool.for_each(last + 1, 1 << 13,
                     [&](Rank rank, auto) { shared.lengths[rank] = task.filtration.length(rank); });
  shared.link_lengths.resize(2 * graph.edges.size());
  task.pool.for_each(shared.link_lengths.size(), 1 << 14, [&](std::size_t place, auto) {
    shared.link_lengths[place] = shared.lengths[shared.links[0].data()[place].rank];
  });
  for (std::size_t number = 0; number < bars.size(); ++number) {
    const Rank birth = task.shown[longest[bars[number].place]].birth;
    shared.bar_born_at.at(birth, number);
    shared.latest_death.push_back({birth, bars[number].death});
  }
  std::ranges::sort(shared.latest_death);
  double latest = shared.latest_death[0].second;
  for (auto& [birth, death] : shared.latest_death) death = latest = std::max(latest, death);

  return short_loops(
      bars, graph.vertices, [&] { return RankedSpace(task, shared); }, task.field, task.pool);
}

// One thread's reductions, for cycles from dimension 2 up and for all cocycles.
template <std::size_t N>
class Reductions {
 public:
  explicit Reductions(const Task& task)
      : task_(task),
        homology_(task.complex, task.pairs, task.dim, false, task.field, task.pool),
        below_(task.complex, task.pairs_below, task.dim - 1, true, task.field, task.pool),
        cohomology_(task.complex, homology_, task.dim, task.field, task.pool),
        shrinker_(task.complex.graph().vertices, task.dim, task.field, task.pool) {}

  Chain cycle(Pair pair, std::size_t copy) {
    const Sum<Simplex<N>> reduced =
        pair.death == kNone ? below_.cycle_through(homology_.starting(pair.birth, copy, &below_))
                            : homology_.ending(pair, copy).boundary;
    Sum<Corners<N>> cycle = by_corners(reduced);
    shrinker_.shrink(cycle,
                     [&](Vertex a, Vertex b) { return task_.complex.rank(a, b) <= pair.birth; });
    return written(cycle);
  }

  // What dies after the scale still shapes the cocycle below it, so all of it is reduced.
  Chain cocycle(Pair pair, std::size_t copy) {
    std::span<const Term<Simplex<N>>> cochain;
    double last = task_.cocycle_scale;
    if (pair.death == kNone) {
      const auto edges = static_cast<Rank>(task_.complex.graph().edges.size());
      cochain = cohomology_.cocycle(homology_.starting(pair.birth, copy, &below_), {edges, {}});
    } else {
      const auto& column = homology_.ending(pair, copy);
      cochain = cohomology_.cocycle(column.pivot(), column.own);
      last = std::min(last, std::nextafter(task_.filtration.length(pair.death), -HUGE_VAL));
    }
    const auto end = std::ranges::partition_point(
        cochain, [&](const auto& term) { return task_.filtration.length(term.key.edge) <= last; });
    return written(by_corners({cochain.begin(), end}));
  }

 private:
  Sum<Corners<N>> by_corners(std::span<const Term<Simplex<N>>> chain) const {
    Sum<Corners<N>> listed(chain.size());
    for (std::size_t index = 0; index < chain.size(); ++index) {
      auto& [corners, coefficient] = listed[index];
      std::copy_n(task_.complex.corners(chain[index].key).begin(), N + 1, corners.begin());
      sort_corners(std::span(corners).first(task_.dim + 1));
      coefficient = chain[index].coefficient;
    }
    return listed;
  }

  Chain written(const Sum<Corners<N>>& chain) const {
    return chain_of(chain, task_.dim, &Term<Corners<N>>::key, task_.filtration.original,
                    task_.field);
  }

  const Task& task_;
  Homology<N> homology_, below_;
  Cohomology<N> cohomology_;
  Shrinker<N> shrinker_;
};

template <std::size_t N>
void add_reduced(const Task& task, Diagram& diagram, std::span<const std::uint32_t> longest,
                 std::size_t cycles, std::size_t cocycles, Output& output) {
  // From dimension 2 up, several bars can have the same two edges.
  Array<std::uint32_t> copies;
  std::map<PairedIndex, std::uint32_t> seen;
  for (const std::uint32_t bar : longest) {
    const Pair pair = task.shown[bar];
    copies.push_back(
        task.pairs.born_at(pair.birth).size() == 1 ? 0 : seen[paired(pair.birth, pair.death)]++);
  }
  std::vector<std::unique_ptr<Reductions<N>>> reductions(task.pool.threads());
  const auto collect = [&](auto& chains, std::size_t count, auto make) {
    const auto bars = longest.first(std::min(count, longest.size()));
    output.collect(chains, bars, task.dim, [&](std::size_t place, std::size_t thread) {
      // If memory runs out, what earlier bars left behind is dropped, and the bar starts afresh.
      for (auto own = std::move(reductions[thread]);; own.reset()) {
        const bool is_fresh = own == nullptr;
        if (is_fresh) own = std::make_unique<Reductions<N>>(task);
        try {
          Chain chain = std::invoke(make, *own, task.shown[bars[place]], copies[place]);
          reductions[thread] = std::move(own);
          return chain;
        } catch (const TooLarge&) {
          if (is_fresh) throw;
        }
      }
    });
  };
  collect(diagram.cycles, cycles, &Reductions<N>::cycle);
  collect(diagram.cocycles, cocycles, &Reductions<N>::cocycle);
}

// How many edges, from the first, the chains of these bars depend on.
Rank edges_needed(const RankedBars& bars, std::span<const std::uint32_t> longest, Rank edges,
                  bool with_cocycles) {
  Rank last = 0;
  for (const std::uint32_t bar : longest) {
    const Pair pair = bars.shown[bar];
    if (pair.death == kNone && with_cocycles) return edges;
    for (const Pair twin : std::ranges::equal_range(bars.all, pair.birth, {}, &Pair::birth)) {
      last = std::max(last, twin.death == kNone ? twin.birth : twin.death);
    }
  }
  return last + 1;
}

}  // namespace
}  // namespace dory::chains

namespace dory {

void add_chains(std::span<Diagram> diagrams, std::span<const RankedBars> bars,
                const Filtration& filtration, const Options& options, Pool& pool) {
  using namespace chains;
  std::vector<Array<std::uint32_t>> longest(diagrams.size());
  Rank end = 0;
  for (std::size_t dim = 1; dim < diagrams.size(); ++dim) {
    longest[dim] = longest_bars(diagrams[dim].bars, std::max(options.cycles, options.cocycles));
    if (longest[dim].empty()) continue;
    end = std::max(end,
                   edges_needed(bars[dim], longest[dim], static_cast<Rank>(filtration.edges.size()),
                                options.cocycles > 0));
  }
  if (end == 0) return;
  const FlagComplex complex({filtration.original.size(), filtration.graph().edges.first(end)},
                            pool);
  Output output(options, pool);
  PairsByEdge pairs({}, end);
  for (std::size_t dim = 1; dim < diagrams.size(); ++dim) {
    const PairsByEdge below = std::exchange(pairs, PairsByEdge(bars[dim].all, end));
    const std::span<const std::uint32_t> wanted = longest[dim];
    if (wanted.empty()) continue;
    Diagram& diagram = diagrams[dim];

    const Task task{
        filtration,           complex, pairs, below, bars[dim].shown, dim, options.cocycle_scale,
        Field(options.field), pool};
    if (dim == 1) {
      output.collect_loops(diagram.cycles, wanted.first(std::min(options.cycles, wanted.size())),
                           filtration.original, [&](std::size_t count) {
                             return loops_of(task, diagram, wanted.first(count));
                           });
    }
    const auto add = dim <= 2 ? add_reduced<2> : dim <= 7 ? add_reduced<7> : add_reduced<kMaxDim>;
    add(task, diagram, wanted, dim == 1 ? 0 : options.cycles, options.cocycles, output);
  }
  output.finish();
}

}  // namespace dory
