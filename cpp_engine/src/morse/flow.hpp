// The boundary of a critical simplex, written in critical simplices.
//
// A simplex that is paired with a cofacet is replaced by that cofacet's other facets, which leaves
// the class of the chain as it was. One that is paired with a facet is dropped. The chain is worked
// from its longest edge down, so equal simplices meet, and cancel, before they are replaced.
#pragma once

#include "morse/lune_views.hpp"
#include "morse/matching.hpp"
#include "reduction/radix_heap.hpp"
#include "support/field.hpp"

namespace dory::morse {

// A critical simplex is the rank of its longest edge, then its node in that edge's tree.
using Cell = PairedIndex;

// Grows trees again on demand, and keeps the latest.
class Trees {
 public:
  Trees(const Ranks& ranks, std::span<const Vertex> apex, int max_dim, const Pool& pool)
      : apex_(apex), lune_(ranks), matcher_(max_dim, pool) {}

  // Valid until the next call.
  const Node* operator[](Rank edge) {
    if (slots_.empty() || nodes_.size() > kMostNodes) {
      slots_.assign(std::bit_ceil(std::min(apex_.size(), kMostSlots)), {kNone, 0});
      nodes_.clear();
    }
    Slot& slot = slots_[edge & (slots_.size() - 1)];
    if (slot.edge != edge) {
      slot = {edge, static_cast<std::uint32_t>(nodes_.size())};
      lune_.assign(edge);
      matcher_.match(lune_, lune_.number_of(apex_[edge]));
      for (const Node node : matcher_.nodes()) {
        nodes_.push_back({lune_.name(node.vertex), lune_.name(node.pivot), node.end});
      }
      ++grown;
    }
    return &nodes_[slot.root];
  }

  std::size_t grown = 0;

 private:
  static constexpr std::size_t kMostSlots = 1 << 16, kMostNodes = 1 << 17;

  struct Slot {
    Rank edge;
    std::uint32_t root;
  };

  std::span<const Vertex> apex_;
  ListedLune lune_;
  Matcher<ListedLune> matcher_;
  Array<Slot> slots_;
  Array<Node> nodes_;
};

class Flow {
 public:
  Flow(const Ranks& ranks, std::span<const Vertex> apex, int max_dim, Field field, const Pool& pool)
      : trees(ranks, apex, max_dim, pool), ranks_(ranks), apex_(apex), field_(field), pool_(pool) {}

  // For each critical simplex of dimension `dim` + 1 at this edge, calls begin(cell), and then
  // take(cell, coefficient) for its boundary from rank `floor` up, the last first.
  template <class Begin, class Take>
  void for_each_boundary(Rank edge, std::size_t dim, Rank floor, const Begin& begin,
                         const Take& take) {
    size_ = dim + 1;
    floor_ = floor;
    sources_.clear();
    cofacet_ = {ranks_.graph.edges[edge].low, ranks_.graph.edges[edge].high};
    list_sources(trees[edge], 0);
    for (auto source = sources_.begin(); source != sources_.end(); source += size_ + 2) {
      begin(paired(edge, *source));
      simplices_.clear();
      heap_.clear();
      cofacet_.assign(source + 1, source + size_ + 2);
      std::ranges::sort(cofacet_);
      add_facets(edge, 1, kNone, true);
      lower(edge, take);
      while (heap_.has_front()) lower(backwards(primary(heap_.front())), take);
    }
  }

  Trees trees;
  std::size_t steps = 0;

 private:
  // A simplex at the edge in hand.
  struct Held {
    std::uint32_t node, simplex;
  };

  // The heap gives the least first, so it holds the ranks backwards.
  static Rank backwards(Rank rank) { return kNone - rank; }

  // A simplex is a place in `simplices_`: its coefficient, then its vertices in ascending order.
  std::uint32_t& coefficient(std::uint32_t simplex) { return simplices_[simplex]; }
  std::span<const Vertex> vertices(std::uint32_t simplex) const {
    return {&simplices_[simplex + 1], size_};
  }

  bool has(std::uint32_t simplex, Vertex vertex) const {
    bool is_there = false;
    for (const Vertex each : vertices(simplex)) is_there |= each == vertex;
    return is_there;
  }

  // `cofacet_` holds the path to the node.
  void list_sources(const Node* tree, std::uint32_t node) {
    if (cofacet_.size() == size_ + 1) {
      if (tree[node].pivot != kNone) return;
      sources_.push_back(node);
      sources_.insert(sources_.end(), cofacet_.begin(), cofacet_.end());
      return;
    }
    for (std::uint32_t child = node + 1; child < tree[node].end; child = tree[child].end) {
      cofacet_.push_back(tree[child].vertex);
      list_sources(tree, child);
      cofacet_.pop_back();
    }
  }

  // Leaves no simplex with this longest edge.
  template <class Take>
  void lower(Rank edge, const Take& take) {
    tree_ = nullptr;
    while (heap_.front_has_more()) arrived_.push_back(secondary(heap_.pop()));
    const auto is_earlier = [&](Held one, Held other) {
      if (one.node != other.node) return one.node < other.node;
      return std::ranges::lexicographical_compare(vertices(one.simplex), vertices(other.simplex));
    };
    const auto pop = [&] {
      std::ranges::pop_heap(held_, is_earlier);
      const Held last = held_.back();
      held_.pop_back();
      return last;
    };
    // Until it is known not to cancel, a simplex is filed under no node.
    for (;;) {
      for (const std::uint32_t simplex : arrived_) {
        held_.push_back({kNone, simplex});
        std::ranges::push_heap(held_, is_earlier);
      }
      arrived_.clear();
      if (held_.empty()) return;
      pool_.checkpoint();
      Held last = pop();
      while (!held_.empty() && !is_earlier(held_.front(), last)) {
        coefficient(last.simplex) =
            field_.add(coefficient(last.simplex), coefficient(pop().simplex));
      }
      if (coefficient(last.simplex) == 0) continue;
      if (last.node == kNone) {
        last.node = node_of(edge, last.simplex);
        if (!held_.empty() && !is_earlier(held_.front(), last)) {
          held_.push_back(last);
          std::ranges::push_heap(held_, is_earlier);
          continue;
        }
      }
      const Vertex pivot = last.node == 0 ? apex_[edge] : tree_[last.node].pivot;
      if (pivot == kNone) {
        take(paired(edge, last.node), coefficient(last.simplex));
      } else if (!has(last.simplex, pivot)) {
        replace(edge, last, pivot);
      }
    }
  }

  // Most simplices are in the star of the apex, which takes no tree to see.
  std::uint32_t node_of(Rank edge, std::uint32_t simplex) {
    if (tree_ == nullptr) {
      const auto [a, b] = ranks_.graph.edges[edge];
      const auto is_in_star = [&](Vertex v) {
        return v == a || v == b || ranks_(apex_[edge], v) < edge;
      };
      if (std::ranges::all_of(vertices(simplex), is_in_star)) return 0;
      tree_ = trees[edge];
    }
    std::uint32_t node = 0;
    for (std::size_t depth = 2; depth < size_; ++depth) {
      const std::uint32_t parent = node;
      for (auto child = parent + 1; child < tree_[parent].end; child = tree_[child].end) {
        if (has(simplex, tree_[child].vertex)) node = child;
      }
      if (node == parent) break;
    }
    return node;
  }

  void replace(Rank edge, Held held, Vertex pivot) {
    ++steps;
    const auto own = vertices(held.simplex);
    const std::size_t place = std::ranges::lower_bound(own, pivot) - own.begin();
    cofacet_.assign(own.begin(), own.end());
    cofacet_.insert(cofacet_.begin() + place, pivot);
    const std::uint32_t value = coefficient(held.simplex);
    add_facets(edge, place % 2 == 0 ? field_.negate(value) : value, pivot, held.node != 0);
  }

  // Adds `value` times the boundary of `cofacet_`, except the facet without the vertex `kept`, and
  // those with the edge unless they are wanted.
  void add_facets(Rank edge, std::uint32_t value, Vertex kept, bool with_edge) {
    const auto [a, b] = ranks_.graph.edges[edge];
    Rank without_a = 0, without_b = 0;
    for (std::size_t place = 0; place <= size_; ++place) {
      const Vertex vertex = cofacet_[place];
      if (vertex == a || vertex == b) continue;
      Rank shared = 0;
      for (const Vertex other : std::span(cofacet_).first(place)) {
        if (other != a && other != b) shared = std::max(shared, ranks_(vertex, other));
      }
      without_a = std::max({without_a, shared, ranks_(b, vertex)});
      without_b = std::max({without_b, shared, ranks_(a, vertex)});
    }
    for (std::size_t place = 0; place <= size_; ++place, value = field_.negate(value)) {
      const Vertex vertex = cofacet_[place];
      const Rank longest = vertex == a ? without_a : vertex == b ? without_b : edge;
      if (vertex == kept || longest < floor_ || (longest == edge && !with_edge)) continue;
      const Vertex apex = apex_[longest];
      if (apex != vertex && std::ranges::count(cofacet_, apex) != 0) continue;
      if (simplices_.size() > kNone) throw TooLarge("a boundary passes 2147483647 vertices");
      const auto simplex = static_cast<std::uint32_t>(simplices_.size());
      simplices_.push_back(value);
      for (const Vertex other : cofacet_) {
        if (other != vertex) simplices_.push_back(other);
      }
      if (longest == edge) {
        arrived_.push_back(simplex);
      } else {
        heap_.push(paired(backwards(longest), simplex));
      }
    }
  }

  const Ranks& ranks_;
  std::span<const Vertex> apex_;
  Field field_;
  const Pool& pool_;
  std::size_t size_ = 0;  // The vertices in each simplex of the chain.
  Rank floor_ = 0;
  const Node* tree_ = nullptr;    // Of the edge in hand, once it is needed.
  Array<std::uint32_t> sources_;  // For each critical simplex, its node and then its vertices.
  Array<std::uint32_t> simplices_, arrived_;
  Array<Vertex> cofacet_;
  RadixHeap<PairedIndex> heap_;
  Array<Held> held_;
};

}  // namespace dory::morse
