// A k-d tree whose leaves are blocks of points, for finding all pairs within a distance.
#pragma once

#include <bit>

#include "kernels/kernels.hpp"
#include "support/memory.hpp"
#include "support/pool.hpp"

namespace dory {

class KdTree {
 public:
  // `coordinates` holds the points row by row, and must outlive the tree. `limit` is a square.
  KdTree(const Array<double>& coordinates, std::size_t count, std::size_t axes, double limit,
         Pool& pool);

  // The points in the order of the leaves, in which near points tend to be near.
  const Array<Vertex>& order() const { return order_; }

  // Calls emit(a, b, square) for this part's share of the pairs whose squared distance is at most
  // the limit. Both a and b are places in `order()`. A second call retraces only the hits.
  template <class Emit>
  void for_each_pair(std::size_t part, std::size_t parts, const Emit& emit) {
    const auto distances_to_block = best_kernels().distances_to_block;
    double squares[kPointsPerBlock];
    for (std::size_t leaf = part; leaf < leaves_; leaf += parts) {
      Array<NearLeaf>& near = near_[leaf];
      if (near.empty()) find_near_leaves(leaf, 1, {0, leaves_});
      for (auto& [other, points] : near) {
        pool_.checkpoint();
        for (std::uint32_t left = points; left != 0; left &= left - 1) {
          const std::uint32_t bit = left & -left;
          const auto a = static_cast<Vertex>(leaf * kPointsPerBlock + std::countr_zero(left));
          std::uint32_t hits =
              distances_to_block(point(order_[a]), block(other), axes_, limit_, squares);
          if (other == leaf) hits &= bit - 1;
          points ^= hits == 0 ? bit : 0;
          for (; hits != 0; hits &= hits - 1) {
            const int index = std::countr_zero(hits);
            emit(a, static_cast<Vertex>(other * kPointsPerBlock + index), squares[index]);
          }
        }
      }
      std::erase_if(near, [&](NearLeaf each) { return each.points == 0 && each.leaf != leaf; });
      near.shrink_to_fit();
    }
  }

 private:
  struct NearLeaf {
    std::uint32_t leaf;
    std::uint32_t points;  // A bit for each point of one's own leaf that may be near this one.
  };

  const double* point(Vertex vertex) const { return coordinates_ + vertex * axes_; }
  double* block(std::size_t leaf) { return blocks_.data() + leaf * kPointsPerBlock * axes_; }
  const double* box(std::size_t node) const { return boxes_.data() + node * 2 * axes_; }

  void split(std::size_t node, Range leaves);
  void split_all(std::size_t node, Range leaves);
  void find_near_leaves(std::size_t leaf, std::size_t node, Range leaves);

  const double* coordinates_;
  std::size_t axes_, leaves_;
  double limit_;
  Pool& pool_;
  Array<Vertex> order_;
  Array<double> boxes_;  // By node, the children of k being 2k and 2k + 1: lows, then highs.
  Array<std::size_t> node_of_leaf_;
  Array<double> blocks_;
  std::vector<Array<NearLeaf>> near_;
};

}  // namespace dory
