// The lune pass on a large sparse graph, a block of vertices at a time.
#include <optional>

#include "graph/patch.hpp"
#include "lunes/bit_lunes.hpp"
#include "lunes/gather.hpp"
#include "lunes/listed_lune.hpp"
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
    const Array<Vertex>& vertices = patch_.vertices();
    bit_lunes_.reset(vertices.size());
    for (const Patch::RankedEdge edge : patch_.edges()) {
      if (block.contains(vertices[edge.low])) {
        pool_.checkpoint();
        const auto in_graph = [&](Vertex place) { return vertices[place]; };
        record_lune(edge.rank, bit_lunes_.least_vertices(edge.ends()), in_graph, apex_, critical_);
      }
      bit_lunes_.add(edge.ends());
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
    if (count > 1) {
      listed_.assign({lune_.data(), count});
      for (count = 0; !listed_.left().empty(); ++count) {
        lune_[count] = listed_.left().front();
        listed_.take_component(lune_[count], [&](Vertex v, Vertex w) { return lists_.rank(v, w) < edge; });
      }
    }
    record_lune(edge, {lune_.data(), count}, std::identity(), apex_, critical_);
  }

  const VertexNeighbourhoods& lists_;
  SparseBuild::Reader reader_;
  Patch patch_;
  BitLunes bit_lunes_;
  ListedLune listed_;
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
  const std::size_t block_size = std::bit_ceil(std::max<std::size_t>(getenv("BL")?atoi(getenv("BL")):256, 2 * degree));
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
