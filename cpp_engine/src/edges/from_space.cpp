#include "edges/from_space.hpp"

#include "edges/edge_sorter.hpp"
#include "edges/numbering.hpp"
#include "plan/listed.hpp"
#include "plan/plan.hpp"

namespace dory {
namespace {

// The given points, by their distance from their centroid, or in a matrix by their mean key. One
// that is born late is remote too.
Array<Vertex> central_first(const Space& space, const Array<Vertex>& points, double limit,
                            Pool& pool) {
  const std::vector<double> centroid = space.centroid(points);
  Array<double> remoteness(points.size());
  pool.for_each(points.size(), space.is_matrix() ? 16 : 1 << 16, [&](std::size_t place, auto) {
    const Vertex vertex = points[place];
    remoteness[place] =
        space.birth(vertex) + (space.is_matrix()
                                   ? space.mean_entry(vertex, limit)
                                   : space.open_length(space.point(vertex), centroid.data()));
  });
  Array<Vertex> order = dory::central_first(remoteness);
  for (Vertex& place : order) place = points[place];
  return order;
}

// A source of the pairs of a tree's vertices whose key is at most a limit. A second listing
// retraces only the hits of the first.
class NearPairs {
 public:
  NearPairs(const PointTree& tree, double limit, const Pool& pool)
      : tree_(tree),
        limit_(limit),
        pool_(pool),
        near_(padded_row(tree.count()) / kPointsPerBlock) {}

  template <class Emit>
  void operator()(std::size_t part, std::size_t parts, const Emit& emit) const {
    PointTree::Keys keys;
    for (std::size_t leaf = part; leaf < near_.size(); leaf += parts) {
      const auto own = static_cast<Vertex>(leaf * kPointsPerBlock);
      Array<NearLeaf>& near = near_[leaf];
      if (near.empty()) find_near_leaves(tree_.leaf_of(own), 1, near);
      for (auto& [first, points] : near) {
        pool_.checkpoint();
        for (std::uint32_t left = points; left != 0; left &= left - 1) {
          const std::uint32_t bit = left & -left;
          const Vertex a = own + std::countr_zero(left);
          std::uint32_t hits = tree_.measure(a, first, limit_, keys);
          if (first == own) hits &= bit - 1;
          points ^= hits == 0 ? bit : 0;
          for (; hits != 0; hits &= hits - 1) {
            emit(a, first + std::countr_zero(hits), keys[std::countr_zero(hits)]);
          }
        }
      }
      std::erase_if(near, [&](NearLeaf each) { return each.points == 0 && each.first != own; });
      near.shrink_to_fit();
    }
  }

 private:
  struct NearLeaf {
    Vertex first;
    std::uint32_t points;  // A bit for each point of one's own leaf that may be near this one.
  };

  // Lists only `leaf` and those before it, so that each pair is found once.
  void find_near_leaves(PointTree::Node leaf, PointTree::Node node, Array<NearLeaf>& near) const {
    const double births = tree_.least_birth(leaf) + tree_.least_birth(node);
    if (tree_.first(node) > tree_.first(leaf) ||
        tree_.Space::bare_gap(tree_.region(leaf), tree_.region(node), births) > limit_) {
      return;
    }
    if (!tree_.is_leaf(node)) {
      find_near_leaves(leaf, 2 * node, near);
      return find_near_leaves(leaf, 2 * node + 1, near);
    }
    std::uint32_t points = ~0u >> (kPointsPerBlock - (tree_.last(leaf) - tree_.first(leaf)));
    if (tree_.is_plain()) {
      const double* block = tree_.block(tree_.first(leaf));
      points &= best_kernels().near_box(block, tree_.box(node), tree_.axes(), limit_);
    }
    near.push_back({tree_.first(node), points});
  }

  const PointTree& tree_;
  double limit_;
  const Pool& pool_;
  mutable std::vector<Array<NearLeaf>> near_;
};

}  // namespace

SpaceEdges::SpaceEdges(const Space& space, const Array<Vertex>& rows, const Options& options,
                       Pool& pool)
    : pool_(pool),
      is_table_(space.is_matrix() || plan::stores_keys(space, rows.size(), options.threshold)),
      tree_(space,
            is_table_ ? central_first(space, rows, std::min(options.threshold, kLargestKey), pool)
                      : rows,
            pool, !is_table_),
      central_(natural_order(tree_.count())) {
  if (!is_table_) central_ = central_first(tree_, central_, 0, pool);
  if (is_table_ && !space.is_matrix()) stored_.emplace(tree_, pool);
}

// The key of the enclosing radius, or `limit` if that is less. Central points are tried first,
// against remote ones first, so that most are ruled out after a few distances.
double SpaceEdges::enclosing_key(double limit) const {
  for (const Vertex centre : central_) {
    pool_.checkpoint();
    double farthest = 0;
    for (auto other = central_.rbegin(); other != central_.rend() && farthest < limit; ++other) {
      farthest = std::max(farthest, key(centre, *other));
    }
    limit = std::min(limit, farthest);
  }
  return limit;
}

// It finds the highest level with an edge that no vertex is seen to be in the lune of.
// One witness, found for one edge of a vertex, tends to serve a good share of its other edges.
double SpaceEdges::horizon(double limit) const {
  // A matrix is quicker to read in its own order.
  std::optional<PointTree> as_given;
  if (tree_.is_matrix()) {
    Array<Vertex> order = central_;
    std::ranges::sort(order, {}, [&](Vertex vertex) { return tree_.rows()[vertex]; });
    as_given.emplace(tree_, std::move(order), pool_);
  }
  const Screen screen(as_given ? *as_given : tree_, pool_, stored_ ? &*stored_ : nullptr);
  const std::size_t count = tree_.count(), stride = screen.stride();
  const Level ceiling = screen.most_level(limit);
  const Kernels& kernels = best_kernels();
  std::atomic<Level> doubtful{0};
  pool_.for_ranges(count, 16, [&](Range rows, std::size_t) {
    Array<Level> open(stride);  // The levels of the edges still without a witness, or else 0.
    for (auto a = static_cast<Vertex>(rows.begin); a < rows.end; ++a) {
      const Level* from_a = screen.row(a);
      const std::size_t size = padded_row(a);
      std::transform(from_a, from_a + a, open.begin(),
                     [&](Level level) { return level <= ceiling ? level : Level{0}; });
      std::fill(open.begin() + a, open.begin() + size, 0);
      Vertex witness = a;  // Which is in no lune of its own edges.
      for (;;) {
        pool_.checkpoint();
        const auto b = static_cast<Vertex>(kernels.strike_witnessed(
            open.data(), screen.row(witness), from_a[witness], Screen::kDoubt, size));
        if (size == 0 || open[b] <= doubtful) break;
        if ((witness = screen.sure_lune_vertex({b, a})) != kNone) continue;
        for (Level seen = doubtful;
             seen < open[b] && !doubtful.compare_exchange_weak(seen, open[b]);) {
        }
        break;
      }
    }
  });
  return screen.most_key(doubtful);
}

Filtration SpaceEdges::filtration(double threshold, int max_dim) const {
  const std::size_t count = tree_.count();
  const double limit = enclosing_key(tree_.key_within(threshold));
  // A table's edges come row by row, so that equal lengths need no sorting. The first listing notes
  // a bit for each, so that the second reads no others.
  std::vector<Array<std::uint32_t>> kept(is_table_ ? count : 0);
  const auto in_rows = [&](std::size_t part, std::size_t parts, const auto& emit) {
    const auto first_row = [&](double some) -> Vertex { return count * std::sqrt(some / parts); };
    PointTree::Keys keys;
    for (Vertex high = first_row(part), end = first_row(part + 1); high < end; ++high) {
      pool_.checkpoint();
      const bool is_new = kept[high].empty();
      kept[high].resize(padded_row(high) / kPointsPerBlock, ~0u);
      const bool prefetches = tree_.is_matrix() && 8 * high > count && high + 1 < end;
      for (Vertex first = 0; first < high; first += kPointsPerBlock) {
        if (prefetches) tree_.prefetch_row(high + 1, first / kPointsPerBlock, kept[high].size());
        std::uint32_t& hits = kept[high][first / kPointsPerBlock];
        if (high - first < kPointsPerBlock) hits &= (1u << (high - first)) - 1;
        if (is_new)
          hits &= stored_ ? stored_->measure(high, first, limit, keys)
                          : tree_.measure(high, first, limit, keys);
        for_each_bit(hits, [&](Vertex bit) {
          emit(high, first + bit, is_new ? keys[bit] : key(high, first + bit));
        });
      }
    }
  };
  // A matrix in which no vertex is joined to all has no radius, and the sorter needs a scale.
  double top = std::max(0.0, limit);
  if (tree_.is_matrix())
    top = std::min(top, 256 * (tree_.mean_entry(count - 1, limit) + tree_.birth(count - 1)));
  Filtration filtration;
  Array<Vertex> order;
  const auto sort = [&](const auto& source) {
    const EdgeSorter sorter(source, 0, top, count * count / 2, pool_);
    plan::require_room(count, sorter.edges(), max_dim);
    const bool by_centre =
        plan::is_dense(count, sorter.edges()) && !plan::is_shell(tree_, central_, max_dim);
    order = by_centre ? central_ : natural_order(count);
    sorter.sort(source, &filtration.edges, inverse(order));
  };
  is_table_ ? sort(in_rows) : sort(NearPairs(tree_, limit, pool_));
  for (const Vertex vertex : order) filtration.original.push_back(tree_.rows()[vertex]);
  filtration.length_between = [this, order](Vertex a, Vertex b) {
    return tree_.length_of(key(order[a], order[b]));
  };
  return filtration;
}

}  // namespace dory
