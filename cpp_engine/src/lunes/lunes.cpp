#include "lunes/lunes.hpp"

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

struct LoopFinder {
  template <class Rename>
  void visit(Rank edge, const BitMatrix& matrix, Edge ends, const Rename&) {
    if (loops.may_have_loop(matrix, ends)) found.push_back(edge);
  }

  // A loop of three is a triangle, and so is filled.
  void visit(Rank edge, std::span<const Vertex> lune, const VertexNeighbourhoods&) {
    if (lune.size() > 3) found.push_back(edge);
  }

  Array<Rank> found;
  LuneLoops loops;
};

// Returns all that the visitors found, in order.
template <class Visitor>
auto walk(Graph graph, const VertexNeighbourhoods* lists, Range ranks,
          std::vector<Padded<Visitor>>& visitors, Pool& pool) {
  if (lists == nullptr) {
    walk_by_sweep(graph, ranks, std::span(visitors), pool);
  } else {
    walk_by_patches(graph, *lists, ranks, std::span(visitors), pool);
  }
  std::size_t total = 0;
  for (const auto& [visitor] : visitors) total += visitor.found.size();
  if (total > kNone) throw TooLarge("more than 2147483647 triangles need reducing");
  decltype(Visitor::found) all;
  all.reserve(total);
  for (auto& [visitor] : visitors) {
    all.insert(all.end(), visitor.found.begin(), visitor.found.end());
    release(visitor.found);
  }
  if (!std::is_sorted(all.begin(), all.end())) {
    radix_sort(std::span(all), decltype(all)(total).data(), std::identity(), pool);
  }
  return all;
}

}  // namespace

bool suits_bit_matrix(Graph graph) {
  return graph.vertices <= 2048 || graph.vertices * graph.vertices <= 128 * graph.edges.size();
}

Lunes find_lunes(Graph graph, const VertexNeighbourhoods* lists, bool count_triangles, Pool& pool) {
  Lunes lunes{Array<Vertex>(graph.edges.size()), {}};
  std::vector<Padded<ComponentFinder>> finders(pool.threads(), {{lunes.apex, count_triangles}});
  lunes.critical = walk(graph, lists, {0, graph.edges.size()}, finders, pool);
  for (const auto& [finder] : finders) lunes.triangles += finder.triangles;
  return lunes;
}

Array<Rank> find_looped_lunes(Graph graph, const VertexNeighbourhoods* lists, Range ranks,
                              Pool& pool) {
  std::vector<Padded<LoopFinder>> finders(pool.threads());
  return walk(graph, lists, ranks, finders, pool);
}

}  // namespace dory
