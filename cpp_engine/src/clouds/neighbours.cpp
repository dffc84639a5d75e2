#include "clouds/neighbours.hpp"

#include <cmath>

namespace dory::clouds {
namespace {

constexpr std::size_t kListed = 256;
constexpr std::size_t kFewThirds = 6;

}  // namespace

Neighbours::Neighbours(const PointTree& tree, std::size_t most_screened, Pool& pool)
    : tree_(tree), most_screened_(most_screened) {
  if (tree.count() <= most_screened && memory::fits(Screen::room_for(tree.count(), tree.axes()))) {
    screen_.emplace(tree, pool);
    return;
  }
  if (tree.axes() <= kFewAxes) return;
  const std::size_t size = std::min({kListed, 8 * tree.axes(), tree.count() / 4});
  if (size == 0) return;
  lists_.resize(tree.count() * size);
  covered_.resize(tree.count());
  pool.for_ranges(tree.count(), 64, [&](Range range, std::size_t) {
    Array<Link> nearest;
    for (auto vertex = static_cast<Vertex>(range.begin); vertex < range.end; ++vertex) {
      find_nearest(vertex, kLargestSquare, size, nearest);
      std::sort(nearest.begin(), nearest.end());
      for (std::size_t index = 0; index < size; ++index) {
        lists_[vertex * size + index] = nearest[index].other_end(vertex);
      }
      covered_[vertex] = std::nextafter(nearest.back().square, -1.0);
    }
    pool.report(range.end, tree.count());
  });
  listed_ = size;
}

template <class Visit>
void Neighbours::for_each_third(Edge edge, double sure, double& limit, const Visit& visit) const {
  const double *low = tree_.point(edge.low), *high = tree_.point(edge.high);
  if (listed_ > 0 && std::max(covered_[edge.low], covered_[edge.high]) >= sure) {
    const bool by_low = covered_[edge.low] >= covered_[edge.high];
    const Vertex owner = by_low ? edge.low : edge.high;
    limit = std::min(limit, covered_[owner]);
    for (const Vertex vertex : listed(owner)) {
      const Third third{tree_.square(edge.low, vertex), tree_.square(edge.high, vertex), vertex};
      if ((by_low ? third.from_low : third.from_high) > limit) break;
      if (third.reach() <= limit && vertex != edge.low && vertex != edge.high) visit(third);
    }
    return;
  }
  tree_.walk(
      edge.low,
      [&](PointTree::Node node) { return std::max(tree_.gap(low, node), tree_.gap(high, node)); },
      [&](PointTree::Node, double gap) { return gap > limit; },
      [&](Vertex first) {
        PointTree::Squares from_low, from_high;
        std::uint32_t near = tree_.measure(low, first, limit, from_low);
        if (near != 0) near &= tree_.measure(high, first, limit, from_high);
        for_each_bit(near, [&](Vertex bit) {
          const Vertex vertex = first + bit;
          if (vertex == edge.low || vertex == edge.high) return;
          visit(Third{from_low[bit], from_high[bit], vertex});
        });
      });
}

void Neighbours::find_thirds(Edge edge, Window window, Thirds& thirds) const {
  if (screen_) return screen_->find_thirds(edge, window, thirds);
  Array<Third>& found = thirds.found;
  found.clear();
  std::size_t behind = 0, ahead = 0, after_last_cut = 0;
  double limit = window.most;
  const auto drop_beyond_limit = [&] {
    ahead -= std::erase_if(found, [&](const Third& third) { return third.reach() > limit; });
  };
  for_each_third(edge, window.sure, limit, [&](const Third& third) {
    const double reach = third.reach();
    if (reach > limit) return;
    ++(reach <= window.sure ? behind : ahead);
    if (reach >= window.from) found.push_back(third);
    const std::size_t wanted = behind + kFewThirds;
    if (ahead < 2 * std::max(wanted, after_last_cut)) return;
    const auto last = found.end() - static_cast<std::ptrdiff_t>(ahead - wanted + 1);
    std::ranges::nth_element(found, last, {}, &Third::reach);
    limit = last->reach();
    drop_beyond_limit();
    after_last_cut = ahead;  // Ties may keep more than was wanted.
  });
  thirds.covered = limit;
  thirds.behind = behind;
}

Vertex Neighbours::lune_vertex(Link link, bool central) const {
  if (screen_) {
    const Vertex sure = screen_->sure_lune_vertex({link.low, link.high});
    return sure != kNone ? sure : screen_->measured_lune_vertex(link);
  }
  Vertex found = kNone;
  double limit = link.square;
  for_each_third({link.low, link.high}, link.square, limit, [&](const Third& third) {
    if (third.reach() > limit || !third.is_in_lune(link)) return;
    found = third.vertex;
    limit = central ? std::nextafter(third.reach(), -1.0) : -1;
  });
  return found;
}

void Neighbours::find_nearest(Vertex vertex, double limit, std::size_t most,
                              Array<Link>& found) const {
  found.clear();
  if (most == 0) return;
  const auto keep_nearest = [&] {
    const auto last = found.begin() + static_cast<std::ptrdiff_t>(most - 1);
    std::nth_element(found.begin(), last, found.end());
    limit = last->square;
    found.resize(most);
  };
  const double* place = tree_.point(vertex);
  tree_.walk(
      vertex, [&](PointTree::Node node) { return tree_.gap(place, node); },
      [&](PointTree::Node, double gap) { return gap > limit; },
      [&](Vertex first) {
        PointTree::Squares squares;
        for_each_bit(tree_.measure(place, first, limit, squares), [&](Vertex bit) {
          if (first + bit != vertex)
            found.push_back(link_between(vertex, first + bit, squares[bit]));
        });
        if (found.size() / 2 >= most) keep_nearest();
      });
  if (found.size() > most) keep_nearest();
}

}  // namespace dory::clouds
