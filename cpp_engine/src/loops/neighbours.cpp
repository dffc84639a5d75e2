#include "loops/neighbours.hpp"

#include <cmath>

namespace dory::loops {

Neighbours::Neighbours(const PointTree& tree, bool with_screen, Pool& pool)
    : tree_(tree), pool_(pool) {
  if (with_screen) {
    screen_.emplace(tree, pool);
    return;
  }
  if (tree.axes() <= plan::kFewAxes) return;
  const std::size_t size = std::min({*plan::kMostListed, 8 * tree.axes(), tree.count() / 4});
  if (size == 0) return;
  lists_.resize(tree.count() * size);
  covered_.resize(tree.count());
  pool.for_ranges(tree.count(), 64, [&](Range range, std::size_t) {
    Array<Link> nearest;
    for (auto vertex = static_cast<Vertex>(range.begin); vertex < range.end; ++vertex) {
      find_nearest(vertex, kLargestKey, size, nearest);
      std::ranges::sort(nearest, tree.order());
      for (std::size_t index = 0; index < size; ++index) {
        lists_[vertex * size + index] = nearest[index].other_end(vertex);
      }
      covered_[vertex] = std::nextafter(nearest.back().key, -1.0);
    }
    pool.report(range.end, tree.count());
  });
  listed_ = size;
}

template <class Visit>
void Neighbours::for_each_third(Edge edge, double sure, double& limit, const Visit& visit) const {
  std::size_t work = plan::kSearchWork;
  if (listed_ > 0 && std::max(covered_[edge.low], covered_[edge.high]) >= sure) {
    const bool by_low = covered_[edge.low] >= covered_[edge.high];
    const Vertex owner = by_low ? edge.low : edge.high;
    limit = std::min(limit, covered_[owner]);
    for (const Vertex vertex : listed(owner)) {
      const Third third{tree_.key(edge.low, vertex), tree_.key(edge.high, vertex), vertex};
      if ((by_low ? third.from_low : third.from_high) > limit) break;
      if (third.reach() <= limit && vertex != edge.low && vertex != edge.high)
        visit(std::span(&third, 1));
      work += 2 * tree_.axes();
    }
    pool_.charge(work);
    return;
  }
  tree_.walk(
      edge.low,
      [&](PointTree::Node node) {
        const double gap = tree_.gap(edge.low, node);
        return gap > limit ? gap : std::max(gap, tree_.gap(edge.high, node));
      },
      [&](PointTree::Node, double gap) { return gap > limit; },
      [&](Vertex first) {
        PointTree::Keys from_low, from_high;
        work += 3 * plan::leaf_work(tree_);
        std::uint32_t near = tree_.measure(edge.low, first, limit, from_low);
        if (near != 0) near &= tree_.measure(edge.high, first, limit, from_high);
        for (const Vertex end : {edge.low, edge.high})
          near &= ~(std::uint32_t{end - first < kPointsPerBlock} << end % kPointsPerBlock);
        Third some[kPointsPerBlock], *next = some;
        for_each_bit(near,
                     [&](Vertex bit) { *next++ = {from_low[bit], from_high[bit], first + bit}; });
        if (near != 0) visit(std::span<const Third>(some, next));
      });
  pool_.charge(work);
}

void Neighbours::find_thirds(Edge edge, Window window, Thirds& thirds) const {
  if (screen_) return screen_->find_thirds(edge, window, thirds);
  Array<Third>& found = thirds.found;
  found.clear();
  std::size_t behind = 0, ahead = 0, after_last_cut = 0;
  double limit = window.most;
  for_each_third(edge, window.sure, limit, [&](std::span<const Third> some) {
    // With no branch, since each would go wrong half of the time.
    std::size_t size = found.size();
    found.resize(size + some.size());
    for (const Third& third : some) {
      found[size] = third;
      size += third.reach() >= window.from;
      behind += third.reach() <= window.sure;
      ahead += third.reach() > window.sure;
    }
    found.resize(size);
    const std::size_t wanted = behind + plan::kFewThirds;
    if (ahead < 2 * std::max(wanted, after_last_cut)) return;
    const auto last = found.end() - static_cast<std::ptrdiff_t>(ahead - wanted + 1);
    std::ranges::nth_element(found, last, {}, [](const Third& third) { return third.reach(); });
    limit = last->reach();
    const auto is_beyond = [&](const Third& third) { return third.reach() > limit; };
    found.erase(std::remove_if(last, found.end(), is_beyond), found.end());
    after_last_cut = ahead -= size - found.size();  // Ties may keep more than was wanted.
  });
  thirds.covered = limit;
  thirds.behind = behind;
  pool_.charge(plan::kThirdWork * found.size());
}

// The edge enters with its later end, as do all that end's edges which are no longer than the
// birth. So the lune lies within the edge's bare key of that end, however late it is.
Vertex Neighbours::lune_vertex_of_raised(Link link, double bare) const {
  const Vertex late = tree_.birth(link.low) == link.key ? link.low : link.high;
  Vertex found = kNone;
  tree_.walk(
      late, [&](PointTree::Node node) { return tree_.bare_gap(late, node); },
      [&](PointTree::Node node, double gap) {
        return found != kNone || gap > bare || tree_.least_birth(node) > link.key;
      },
      [&](Vertex first) {
        PointTree::Keys keys;
        pool_.charge(4 * plan::leaf_work(tree_));
        for_each_bit(tree_.measure(late, first, bare, keys, true), [&](Vertex bit) {
          const Vertex vertex = first + bit;
          if (vertex != link.low && vertex != link.high && tree_.is_in_lune(vertex, link))
            found = vertex;
        });
      });
  return found;
}

Vertex Neighbours::lune_vertex(Link link, bool central) const {
  if (tree_.has_births()) {
    const double bare = tree_.bare_key(link.low, link.high);
    if (bare < link.key) return lune_vertex_of_raised(link, bare);
  }
  if (screen_) {
    const Vertex sure = screen_->sure_lune_vertex({link.low, link.high});
    return sure != kNone ? sure : screen_->measured_lune_vertex(link);
  }
  Vertex found = kNone;
  double limit = link.key;
  for_each_third({link.low, link.high}, link.key, limit, [&](std::span<const Third> some) {
    for (const Third& third : some) {
      if (third.reach() > limit || !third.is_in_lune(link, tree_)) continue;
      found = third.vertex;
      limit = central ? std::nextafter(third.reach(), -1.0) : -1;
    }
  });
  return found;
}

void Neighbours::find_nearest(Vertex vertex, double limit, std::size_t most,
                              Array<Link>& found) const {
  found.clear();
  if (most == 0) return;
  std::size_t work = plan::kSearchWork;
  const auto keep_nearest = [&] {
    const auto last = found.begin() + static_cast<std::ptrdiff_t>(most - 1);
    std::ranges::nth_element(found, last, tree_.order());
    limit = last->key;
    found.resize(most);
  };
  tree_.walk(
      vertex, [&](PointTree::Node node) { return tree_.gap(vertex, node); },
      [&](PointTree::Node, double gap) { return gap > limit; },
      [&](Vertex first) {
        PointTree::Keys keys;
        work += 2 * plan::leaf_work(tree_);
        for_each_bit(tree_.measure(vertex, first, limit, keys), [&](Vertex bit) {
          if (first + bit != vertex) found.push_back(link_between(vertex, first + bit, keys[bit]));
        });
        if (found.size() / 2 >= most) keep_nearest();
      });
  if (found.size() > most) keep_nearest();
  pool_.charge(work);
}

}  // namespace dory::loops
