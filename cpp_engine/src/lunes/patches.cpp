// The lune pass on a large sparse graph, a block of vertices at a time.
#include <array>
#include <optional>

#include "graph/patch.hpp"
#include "lunes/bit_lunes.hpp"
#include "lunes/findings.hpp"
#include "lunes/listed_lune.hpp"
#include "lunes/lunes.hpp"

namespace dory {
namespace {

// Finds the lunes of the edges whose lower end is in a block.
class BlockWorker {
 public:
  BlockWorker(Graph graph, const VertexNeighbourhoods& lists, Array<Vertex>& apex, Findings& found,
              bool count_triangles, const Pool& pool)
      : lists_(lists),
        patch_(lists_, graph.vertices),
        apex_(apex),
        found_(found),
        count_triangles_(count_triangles),
        pool_(pool) {}

  void work_on(Range block) {
    if (patch_.cut(block, pool_)) return sweep_patch(block);
    for (auto a = static_cast<Vertex>(block.begin); a < block.end; ++a) {
      for (const auto [b, rank] : lists_[a]) {
        maybe_neighbour_[b % maybe_neighbour_.size()] = true;
        if (b > a) lists_.prefetch(b);
      }
      for (const auto [b, rank] : lists_[a]) {
        if (b > a) intersect_lists(a, b, rank);
      }
      for (const auto [b, rank] : lists_[a]) maybe_neighbour_[b % maybe_neighbour_.size()] = false;
    }
  }

 private:
  void sweep_patch(Range block) {
    const Array<Vertex>& vertices = patch_.vertices();
    bit_lunes_.reset(vertices.size());
    for (const Patch::RankedEdge edge : patch_.edges()) {
      if (block.contains(vertices[edge.low])) {
        pool_.checkpoint();
        const auto in_graph = [&](Vertex place) { return vertices[place]; };
        if (count_triangles_) found_.triangles += bit_lunes_.size(edge.ends());
        found_.record(edge.rank, bit_lunes_.least_vertices(edge.ends()), in_graph, apex_);
      }
      bit_lunes_.add(edge.ends());
    }
  }

  void intersect_lists(Vertex a, Vertex b, Rank edge) {
    pool_.checkpoint();
    const bool walk_a = lists_[b].size() > 16 * lists_[a].size();
    const auto walked = lists_[walk_a ? a : b];
    lune_.resize(walked.size());
    std::size_t count = 0;
    for (const auto [vertex, rank] : walked) {
      lune_[count] = vertex;
      count += (rank < edge) & maybe_neighbour_[vertex % maybe_neighbour_.size()];
    }
    const auto is_outside = [&](Vertex vertex) {
      return lists_.rank(walk_a ? b : a, vertex) >= edge;
    };
    count = std::remove_if(lune_.data(), lune_.data() + count, is_outside) - lune_.data();
    found_.triangles += count;
    if (count > 1) {
      listed_.assign({lune_.data(), count});
      for (count = 0; !listed_.left().empty(); ++count) {
        lune_[count] = listed_.left().front();
        listed_.take_component(lune_[count],
                               [&](Vertex v, Vertex w) { return lists_.rank(v, w) < edge; });
      }
    }
    found_.record(edge, {lune_.data(), count}, std::identity(), apex_);
  }

  const VertexNeighbourhoods& lists_;
  Patch patch_;
  BitLunes bit_lunes_;
  ListedLune listed_;
  Array<Vertex> lune_;
  std::array<bool, 8192> maybe_neighbour_{};  // Of the vertex at hand, by the low bits.
  Array<Vertex>& apex_;
  Findings& found_;
  bool count_triangles_;
  const Pool& pool_;
};

}  // namespace

Lunes lunes_by_patches(Graph graph, const VertexNeighbourhoods& lists, bool count_triangles,
                       Pool& pool) {
  Array<Vertex> apex(graph.edges.size());
  std::vector<Padded<Findings>> findings(pool.threads());
  std::vector<Padded<std::optional<BlockWorker>>> workers(pool.threads());
  const std::size_t degree = 2 * graph.edges.size() / std::max<std::size_t>(graph.vertices, 1);
  const std::size_t block_size = std::bit_ceil(std::max<std::size_t>(256, 2 * degree));
  pool.for_ranges(graph.vertices, block_size, [&](Range block, std::size_t thread) {
    std::optional<BlockWorker>& worker = workers[thread].value;
    if (!worker) worker.emplace(graph, lists, apex, findings[thread].value, count_triangles, pool);
    worker->work_on(block);
    pool.report(block.end, graph.vertices);
  });
  workers.clear();
  return join(std::move(apex), std::move(findings), pool);
}

}  // namespace dory
