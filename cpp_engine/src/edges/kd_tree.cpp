#include "edges/kd_tree.hpp"

#include <algorithm>
#include <limits>
#include <utility>

#include "edges/numbering.hpp"

namespace dory {
namespace {

std::size_t middle(Range range) { return (range.begin + range.end) / 2; }
bool is_leaf(Range leaves) { return leaves.end - leaves.begin == 1; }

}  // namespace

KdTree::KdTree(const Array<double>& coordinates, std::size_t count, std::size_t axes, double limit,
               Pool& pool)
    : coordinates_(coordinates.data()),
      axes_(axes),
      leaves_((count + kPointsPerBlock - 1) / kPointsPerBlock),
      limit_(limit),
      pool_(pool),
      order_(natural_order(count)),
      boxes_(2 * std::bit_ceil(leaves_) * 2 * axes),
      node_of_leaf_(leaves_),
      blocks_(leaves_ * kPointsPerBlock * axes, 0.0),
      near_(leaves_) {
  if (leaves_ == 0) return;
  std::vector<std::pair<std::size_t, Range>> level{{1, {0, leaves_}}};
  while (level.size() < pool.threads() && leaves_ / level.size() >= 128) {
    pool.run(level.size(),
             [&](std::size_t k, std::size_t) { split(level[k].first, level[k].second); });
    for (const auto& [node, leaves] : std::exchange(level, {})) {
      level.push_back({2 * node, {leaves.begin, middle(leaves)}});
      level.push_back({2 * node + 1, {middle(leaves), leaves.end}});
    }
  }
  pool.run(level.size(),
           [&](std::size_t k, std::size_t) { split_all(level[k].first, level[k].second); });
}

void KdTree::split_all(std::size_t node, Range leaves) {
  split(node, leaves);
  if (is_leaf(leaves)) return;
  split_all(2 * node, {leaves.begin, middle(leaves)});
  split_all(2 * node + 1, {middle(leaves), leaves.end});
}

// Finds the node's box, then halves its points along the widest axis, or stores them as a block.
void KdTree::split(std::size_t node, Range leaves) {
  pool_.checkpoint();
  Vertex* first = order_.data() + leaves.begin * kPointsPerBlock;
  Vertex* last = order_.data() + std::min(order_.size(), leaves.end * kPointsPerBlock);
  double *low = boxes_.data() + node * 2 * axes_, *high = low + axes_;
  std::copy_n(point(*first), axes_, low);
  std::copy_n(point(*first), axes_, high);
  for (const Vertex* vertex = first; vertex != last; ++vertex) {
    for (std::size_t axis = 0; axis < axes_; ++axis) {
      low[axis] = std::min(low[axis], point(*vertex)[axis]);
      high[axis] = std::max(high[axis], point(*vertex)[axis]);
    }
  }
  if (is_leaf(leaves)) {
    node_of_leaf_[leaves.begin] = node;
    for (const Vertex* vertex = first; vertex != last; ++vertex) {
      for (std::size_t axis = 0; axis < axes_; ++axis) {
        block(leaves.begin)[axis * kPointsPerBlock + (vertex - first)] = point(*vertex)[axis];
      }
    }
  } else if (axes_ > 0) {
    std::size_t widest = 0;
    for (std::size_t axis = 1; axis < axes_; ++axis) {
      if (high[axis] - low[axis] > high[widest] - low[widest]) widest = axis;
    }
    std::nth_element(first, order_.data() + middle(leaves) * kPointsPerBlock, last,
                     [&](Vertex a, Vertex b) { return point(a)[widest] < point(b)[widest]; });
  }
}

// Lists only `leaf` and those before it, so that each pair is found once. Rounding is monotone,
// so the gap between two boxes never comes out above the distance between points in them.
void KdTree::find_near_leaves(std::size_t leaf, std::size_t node, Range leaves) {
  if (leaves.begin > leaf) return;
  const double *own = box(node_of_leaf_[leaf]), *other = box(node);
  double square = 0;
  for (std::size_t axis = 0; axis < axes_; ++axis) {
    const double gap =
        std::max({0.0, own[axis] - other[axes_ + axis], other[axis] - own[axes_ + axis]});
    square += gap * gap;
  }
  if (square > limit_) return;
  if (is_leaf(leaves)) {
    const std::size_t unused =
        kPointsPerBlock - std::min(kPointsPerBlock, order_.size() - leaf * kPointsPerBlock);
    const std::uint32_t points = best_kernels().near_box(block(leaf), other, axes_, limit_);
    return near_[leaf].push_back(
        {static_cast<std::uint32_t>(leaves.begin), points << unused >> unused});
  }
  find_near_leaves(leaf, 2 * node, {leaves.begin, middle(leaves)});
  find_near_leaves(leaf, 2 * node + 1, {middle(leaves), leaves.end});
}

}  // namespace dory
