#include "lunes/lunes.hpp"

#include "edges/cluster_order.hpp"
#include "lunes/listed_lune.hpp"
#include "lunes/lune_components.hpp"
#include "lunes/lune_loops.hpp"
#include "lunes/patches.hpp"
#include "lunes/sweep.hpp"
#include "support/radix_sort.hpp"

namespace dory {

// A visitor is shown each lune in one of two ways: in a bit matrix of the earlier edges, whose
// vertices `rename` turns into the graph's, or as a list in ascending order.
struct LoopFinder {
  template <class Rename>
  Hub visit(Rank edge, const BitMatrix& matrix, Edge ends, const Rename& rename) {
    const Hub hub = loops.hub_of(matrix, ends);
    if (hub.is_cone) return hub;
    std::uint32_t count = 0;
    loops.for_each_loop(matrix, ends, hub.hub, [&](std::span<const Edge> loop) {
      for (const auto [v, w] : loop)
        found.push_back({edge, count, edge_between(rename(v), rename(w))});
      ++count;
    });
    return hub;
  }

  // Copies the lune to a matrix, in which the edge's ends come last.
  void visit(Rank edge, std::span<const Vertex> lune, const VertexNeighbourhoods& lists) {
    const auto size = static_cast<Vertex>(lune.size());
    if (size < kShortestLoop) return;
    copy.reset(size + 2);
    std::size_t joined = 0;
    for (Vertex high = 0; high < size; ++high) {
      for (Vertex low = 0; low < high; ++low) {
        if (lists.rank(lune[high], lune[low]) < edge) copy.add({low, high}), ++joined;
      }
      copy.add({high, size});
      copy.add({high, size + 1});
    }
    if (joined < kShortestLoop) return;
    visit(edge, copy, {size, size + 1}, [&](Vertex place) { return lune[place]; });
  }

  static constexpr std::size_t kShortestLoop = 4;  // A loop of three is filled by its triangle.

  Array<LoopSide> found;
  LuneLoops loops;
  BitMatrix copy;
};

namespace {

// Decides whether the pass goes on looking for loops, from how many it has met. Where they are very
// rare, so are voids, and cohomology is quicker. It is too where they are very common.
class LoopQuota {
 public:
  // A thread's first `trial` lunes decide nothing. Patches give a fair sample of all the lunes, but
  // a sweep begins with the smallest.
  LoopQuota(std::atomic<bool>& is_open, std::size_t trial, bool is_sample_fair)
      : is_open_(&is_open), trial_(trial), is_sample_fair_(is_sample_fair) {}

  // To be asked once for each lune, with the sides of this thread's loops so far.
  bool allows(std::size_t sides) {
    if (!is_open_->load(std::memory_order_relaxed)) return false;
    const bool are_rare = ++lunes_ > trial_ && is_sample_fair_ && 400 * sides < lunes_;
    if (are_rare || 6 * sides > std::max(lunes_, trial_)) *is_open_ = false;
    return true;
  }

 private:
  std::atomic<bool>* is_open_;
  std::size_t trial_, lunes_ = 0;
  bool is_sample_fair_;
};

struct ComponentFinder {
  template <class Rename>
  void visit(Rank edge, const BitMatrix& matrix, Edge ends, const Rename& rename) {
    if (count_triangles) {
      triangles +=
          best_kernels().count_shared(matrix.row(ends.low), matrix.row(ends.high), matrix.words());
    }
    if (quota.allows(loops.found.size())) {
      if (const Hub hub = loops.visit(edge, matrix, ends, rename); hub.is_cone) {
        apex[edge] = hub.least == kNone ? kNone : rename(hub.least);
        return;
      }
    }
    const auto least = components.least_vertices(matrix, ends);
    apex[edge] = least.empty() ? kNone : rename(least[0]);
    for (std::size_t index = 1; index < least.size(); ++index) {
      found.push_back(paired(edge, rename(least[index])));
    }
  }

  void visit(Rank edge, std::span<const Vertex> lune, const VertexNeighbourhoods& lists) {
    triangles += lune.size();
    apex[edge] = lune.empty() ? kNone : lune[0];
    const bool seeks_loops = quota.allows(loops.found.size());
    if (lune.size() < 2) return;
    const bool may_have_loop =
        lune.size() <= kSmallLune ? split_small(edge, lune, lists) : split(edge, lune, lists);
    if (may_have_loop && seeks_loops) loops.visit(edge, lune, lists);
  }

  // Both add the critical triangles, and return false only if the lune has no loop.
  bool split(Rank edge, std::span<const Vertex> lune, const VertexNeighbourhoods& lists) {
    for (listed.assign(lune); !listed.left().empty();) {
      const Vertex least = listed.left().front();
      if (least != lune[0]) found.push_back(paired(edge, least));
      listed.take_component(least, [&](Vertex v, Vertex w) { return lists.rank(v, w) < edge; });
    }
    return true;
  }

  // Looks up every pair, so that no search waits for the answer of another.
  bool split_small(Rank edge, std::span<const Vertex> lune, const VertexNeighbourhoods& lists) {
    // By place in the lune, the first place of the same component.
    std::array<std::uint8_t, kSmallLune> least{0, 1, 2, 3, 4, 5, 6, 7};
    std::size_t joined = 0, parts = 1;
    for (std::size_t high = 1; high < lune.size(); ++high) {
      unsigned lower = 0;
      for (std::size_t low = 0; low < high; ++low) {
        lower |= unsigned{lists.rank(lune[high], lune[low]) < edge} << low;
      }
      for (; lower != 0; lower &= lower - 1, ++joined) {
        const auto [kept, dropped] = std::minmax({least[std::countr_zero(lower)], least[high]});
        for (std::uint8_t& each : least) each = each == dropped ? kept : each;
      }
    }
    for (std::size_t place = 1; place < lune.size(); ++place) {
      if (least[place] == place) found.push_back(paired(edge, lune[place])), ++parts;
    }
    return joined >= LoopFinder::kShortestLoop && joined > lune.size() - parts;
  }

  static constexpr std::size_t kSmallLune = 8;

  std::span<Vertex> apex;
  bool count_triangles;
  LoopQuota quota;
  std::size_t triangles = 0;
  Array<PairedIndex> found{};
  LuneComponents components{};
  ListedLune listed{};
  LoopFinder loops{};
};

// Returns all that the visitors hold in found(visitor), in order.
template <class Visitor, class Found, class Key>
auto take_all(std::vector<Padded<Visitor>>& visitors, const Found& found, const Key& key,
              const Pool& pool) {
  std::size_t total = 0;
  for (auto& [visitor] : visitors) total += std::invoke(found, visitor).size();
  if (total > kNone) throw TooLarge("more than 2147483647 triangles need reducing");
  std::remove_reference_t<std::invoke_result_t<Found, Visitor&>> all;
  all.reserve(total);
  for (auto& [visitor] : visitors) {
    auto& some = std::invoke(found, visitor);
    all.insert(all.end(), some.begin(), some.end());
    release(some);
  }
  if (!std::ranges::is_sorted(all, {}, key)) {
    radix_sort(std::span(all), decltype(all)(total).data(), key, pool);
  }
  return all;
}

constexpr auto kByLune = [](const LoopSide& side) { return side.lune; };

// An order in which each cell of consecutive vertices lies close together.
Array<Vertex> order_by_cells(Graph graph, const Pool& pool) {
  constexpr std::uint8_t kNearest = 8;
  Array<std::uint8_t> taken(graph.vertices, 0);
  Array<Edge> nearest;
  for (const Edge edge : graph.edges) {
    if (taken[edge.low] == kNearest && taken[edge.high] == kNearest) continue;
    nearest.push_back(edge);
    for (const Vertex end : {edge.low, edge.high}) taken[end] += taken[end] < kNearest;
  }
  const auto for_each_edge = [&](const auto& emit) {
    for (const auto [low, high] : nearest) emit(low, high);
  };
  return cluster_order(graph.vertices, for_each_edge, pool, LuneLoops::kCell);
}

}  // namespace

bool suits_bit_matrix(Graph graph) {
  return graph.vertices <= 2048 || graph.vertices * graph.vertices <= 128 * graph.edges.size();
}

Lunes find_lunes(Graph graph, const VertexNeighbourhoods* lists, LuneExtras extras, Pool& pool) {
  Lunes lunes{Array<Vertex>(graph.edges.size()), {}};
  std::atomic<bool> has_loops = extras == LuneExtras::triangles_and_loops;
  const LoopQuota quota(has_loops, graph.edges.size() / 16 / pool.threads() + 4096,
                        lists != nullptr);
  std::vector<Padded<ComponentFinder>> finders(pool.threads(),
                                               {{lunes.apex, extras != LuneExtras::none, quota}});
  if (lists == nullptr) {
    walk_by_sweep(graph, {0, graph.edges.size()}, std::span(finders), pool);
  } else {
    walk_by_patches(graph, *lists, {0, graph.edges.size()}, std::span(finders), pool);
  }
  lunes.critical = take_all(finders, &ComponentFinder::found, std::identity(), pool);
  if (has_loops) {
    const auto sides = [](ComponentFinder& finder) -> auto& { return finder.loops.found; };
    lunes.loops = take_all(finders, sides, kByLune, pool);
  }
  for (const auto& [finder] : finders) lunes.triangles += finder.triangles;
  return lunes;
}

struct LoopedLunes::State {
  Graph graph;
  const VertexNeighbourhoods* lists;
  Pool& pool;
  std::vector<Padded<LoopFinder>> finders{pool.threads()};
  std::optional<Sweep> sweep{};
};

LoopedLunes::LoopedLunes(Graph graph, const VertexNeighbourhoods* lists, Pool& pool)
    : state_(new State{graph, lists, pool}) {
  if (lists == nullptr) state_->sweep.emplace(graph, order_by_cells(graph, pool), pool);
}

LoopedLunes::~LoopedLunes() = default;

Array<LoopSide> LoopedLunes::loops_among(Range ranks) {
  auto& [graph, lists, pool, finders, sweep] = *state_;
  if (sweep) {
    sweep->walk(ranks, std::span(finders));
  } else {
    walk_by_patches(graph, *lists, ranks, std::span(finders), pool);
  }
  return take_all(finders, &LoopFinder::found, kByLune, pool);
}

}  // namespace dory
