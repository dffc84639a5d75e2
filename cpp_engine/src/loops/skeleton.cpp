#include "loops/skeleton.hpp"

#include "support/components.hpp"
#include "support/invariant.hpp"
#include "support/radix_sort.hpp"

namespace dory::loops {
namespace {

// Finds the edges with an empty lune from one vertex to the earlier ones: those born before it, or
// with it and lower. It walks the tree outwards. Each point that it cannot rule out becomes a
// witness, which rules out the points and the whole boxes that it is in the lune of.
//
// No witness is born after the centre. So where both its bare keys are below an edge's, both its
// edges precede that edge.
class LuneSearch {
 public:
  LuneSearch(const Neighbours& neighbours, double limit, const Pool& pool)
      : neighbours_(neighbours),
        tree_(neighbours.tree()),
        axes_(tree_.axes()),
        limit_(limit),
        pool_(pool),
        corners_(2 * axes_) {}

  void add_edges_of(Vertex centre, Array<Link>& links) {
    centre_ = centre;
    born_ = tree_.birth(centre);
    nearest_ = kNever.key;
    witnesses_.clear();
    directions_.clear();
    for (const Vertex vertex : neighbours_.listed(centre)) {
      const double bare = tree_.bare_key(centre, vertex);
      if (bare > limit_ || tree_.birth(vertex) > born_) continue;
      if (!is_witnessed(vertex, link_to(vertex, bare))) add_witness(vertex, bare);
    }
    std::size_t steps = 0;
    tree_.walk(
        centre, [&](PointTree::Node node) { return tree_.bare_gap(centre, node); },
        [&](PointTree::Node node, double gap) {
          return is_later(tree_.least_birth(node), tree_.first(node)) || gap > limit_ ||
                 is_hidden(node, gap);
        },
        [&](Vertex first) { steps += visit_leaf(first); });
    pool_.charge(steps * plan::leaf_work(tree_));
    for (const Witness& witness : witnesses_) {
      if (is_later(tree_.birth(witness.vertex), witness.vertex)) continue;
      const Link link = link_to(witness.vertex, witness.bare);
      if (is_witnessed(witness.vertex, link)) continue;
      if (neighbours_.lune_vertex(link) == kNone) links.push_back(link);
    }
  }

 private:
  struct Witness {
    double bare;    // Of its edge from the centre.
    double square;  // Of its direction.
    Vertex vertex;
  };

  bool is_later(double born, Vertex vertex) const {
    return born == born_ ? vertex > centre_ : born > born_;
  }

  Link link_to(Vertex vertex, double bare) const {
    return link_between(centre_, vertex, std::max(bare, born_));
  }

  bool is_witnessed(Vertex vertex, Link link) const {
    return std::ranges::any_of(witnesses_, [&](const Witness& witness) {
      return tree_.precedes(link_to(witness.vertex, witness.bare), link) &&
             tree_.precedes(tree_.link(witness.vertex, vertex), link);
    });
  }

  void add_witness(Vertex vertex, double bare) {
    const double *from = tree_.point(centre_), *to = tree_.point(vertex);
    const std::size_t start = directions_.size();
    for (std::size_t axis = 0; axis < axes_; ++axis) directions_.push_back(to[axis] - from[axis]);
    double square = square_between(from, to, axes_);
    tree_.for_each_shift({from, from}, {to, to}, [&](const double* shift) {
      const auto offset = [&](std::size_t axis) { return to[axis] - from[axis] - shift[axis]; };
      const double other = sum_over(axes_, [&](std::size_t k) { return offset(k) * offset(k); });
      if (other >= square) return;
      square = other;
      for (std::size_t axis = 0; axis < axes_; ++axis) directions_[start + axis] = offset(axis);
    });
    witnesses_.push_back({bare, square, vertex});
    nearest_ = std::min(nearest_, bare);
  }

  // In a box, each image of the node that may be the nearest must be hidden.
  bool is_hidden(PointTree::Node node, double gap) {
    // Among many axes the test mostly fails, and costs as much as to try a few leaves' points.
    const std::size_t size = tree_.last(node) - tree_.first(node);
    if (axes_ > 4 && size <= plan::kHiddenPerAxis * axes_) return false;
    if (gap <= nearest_ || axes_ == 0) return false;
    const double *box = tree_.box(node), *place = tree_.point(centre_);
    const auto is_hidden_from = [&](const auto& moved) {
      for (std::size_t axis = 0; axis < axes_; ++axis) {
        corners_[axis] = box[axis] - moved(axis);
        corners_[axes_ + axis] = box[axes_ + axis] - moved(axis);
      }
      return tree_.metric() == Metric::euclidean ? is_past_a_bisector(gap) : is_past_a_witness(gap);
    };
    bool hidden = is_hidden_from([&](std::size_t axis) { return place[axis]; });
    if (!hidden) return false;
    tree_.for_each_shift({place, place}, tree_.region(node), [&](const double* shift) {
      hidden = hidden && is_hidden_from([&](std::size_t k) { return place[k] + shift[k]; });
    });
    return hidden;
  }

  // Whether the box of `corners_` is farther than some witness, and on its side of their bisector
  // by more than rounding can undo.
  bool is_past_a_bisector(double gap) const {
    const double *low = corners_.data(), *high = low + axes_;
    double farthest = sum_over(axes_, [&](std::size_t axis) {
      return std::max(low[axis] * low[axis], high[axis] * high[axis]);
    });
    if (tree_.has_births()) farthest += 2 * std::sqrt(farthest) * tree_.weight(centre_);
    const double margin = tree_.tolerance() * farthest + 0x1p-1000;
    const double* direction = directions_.data();
    for (const Witness& witness : witnesses_) {
      const auto along = [&](std::size_t axis) {
        return std::min(direction[axis] * low[axis], direction[axis] * high[axis]);
      };
      if (witness.bare < gap && 2 * sum_over(axes_, along) > witness.square + margin) return true;
      direction += axes_;
    }
    return false;
  }

  // The same under the other metrics. What a witness gains along one axis is least at a corner.
  bool is_past_a_witness(double gap) const {
    const double *low = corners_.data(), *high = low + axes_;
    const bool adds = tree_.metric() == Metric::cityblock;
    double farthest = 2 * tree_.weight(centre_), least = 0;
    for (std::size_t axis = 0; axis < axes_; ++axis) {
      farthest += std::max(-low[axis], high[axis]);
      if (!adds) least = std::max({least, low[axis], -high[axis]});
    }
    const double* direction = directions_.data();
    for (const Witness& witness : witnesses_) {
      double gain = adds ? 0 : kNever.key;
      for (std::size_t axis = 0; axis < axes_; ++axis, ++direction) {
        const auto gain_at = [&](double corner) {
          return std::max(std::abs(corner), least) - std::abs(corner - *direction);
        };
        const double own = std::min(gain_at(low[axis]), gain_at(high[axis]));
        gain = adds ? gain + own : std::min(gain, own);
      }
      if (witness.bare < gap && gain > tree_.tolerance() * farthest) return true;
    }
    return false;
  }

  // Returns how many times it measured the leaf.
  std::size_t visit_leaf(Vertex first) {
    PointTree::Keys keys, from_witness;
    std::uint32_t open = tree_.measure(centre_, first, limit_, keys, true);
    if (centre_ - first < kPointsPerBlock) open &= ~(1u << (centre_ - first));
    if (tree_.has_births()) {
      for_each_bit(open, [&](Vertex bit) {
        open ^= std::uint32_t{tree_.birth(first + bit) > born_} << bit;
      });
    }
    std::size_t index = 0;
    for (; open != 0; ++index) {
      if (index == witnesses_.size()) {
        auto nearest = static_cast<Vertex>(std::countr_zero(open));
        for_each_bit(open,
                     [&](Vertex bit) { nearest = keys[bit] < keys[nearest] ? bit : nearest; });
        add_witness(first + nearest, keys[nearest]);
      }
      const Witness witness = witnesses_[index];
      if (witness.vertex - first < kPointsPerBlock) open &= ~(1u << (witness.vertex - first));
      tree_.measure(witness.vertex, first, 0, from_witness, true);
      const auto [below, tied] = best_kernels().compare_blocks(from_witness, witness.bare, keys);
      for_each_bit((open &= ~below) & tied, [&](Vertex bit) {
        const Link link = link_to(first + bit, keys[bit]);
        const double across = tree_.raised(witness.vertex, first + bit, from_witness[bit]);
        if (tree_.precedes(link_to(witness.vertex, witness.bare), link) &&
            tree_.precedes(link_between(witness.vertex, first + bit, across), link)) {
          open ^= 1u << bit;
        }
      });
    }
    return index + 1;
  }

  const Neighbours& neighbours_;
  const PointTree& tree_;
  std::size_t axes_;
  double limit_;
  const Pool& pool_;
  Vertex centre_ = 0;
  double born_ = 0;
  double nearest_ = 0;  // The bare key of the nearest witness.
  std::vector<Witness> witnesses_;
  std::vector<double> directions_;  // From the centre to each witness.
  std::vector<double> corners_;     // Of a box, as seen from the centre.
};

// The same search on a screen. The nearest point that is not yet ruled out is the next witness.
class ScreenedLuneSearch {
 public:
  ScreenedLuneSearch(const Neighbours& neighbours, double limit, const Pool& pool)
      : tree_(neighbours.tree()),
        screen_(*neighbours.screen()),
        limit_(limit),
        pool_(pool),
        exact_(neighbours, limit, pool),
        open_(screen_.stride()),
        firsts_(screen_.stride() / kPointsPerBlock) {}

  void add_edges_of(Vertex centre, Array<Link>& links) {
    const std::size_t before = links.size();
    if (screen_edges_of(centre, links)) return;
    links.resize(before);
    exact_.add_edges_of(centre, links);
  }

 private:
  // False if it measures so many edges in vain, as it does among ties, that the tree is quicker.
  bool screen_edges_of(Vertex centre, Array<Link>& links) {
    const Level *row = screen_.row(centre), last = screen_.most_level(limit_);
    std::copy_n(row, open_.size(), open_.begin());
    std::size_t blocks = firsts_.size(), witnesses = 0, in_vain = 0;
    for (Vertex block = 0; block < blocks; ++block) firsts_[block] = block * kPointsPerBlock;
    for (Vertex witness = centre; in_vain <= firsts_.size(); ++witnesses) {
      witness = best_kernels().strike_in_blocks(open_.data(), screen_.row(witness), row[witness],
                                                Screen::kDoubt, firsts_.data(), blocks);
      if (witness == kNone || row[witness] > last) break;
      if (firsts_[0] > centre && !tree_.has_births()) break;
      open_[witness] = kTopLevel;
      if (std::pair(tree_.birth(witness), witness) > std::pair(tree_.birth(centre), centre))
        continue;
      if (screen_.sure_lune_vertex(edge_between(witness, centre)) != kNone) continue;
      const Link link = tree_.link(centre, witness);
      if (link.key <= limit_ && screen_.measured_lune_vertex(link) == kNone) {
        links.push_back(link);
      } else {
        ++in_vain;
      }
    }
    pool_.charge(witnesses * (50 + open_.size() / 16));
    return in_vain <= firsts_.size();
  }

  const PointTree& tree_;
  const Screen& screen_;
  double limit_;
  const Pool& pool_;
  LuneSearch exact_;
  Array<Level> open_;     // The levels from the centre, or kTopLevel where a point is ruled out.
  Array<Vertex> firsts_;  // Of the blocks that have a point left.
};

}  // namespace

void sort_links(Array<Link>& links, const Space& space, const Pool& pool) {
  const auto bare = [&](Link link) {
    return space.has_births() ? order_of(space.bare_key(link.low, link.high)) : 0;
  };
  sort_by_keys(
      std::span(links), Array<Link>(links.size()).data(), pool,
      [](Link link) { return order_of(link.key); }, bare,
      [](Link link) { return paired(link.high, link.low); });
}

Array<Link> in_order(std::span<Padded<Array<Link>>> found, const Space& space, const Pool& pool) {
  Array<Link> links = std::move(found[0].value);
  for (auto& [more] : found.subspan(1)) {
    links.insert(links.end(), more.begin(), more.end());
    release(more);
  }
  sort_links(links, space, pool);
  DORY_INVARIANT(std::ranges::adjacent_find(links, std::not_fn(space.order())) == links.end());
  return links;
}

Skeleton find_skeleton(const Neighbours& neighbours, double limit, Pool& pool) {
  const std::size_t count = neighbours.tree().count();
  std::vector<Padded<Array<Link>>> found(pool.threads());
  pool.for_ranges(count, 128, [&](Range range, std::size_t thread) {
    const auto search_with = [&](auto search) {
      for (auto vertex = static_cast<Vertex>(range.begin); vertex < range.end; ++vertex) {
        search.add_edges_of(vertex, found[thread].value);
      }
    };
    neighbours.screen() ? search_with(ScreenedLuneSearch(neighbours, limit, pool))
                        : search_with(LuneSearch(neighbours, limit, pool));
    pool.report(range.end, count);
  });
  const Array<Link> links = in_order(found, neighbours.tree(), pool);

  Skeleton skeleton;
  skeleton.tree.reserve(count);
  skeleton.births.reserve(links.size() - std::min(links.size(), count - 1));
  Components components(count);
  for (const Link link : links) {
    (components.join({link.low, link.high}) ? skeleton.tree : skeleton.births).push_back(link);
  }
  return skeleton;
}

}  // namespace dory::loops
