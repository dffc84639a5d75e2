#include "clouds/point_tree.hpp"

namespace dory::clouds {

PointTree::PointTree(const double* coordinates, std::size_t axes, Array<Vertex> chosen, Pool& pool)
    : axes_(axes), rows_(std::move(chosen)) {
  const std::size_t leaves = (count() + kPointsPerBlock - 1) / kPointsPerBlock;
  leaves_.resize(leaves);
  ranges_.resize(2 * std::bit_ceil(leaves));
  boxes_.resize(nodes() * 2 * axes);
  points_.resize(count() * axes);
  blocks_.resize(leaves * kPointsPerBlock * axes);
  Array<Keyed> keyed(count());
  for (std::size_t index = 0; index < count(); ++index) keyed[index].row = rows_[index];

  ranges_[1] = {0, static_cast<Vertex>(count())};
  const auto split_all = [&](const auto& self, Node node) -> void {
    pool.checkpoint();
    split(node, coordinates, keyed.data());
    if (is_leaf(node)) return;
    self(self, 2 * node);
    self(self, 2 * node + 1);
  };
  Node level = 1;
  for (; level < pool.threads() && leaves / level >= std::max<std::size_t>(4, 192 / axes);
       level *= 2) {
    pool.run(level, [&](std::size_t index, std::size_t) {
      split(level + static_cast<Node>(index), coordinates, keyed.data());
    });
  }
  pool.run(level, [&](std::size_t index, std::size_t) {
    split_all(split_all, level + static_cast<Node>(index));
  });
}

// Finds the node's box, then halves its points along the widest axis, or stores them as a leaf.
void PointTree::split(Node node, const double* coordinates, Keyed* keyed) {
  const auto [begin, end] = ranges_[node];
  const auto row = [&](Vertex vertex) { return coordinates + keyed[vertex].row * axes_; };
  double *low = boxes_.data() + node * 2 * axes_, *high = low + axes_;
  std::copy_n(row(begin), axes_, low);
  std::copy_n(row(begin), axes_, high);
  for (Vertex vertex = begin; vertex < end; ++vertex) {
    for (std::size_t axis = 0; axis < axes_; ++axis) {
      low[axis] = std::min(low[axis], row(vertex)[axis]);
      high[axis] = std::max(high[axis], row(vertex)[axis]);
    }
  }
  if (is_leaf(node)) {
    leaves_[begin / kPointsPerBlock] = node;
    double* block = blocks_.data() + begin * axes_;
    std::fill_n(block, kPointsPerBlock * axes_, kNever.square);
    for (Vertex vertex = begin; vertex < end; ++vertex) {
      rows_[vertex] = keyed[vertex].row;
      for (std::size_t axis = 0; axis < axes_; ++axis) {
        points_[vertex * axes_ + axis] = row(vertex)[axis];
        block[axis * kPointsPerBlock + vertex - begin] = row(vertex)[axis];
      }
    }
    return;
  }
  std::size_t widest = 0;
  for (std::size_t axis = 1; axis < axes_; ++axis) {
    if (high[axis] - low[axis] > high[widest] - low[widest]) widest = axis;
  }
  for (Vertex vertex = begin; vertex < end; ++vertex) keyed[vertex].key = row(vertex)[widest];
  const std::size_t leaves = (end - begin + kPointsPerBlock - 1) / kPointsPerBlock;
  const auto middle = static_cast<Vertex>(begin + leaves / 2 * kPointsPerBlock);
  std::ranges::nth_element(keyed + begin, keyed + middle, keyed + end, {}, &Keyed::key);
  ranges_[2 * node] = {begin, middle};
  ranges_[2 * node + 1] = {middle, end};
}

}  // namespace dory::clouds
