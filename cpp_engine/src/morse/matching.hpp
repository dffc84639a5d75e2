// Pairs the simplices that share a longest edge, in every dimension, without visiting them.
//
// They are the edge joined to the cliques of its lune. A set of vertices is grown from the star of
// a pivot, in which a clique without the pivot is paired with the same clique with it. Each further
// vertex brings the cliques of its link, its neighbours so far, which are paired in the same way.
// So the pairs make a tree, and a simplex is left over, or critical, only where a link is empty.
#pragma once

#include <algorithm>
#include <bit>
#include <span>

#include "kernels/kernels.hpp"
#include "support/memory.hpp"
#include "support/pool.hpp"

namespace dory::morse {

// A tree lists its nodes in preorder. A simplex belongs to the node that is reached by going, as
// long as possible, to the last child whose vertex it has. Its facets belong to no later node.
struct Node {
  Vertex vertex;      // kNone at the root.
  Vertex pivot;       // kNone if the node's one simplex, the path to it, is critical.
  std::uint32_t end;  // Where the nodes that are not below this one resume.
};

struct CriticalNode {
  std::uint32_t node, dim;
};

// A `Lune` numbers its vertices in ascending order, and has `words()`, `vertices()` as a set of
// bits, and `row(vertex)`, whose words are the neighbours. The tree depends on the graph and the
// order alone, so any view of a lune gives the same one.
template <class Lune>
class Matcher {
 public:
  // The tree serves homology up to `max_dim`, which is at least 1.
  Matcher(int max_dim, const Pool& pool) : last_depth_(max_dim - 1), pool_(pool) {}

  // The root's pivot is chosen unless `apex` gives it.
  void match(Lune& lune, Vertex apex = kNone) {
    lune_ = &lune;
    words_ = lune.words();
    if (const std::size_t size = (last_depth_ + 2) * kSets * words_; sets_.size() < size) {
      sets_.resize(size);
    }
    nodes_.clear();
    critical_.clear();
    std::copy_n(lune.vertices(), words_, sets_.data());
    grow(kNone, 0, kAnyDepth, apex);
  }

  std::span<const Node> nodes() const { return nodes_; }
  std::span<const CriticalNode> critical() const { return critical_; }

 private:
  static constexpr std::size_t kSets = 4;  // At each depth.
  static constexpr int kAnyDepth = -1;

  // Adds the tree of the first set at `depth`. Given a `reach`, it adds nothing and returns false
  // if that needs a critical simplex, or more levels below this one.
  bool grow(Vertex vertex, std::size_t depth, int reach, Vertex pivot = kNone) {
    Word* const inside = sets_.data() + depth * kSets * words_;
    const Vertex first = next_in(inside, 0);
    if (first == kNone) {
      if (reach == kAnyDepth) add_critical(vertex, depth);
      return reach == kAnyDepth;
    }
    if (depth == last_depth_) return grow_last(vertex, reach, pivot == kNone ? first : pivot);
    const auto node = static_cast<std::uint32_t>(nodes_.size());
    const bool is_cone = pivot == kNone && find_pivot(inside, pivot = first);
    if (!is_cone && reach == 0) return false;
    nodes_.push_back({vertex, pivot, node + 1});
    if (is_cone) return true;
    if (!grow_beyond_star(pivot, depth, reach)) {
      nodes_.resize(node);
      return false;
    }
    nodes_[node].end = static_cast<std::uint32_t>(nodes_.size());
    return true;
  }

  // A vertex waits until its link is a cone, or failing that is built from cones. Only when all are
  // waiting is one let in whatever its link, so nearly every critical simplex is needed.
  bool grow_beyond_star(Vertex pivot, std::size_t depth, int reach) {
    const std::size_t words = words_;
    Word* const inside = sets_.data() + depth * kSets * words;
    Word *const outside = inside + words, *const link = inside + kSets * words;
    Word* const untried[2] = {outside + words, outside + 2 * words};  // By reach.
    const int reaches = reach == 1 || depth + 1 == last_depth_ ? 1 : 2;
    const auto star = lune_->row(pivot);
    flip(inside, pivot);
    for (std::size_t word = 0; word < words; ++word) {
      untried[0][word] = untried[1][word] = outside[word] = inside[word] & ~star[word];
      inside[word] ^= outside[word];
    }
    flip(inside, pivot);

    for (Vertex vertex = 0;;) {
      pool_.checkpoint();
      int tried = 0;
      if (vertex == 0 || (vertex = next_in(untried[0], vertex)) == kNone) {
        vertex = next_in(untried[0], 0);
      }
      if (vertex == kNone && reaches == 2) vertex = next_in(untried[tried = 1], 0);
      if (vertex != kNone) {
        flip(untried[tried], vertex);
      } else {
        if (next_in(outside, 0) == kNone) return true;
        if (reach != kAnyDepth) return false;
        vertex = best_joined(outside, inside);
        tried = kAnyDepth;
      }
      const auto row = lune_->row(vertex);
      for (std::size_t word = 0; word < words; ++word) link[word] = inside[word] & row[word];
      if (!grow(vertex, depth + 1, tried)) continue;
      flip(inside, vertex);
      flip(outside, vertex);
      for (std::size_t word = 0; word < words; ++word) {
        untried[0][word] |= row[word] & outside[word];
        untried[1][word] = (untried[1][word] | row[word]) & outside[word];
      }
    }
  }

  // Below the last depth only critical simplices matter: one for each further component.
  bool grow_last(Vertex vertex, int reach, Vertex pivot) {
    Word* const unreached = sets_.data() + last_depth_ * kSets * words_;
    bool is_whole = take_component(unreached, pivot);
    if (!is_whole && reach != kAnyDepth) return false;
    const auto node = static_cast<std::uint32_t>(nodes_.size());
    nodes_.push_back({vertex, pivot, 0});
    while (!is_whole) {
      const Vertex least = next_in(unreached, 0);
      add_critical(least, last_depth_ + 1);
      is_whole = take_component(unreached, least);
    }
    nodes_[node].end = static_cast<std::uint32_t>(nodes_.size());
    return true;
  }

  void add_critical(Vertex vertex, std::size_t depth) {
    const auto node = static_cast<std::uint32_t>(nodes_.size());
    nodes_.push_back({vertex, kNone, node + 1});
    critical_.push_back({node, static_cast<std::uint32_t>(depth + 1)});
  }

  // Removes the component of `vertex` from a first set. True if that was all of it.
  bool take_component(Word* unreached, Vertex vertex) {
    const std::size_t words = words_;
    Word* const frontier = unreached + words;
    std::fill_n(frontier, words, 0);
    for (flip(unreached, vertex);; flip(frontier, vertex)) {
      const auto row = lune_->row(vertex);
      Word left = 0;
      for (std::size_t word = 0; word < words; ++word) {
        const Word reached = unreached[word] & row[word];
        frontier[word] |= reached;
        left |= unreached[word] ^= reached;
      }
      if (left == 0) return true;
      if ((vertex = next_in(frontier, 0)) == kNone) return false;
    }
  }

  // Moves `pivot` from the lowest vertex of a first set to one that is joined to much of it. True
  // if to all, which it is if any is. Each try is joined to what earlier tries were seen to miss.
  bool find_pivot(Word* set, Vertex& pivot) {
    const std::size_t words = words_;
    Word* const candidates = set + words;
    for (const Word* earlier = set;; earlier = candidates) {
      const Vertex missed = highest_stranger(set, pivot);
      if (missed == kNone) return true;
      const auto row = lune_->row(missed);
      for (std::size_t word = 0; word < words; ++word) candidates[word] = earlier[word] & row[word];
      const Vertex next = next_in(candidates, pivot);
      if (next == kNone) return false;
      pivot = next;
    }
  }

  // The highest other vertex of the set that is not joined to this one, or kNone.
  Vertex highest_stranger(const Word* set, Vertex vertex) {
    const auto row = lune_->row(vertex);
    for (std::size_t word = words_; word-- > 0;) {
      const Word strangers = set[word] & ~(row[word] | Word{word == vertex / 64} << vertex % 64);
      if (strangers != 0) return static_cast<Vertex>(64 * word + std::bit_width(strangers) - 1);
    }
    return kNone;
  }

  // The vertex outside that has the most neighbours inside.
  Vertex best_joined(const Word* outside, const Word* inside) {
    Vertex best = kNone;
    int most = -1;
    for (Vertex vertex = next_in(outside, 0); vertex != kNone; vertex = after(outside, vertex)) {
      const auto row = lune_->row(vertex);
      int count = 0;
      for (std::size_t word = 0; word < words_; ++word) {
        count += std::popcount(inside[word] & row[word]);
      }
      if (count > most) most = count, best = vertex;
    }
    return best;
  }

  // The lowest vertex of the set from `from` up, or kNone.
  Vertex next_in(const Word* set, Vertex from) const {
    Word mask = ~Word{0} << from % 64;
    for (std::size_t word = from / 64; word < words_; ++word, mask = ~Word{0}) {
      const Word bits = set[word] & mask;
      if (bits != 0) return static_cast<Vertex>(64 * word + std::countr_zero(bits));
    }
    return kNone;
  }

  Vertex after(const Word* set, Vertex vertex) const { return next_in(set, vertex + 1); }

  static void flip(Word* set, Vertex vertex) { set[vertex / 64] ^= Word{1} << vertex % 64; }

  std::size_t last_depth_;
  const Pool& pool_;
  Lune* lune_ = nullptr;
  std::size_t words_ = 0;
  Array<Word> sets_;
  Array<Node> nodes_;
  Array<CriticalNode> critical_;
};

}  // namespace dory::morse
