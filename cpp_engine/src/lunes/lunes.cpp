#include "lunes/lunes.hpp"

#include "edges/cluster_order.hpp"
#include "lunes/listed_lune.hpp"
#include "lunes/lune_components.hpp"
#include "lunes/lune_loops.hpp"
#include "lunes/patches.hpp"
#include "lunes/sweep.hpp"
#include "support/radix_sort.hpp"

namespace dory {
namespace {

// A visitor is shown each lune in one of two ways: in a bit matrix of the earlier edges, whose
// vertices `rename` turns into the graph's, or as a list in ascending order.
struct ComponentFinder {
  template <class Rename>
  void visit(Rank edge, const BitMatrix& matrix, Edge ends, const Rename& rename) {
    if (count_triangles) {
      triangles +=
          best_kernels().count_shared(matrix.row(ends.low), matrix.row(ends.high), matrix.words());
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
    if (lune.size() < 2) return;
    for (listed.assign(lune); !listed.left().empty();) {
      const Vertex least = listed.left().front();
      if (least != lune[0]) found.push_back(paired(edge, least));
      listed.take_component(least, [&](Vertex v, Vertex w) { return lists.rank(v, w) < edge; });
    }
  }

  std::span<Vertex> apex;
  bool count_triangles;
  std::size_t triangles = 0;
  Array<PairedIndex> found{};
  LuneComponents components{};
  ListedLune listed{};
};

// Returns all that the visitors found, in order.
template <class Visitor, class Key>
auto take_found(std::vector<Padded<Visitor>>& visitors, const Key& key, const Pool& pool) {
  std::size_t total = 0;
  for (const auto& [visitor] : visitors) total += visitor.found.size();
  if (total > kNone) throw TooLarge("more than 2147483647 triangles need reducing");
  decltype(Visitor::found) all;
  all.reserve(total);
  for (auto& [visitor] : visitors) {
    all.insert(all.end(), visitor.found.begin(), visitor.found.end());
    release(visitor.found);
  }
  if (!std::ranges::is_sorted(all, {}, key)) {
    radix_sort(std::span(all), decltype(all)(total).data(), key, pool);
  }
  return all;
}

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
  return cluster_order(graph.vertices, for_each_edge, pool, 64);
}

}  // namespace

bool suits_bit_matrix(Graph graph) {
  return graph.vertices <= 2048 || graph.vertices * graph.vertices <= 128 * graph.edges.size();
}

Lunes find_lunes(Graph graph, const VertexNeighbourhoods* lists, bool count_triangles, Pool& pool) {
  Lunes lunes{Array<Vertex>(graph.edges.size()), {}};
  std::vector<Padded<ComponentFinder>> finders(pool.threads(), {{lunes.apex, count_triangles}});
  if (lists == nullptr) {
    walk_by_sweep(graph, {0, graph.edges.size()}, std::span(finders), pool);
  } else {
    walk_by_patches(graph, *lists, {0, graph.edges.size()}, std::span(finders), pool);
  }
  lunes.critical = take_found(finders, std::identity(), pool);
  for (const auto& [finder] : finders) lunes.triangles += finder.triangles;
  return lunes;
}

struct LoopedLunes::State {
  struct LoopFinder {
    template <class Rename>
    void visit(Rank edge, const BitMatrix& matrix, Edge ends, const Rename& rename) {
      std::uint32_t count = 0;
      loops.for_each_loop(matrix, ends, [&](std::span<const Edge> loop) {
        for (const auto [v, w] : loop)
          found.push_back({edge, count, edge_between(rename(v), rename(w))});
        ++count;
      });
    }

    // Copies the lune to a matrix, in which the edge's ends come last.
    void visit(Rank edge, std::span<const Vertex> lune, const VertexNeighbourhoods& ranks) {
      const auto size = static_cast<Vertex>(lune.size());
      if (size <= 3) return;  // A loop of three is a triangle, and so is filled.
      copy.reset(size + 2);
      for (Vertex high = 0; high < size; ++high) {
        for (Vertex low = 0; low < high; ++low) {
          if (ranks.rank(lune[high], lune[low]) < edge) copy.add({low, high});
        }
        copy.add({high, size});
        copy.add({high, size + 1});
      }
      visit(edge, copy, {size, size + 1}, [&](Vertex place) { return lune[place]; });
    }

    Array<LoopSide> found;
    LuneLoops loops;
    BitMatrix copy;
  };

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
  return take_found(finders, [](const LoopSide& side) { return side.lune; }, pool);
}

}  // namespace dory
