// The loops of a lune, as a flag complex of its own.
//
// The lune is grown from the star of one vertex, which is a cone and has no loop. A further vertex
// adds a loop only if its link, its neighbours so far, falls into parts. Such a vertex waits until
// no other can be added.
#pragma once

#include <bit>
#include <span>

#include "graph/bit_matrix.hpp"

namespace dory {

class LuneLoops {
 public:
  // False only if the lune of `edge` has no loop.
  bool may_have_loop(const BitMatrix& matrix, Edge edge) {
    start(matrix, edge);
    return grow([](Vertex, Vertex) {}) != kNone;
  }

  // Calls take(loop) with the edges of loops that span the lune's homology. Some may be filled.
  template <class Take>
  void for_each_loop(const BitMatrix& matrix, Edge edge, const Take& take) {
    start(matrix, edge);
    parent_.resize(64 * matrix.words());
    const auto attach = [&](Vertex vertex, Vertex parent) { parent_[vertex] = parent; };
    for (Vertex vertex; (vertex = grow(attach)) != kNone;) {
      const Vertex first = take_link(vertex);
      for (take_part(first); !is_empty(link_);) {
        const Vertex other = lowest(link_);
        take_part(other);
        loop_.assign({edge_between(vertex, first), edge_between(vertex, other)});
        for (Vertex end : {first, other}) {
          for (; parent_[end] != end; end = parent_[end])
            loop_.push_back(edge_between(end, parent_[end]));
        }
        take(std::span<const Edge>(loop_));
      }
      attach(vertex, first);
      move_inside(vertex);
    }
  }

 private:
  // A set of the lune's vertices: a word for each word of a row in which the lune has any.
  using Set = Array<Word>;

  void start(const BitMatrix& matrix, Edge edge) {
    matrix_ = &matrix;
    if (words_.size() < matrix.words()) {
      words_.resize(matrix.words());
      for (Set* set : {&inside_, &outside_, &link_, &frontier_}) set->resize(matrix.words());
    }
    const Word *a = matrix.row(edge.low), *b = matrix.row(edge.high);
    std::size_t size = 0;
    for (std::uint32_t word = 0; word < matrix.words(); ++word) {
      words_[size] = word;
      inside_[size] = 0;
      size += (outside_[size] = a[word] & b[word]) != 0;
    }
    size_ = size;
  }

  // Adds vertices until one would add a loop, and returns that one, or kNone once all are added.
  // Calls attach(vertex, neighbour) for each; a component's first vertex is its own neighbour.
  template <class Attach>
  Vertex grow(const Attach& attach) {
    for (bool has_grown = !is_empty(inside_); !is_empty(outside_);) {
      if (!has_grown) add_star(central_vertex(), attach);
      has_grown = false;
      Vertex waiting = kNone;
      for (std::size_t index = 0; index < size_; ++index) {
        for (Word left = outside_[index]; left != 0; left &= left - 1) {
          const Vertex vertex = vertex_at(index, left), first = take_link(vertex);
          if (first == kNone) continue;
          if (!take_part(first)) {
            waiting = vertex;
            continue;
          }
          attach(vertex, first);
          inside_[index] ^= left & -left;
          outside_[index] ^= left & -left;
          has_grown = true;
        }
      }
      if (!has_grown && waiting != kNone) return waiting;
    }
    return kNone;
  }

  // One whose star holds much of what is outside, and all of it if any does. Each try is joined to
  // all the vertices that earlier tries were seen to miss.
  Vertex central_vertex() {
    const std::size_t size = size_;
    Set& candidates = link_;
    std::copy_n(outside_.begin(), size, candidates.begin());
    for (Vertex centre = lowest(candidates);;) {
      const Vertex missed = highest_stranger(centre);
      if (missed == kNone) return centre;
      const Word* row = matrix_->row(missed);
      for (std::size_t index = 0; index < size; ++index) candidates[index] &= row[words_[index]];
      const Vertex next = lowest(candidates);
      if (next == kNone) return centre;
      centre = next;
    }
  }

  // The highest other vertex outside that is not joined to this one, or kNone.
  Vertex highest_stranger(Vertex vertex) const {
    const Word* row = matrix_->row(vertex);
    for (std::size_t index = size_; index-- > 0;) {
      const Word own = Word{words_[index] == vertex / 64} << vertex % 64;
      const Word strangers = outside_[index] & ~(row[words_[index]] | own);
      if (strangers != 0) return vertex_at(index, std::bit_floor(strangers));
    }
    return kNone;
  }

  template <class Attach>
  void add_star(Vertex centre, const Attach& attach) {
    attach(centre, centre);
    move_inside(centre);
    const Word* row = matrix_->row(centre);
    for (std::size_t index = 0; index < size_; ++index) {
      const Word joined = outside_[index] & row[words_[index]];
      inside_[index] ^= joined;
      outside_[index] ^= joined;
      for (Word left = joined; left != 0; left &= left - 1) attach(vertex_at(index, left), centre);
    }
  }

  // Fills `link_`, and returns its lowest vertex or kNone.
  Vertex take_link(Vertex vertex) {
    const Word* row = matrix_->row(vertex);
    for (std::size_t index = 0, size = size_; index < size; ++index) {
      link_[index] = inside_[index] & row[words_[index]];
      frontier_[index] = 0;
    }
    return lowest(link_);
  }

  // Removes from `link_` the part that holds its lowest vertex. True if that was all of it.
  bool take_part(Vertex vertex) {
    const std::size_t size = size_;
    for (Set* from = &link_; vertex != kNone; from = &frontier_, vertex = lowest(frontier_)) {
      drop_lowest(*from);
      const Word* row = matrix_->row(vertex);
      Word unreached = 0;
      for (std::size_t index = 0; index < size; ++index) {
        const Word reached = link_[index] & row[words_[index]];
        frontier_[index] |= reached;
        unreached |= link_[index] ^= reached;
      }
      if (unreached == 0) return true;
    }
    return false;
  }

  void move_inside(Vertex vertex) {
    const std::size_t index = std::find(words_.begin(), words_.end(), vertex / 64) - words_.begin();
    inside_[index] ^= Word{1} << vertex % 64;
    outside_[index] ^= Word{1} << vertex % 64;
  }

  Vertex vertex_at(std::size_t index, Word bits) const {
    return words_[index] * 64 + static_cast<Vertex>(std::countr_zero(bits));
  }

  Vertex lowest(const Set& set) const {
    for (std::size_t index = 0; index < size_; ++index) {
      if (set[index] != 0) return vertex_at(index, set[index]);
    }
    return kNone;
  }

  bool is_empty(const Set& set) const { return lowest(set) == kNone; }

  static void drop_lowest(Set& set) {
    Word& word = *std::ranges::find_if(set, std::identity());
    word &= word - 1;
  }

  const BitMatrix* matrix_ = nullptr;
  Array<std::uint32_t> words_;
  std::size_t size_ = 0;
  Set inside_, outside_, link_, frontier_;
  Array<Vertex> parent_;
  Array<Edge> loop_;
};

}  // namespace dory
