// The loops of a lune, as a flag complex of its own.
//
// The lune is grown from the star of one vertex, which is a cone and has no loop. A further vertex
// adds a loop only if its link, its neighbours so far, falls into parts. Such a vertex waits until
// no other can be added.
#pragma once

#include <span>

#include "lunes/vertex_set.hpp"

namespace dory {

class LuneLoops {
 public:
  static constexpr std::size_t kCell = 32;  // Consecutive vertices.

  // Most lunes are cones, which have one component and no loop. Where neighbours have near
  // numbers, edges between the same two cells have much the same lune, and often the same hub.
  Hub hub_of(const BitMatrix& matrix, Edge edge) {
    const std::size_t cells = 64 * matrix.words() / kCell;
    if (hubs_.size() < cells * cells) {
      hubs_.resize(cells * cells, 0);
      spare_.resize(4 * matrix.words());
    }
    Vertex& latest = hubs_[edge.low / kCell * cells + edge.high / kCell];
    const Hub found =
        lune_hub_(matrix.row(0), matrix.words(), edge.low, edge.high, latest, spare_.data());
    latest = found.hub;
    return found;
  }

  // Calls take(loop) with the edges of loops that span the lune's homology. Some may be filled.
  // `centre` is any vertex of the lune, and best a hub.
  template <class Take>
  void for_each_loop(const BitMatrix& matrix, Edge edge, Vertex centre, const Take& take) {
    matrix_ = &matrix;
    const Word *a = matrix.row(edge.low), *b = matrix.row(edge.high);
    lune_.assign(matrix.words(), [=](std::size_t word) { return a[word] & b[word]; });
    missed_.assign(lune_, Strangers(matrix, centre));
    inside_.assign(matrix.words(), 0);
    reached_.resize(matrix.words());
    parent_.resize(64 * matrix.words());
    stars_.clear();
    add_star(lune_, centre);
    for (Vertex vertex; (vertex = grow()) != kNone; drop_inside()) {
      take_link(vertex);
      const Vertex first = link_.middle();
      for (missed_.assign(link_, Strangers(matrix, first)); !spread();) {
        const Vertex other = missed_.middle();
        missed_.assign(missed_, Strangers(matrix, other));
        loop_.assign({edge_between(vertex, first), edge_between(vertex, other)});
        add_path_to_root(first);
        add_path_to_root(other);
        take(std::span<const Edge>(loop_));
      }
      add(vertex, first);
    }
  }

 private:
  // Masks for a VertexSet: the vertices that are joined to one, and the others that are not.
  struct Neighbours {
    Neighbours(const BitMatrix& matrix, Vertex vertex) : row(matrix.row(vertex)) {}
    Word operator()(std::size_t word) const { return row[word]; }
    const Word* row;
  };
  struct Strangers {
    Strangers(const BitMatrix& matrix, Vertex vertex)
        : row(matrix.row(vertex)), own_word(vertex / 64), own(Word{1} << vertex % 64) {}
    Word operator()(std::size_t word) const {
      return ~(row[word] | (own & -Word{word == own_word}));
    }
    const Word* row;
    std::size_t own_word;
    Word own;
  };

  static bool has_bit(const Word* row, Vertex vertex) {
    return row[vertex / 64] >> vertex % 64 & 1;
  }

  // Adds vertices until one would add a loop, and returns that one, or kNone once all are added.
  Vertex grow() {
    for (bool has_grown = true; !outside_.empty();) {
      if (!has_grown) add_star(outside_, find_hub(outside_, outside_.middle()));
      has_grown = false;
      Vertex waiting = kNone;
      outside_.for_each_outside(inside_.data(), [&](Vertex vertex) {
        take_link(vertex);
        if (link_.empty()) return;
        const Vertex hub = find_hub(link_, link_.middle());
        const bool is_cone = missed_.empty();
        if (!is_cone && !spread()) return void(waiting = vertex);
        add(vertex, hub);
        if (is_cone) add_dominated(hub);
        has_grown = true;
      });
      drop_inside();
      if (!has_grown && waiting != kNone) return waiting;
    }
    return kNone;
  }

  // A vertex of the set that is joined to much of it, and to all of it if any is. Each try is
  // joined to a vertex that each earlier try missed. Leaves in `missed_` what the last one misses.
  Vertex find_hub(const VertexSet& set, Vertex hub) {
    for (const VertexSet* from = &set;; from = &candidates_, hub = candidates_.middle()) {
      missed_.assign(set, Strangers(*matrix_, hub));
      if (missed_.empty()) return hub;
      candidates_.assign(*from, Neighbours(*matrix_, missed_.middle()));
      if (candidates_.empty()) return hub;
    }
  }

  // Starts a component. Takes `missed_` as `find_hub` left it.
  void add_star(const VertexSet& set, Vertex centre) {
    const Strangers strangers(*matrix_, centre);
    for (const auto [bits, word] : set.pieces()) inside_[word] |= bits & ~strangers(word);
    stars_.push_back(centre);
    std::swap(outside_, missed_);
  }

  // The root is the centre of the component's star. Only the vertices beyond a star have a parent.
  void add_path_to_root(Vertex vertex) {
    while (std::ranges::find(stars_, vertex) == stars_.end()) {
      const auto is_joined = [&](Vertex centre) { return has_bit(matrix_->row(centre), vertex); };
      const auto star = std::ranges::find_if(stars_, is_joined);
      const Vertex next = star != stars_.end() ? *star : parent_[vertex];
      loop_.push_back(edge_between(vertex, next));
      vertex = next;
    }
  }

  // Adds every vertex whose link is a cone on the hub. That takes a few words for each.
  void add_dominated(Vertex hub) {
    const Word *inside = inside_.data(), *row = matrix_->row(hub);
    candidates_.assign(outside_, [=](std::size_t word) { return row[word] & ~inside[word]; });
    if (candidates_.empty()) return;
    const Strangers strangers(*matrix_, hub);
    missed_.assign(lune_, [=](std::size_t word) { return inside[word] & strangers(word); });
    candidates_.for_each_outside(inside, [&](Vertex vertex) {
      if (!missed_.meets(matrix_->row(vertex))) add(vertex, hub);
    });
  }

  void add(Vertex vertex, Vertex parent) {
    inside_[vertex / 64] |= Word{1} << vertex % 64;
    parent_[vertex] = parent;
  }

  void drop_inside() {
    outside_.assign(outside_,
                    [inside = inside_.data()](std::size_t word) { return ~inside[word]; });
  }

  void take_link(Vertex vertex) {
    const Word *inside = inside_.data(), *row = matrix_->row(vertex);
    link_.assign(lune_, [=](std::size_t word) { return inside[word] & row[word]; });
  }

  // Removes from `missed_` all that is connected to the rest of the link. True if none is left.
  bool spread() {
    Word* reached = reached_.data();
    for (const auto [bits, word] : link_.pieces()) reached[word] = bits;
    for (const auto [bits, word] : missed_.pieces()) reached[word] ^= bits;
    for (bool has_spread = true; has_spread && !missed_.empty();) {
      has_spread = false;
      missed_.for_each_outside(reached, [&](Vertex vertex) {
        const Word* row = matrix_->row(vertex);
        const auto is_joined = [&](VertexSet::Piece piece) {
          return (reached[piece.word] & row[piece.word]) != 0;
        };
        if (std::ranges::none_of(link_.pieces(), is_joined)) return;
        reached[vertex / 64] |= Word{1} << vertex % 64;
        for (const auto [bits, word] : missed_.pieces()) reached[word] |= bits & row[word];
        has_spread = true;
      });
      missed_.assign(missed_, [=](std::size_t word) { return ~reached[word]; });
    }
    return missed_.empty();
  }

  const BitMatrix* matrix_ = nullptr;
  VertexSet lune_, outside_, link_, missed_, candidates_;
  Array<Word> inside_, reached_;  // Whole rows.
  Array<Word> spare_;
  Array<Vertex> hubs_;  // By the cells of an edge's ends, the latest such lune's hub.
  decltype(Kernels::lune_hub) lune_hub_ = best_kernels().lune_hub;
  Array<Vertex> stars_, parent_;
  Array<Edge> loop_;
};

}  // namespace dory
