// The lune pass on a large sparse graph, a block of vertices at a time.
#include <optional>

#include "graph/bit_matrix.hpp"
#include "graph/patch.hpp"
#include "lunes/gather.hpp"
#include "lunes/lunes.hpp"

namespace dory {
namespace {

// Finds the lunes of the edges whose lower end is in a block.
class BlockWorker {
 public:
  BlockWorker(Graph graph, const SparseBuild& build, Array<Vertex>& apex,
              Array<PairedIndex>& critical, const Pool& pool)
      : lists_(build.neighbourhoods()),
        reader_(build),
        patch_(lists_, graph.vertices),
        apex_(apex),
        critical_(critical),
        pool_(pool) {}

  void work_on(Range block) {
    if (patch_.cut(block, pool_)) return sweep_patch(block);
    for (auto a = static_cast<Vertex>(block.begin); a < block.end; ++a) {
      for (const auto [b, rank] : lists_[a]) {
        if (b > a) intersect_lists(a, b, rank);
      }
    }
  }

 private:
  void sweep_patch(Range block) {
    const auto lune_minima = best_kernels().lune_minima;
    const Array<Vertex>& vertices = patch_.vertices();
    matrix_.reset(vertices.size());
    lune_.resize(vertices.size());
    for (const Patch::RankedEdge edge : patch_.edges()) {
      if (block.contains(vertices[edge.low])) {
        pool_.checkpoint();
        const std::size_t count =
            lune_minima(matrix_.row(0), matrix_.words(), edge.low, edge.high, lune_.data());
        apex_[edge.rank] = count == 0 ? kNone : vertices[lune_[0]];
        for (std::size_t index = 1; index < count; ++index) {
          critical_.push_back(paired(edge.rank, vertices[lune_[index]]));
        }
      }
      matrix_.flip(edge.ends());
    }
  }

  void intersect_lists(Vertex a, Vertex b, Rank edge) {
    pool_.checkpoint();
    // The row of a serves all its edges, so b's list is the one to walk unless b is a hub.
    const bool walk_a = lists_[b].size() > 16 * lists_[a].size();
    const auto walked = lists_[walk_a ? a : b];
    const SparseBuild::Row other = reader_.row(walk_a ? b : a, lists_[a].size());
    lune_.resize(walked.size());
    std::size_t count = 0;
    for (const auto [vertex, rank] : walked) {
      lune_[count] = vertex;
      count += std::max(rank, other[vertex]) < edge;
    }
    apex_[edge] = count == 0 ? kNone : lune_[0];
    for (std::size_t index = 1; index < count; ++index) {
      const auto is_neighbour = [&](Vertex lower) { return lists_.rank(lune_[index], lower) < edge; };
      if (std::none_of(lune_.data(), lune_.data() + index, is_neighbour)) {
        critical_.push_back(paired(edge, lune_[index]));
      }
    }
  }

  const VertexNeighbourhoods& lists_;
  SparseBuild::Reader reader_;
  Patch patch_;
  BitMatrix matrix_;
  Array<Vertex> lune_;
  Array<Vertex>& apex_;
  Array<PairedIndex>& critical_;
  const Pool& pool_;
};

}  // namespace

Lunes lunes_by_patches(Graph graph, const SparseBuild& build, Pool& pool) {
  Array<Vertex> apex(graph.edges.size());
  std::vector<Padded<Array<PairedIndex>>> critical(pool.threads());
  std::vector<Padded<std::optional<BlockWorker>>> workers(pool.threads());
  const std::size_t degree = 2 * graph.edges.size() / std::max<std::size_t>(graph.vertices, 1);
  const std::size_t block_size = std::bit_ceil(std::max<std::size_t>(256, 2 * degree));
  pool.for_ranges(graph.vertices, block_size, [&](Range block, std::size_t thread) {
    std::optional<BlockWorker>& worker = workers[thread].value;
    if (!worker) worker.emplace(graph, build, apex, critical[thread].value, pool);
    worker->work_on(block);
    pool.report(block.end, graph.vertices);
  });
  workers.clear();
  return {std::move(apex), gather(std::move(critical), pool)};
}

}  // namespace dory
