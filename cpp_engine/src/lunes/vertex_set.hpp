// Some vertices of a bit matrix, kept as the words of a row that are not zero.
#pragma once

#include <bit>
#include <span>

#include "graph/bit_matrix.hpp"

namespace dory {

class VertexSet {
 public:
  struct Piece {
    Word bits;
    std::size_t word;

    Vertex lowest() const { return static_cast<Vertex>(64 * word + std::countr_zero(bits)); }
  };

  std::span<const Piece> pieces() const { return {pieces_.data(), size_}; }
  bool empty() const { return size_ == 0; }

  // Searches that start from the middle of a set take fewer steps than those from one end.
  Vertex middle() const { return pieces_[size_ / 2].lowest(); }

  // Takes the vertices in mask(word) for each of `words` words.
  template <class Mask>
  void assign(std::size_t words, const Mask& mask) {
    fill(words, [&](std::size_t word) { return Piece{mask(word), word}; });
  }

  // Takes those of `from`, which may be this set, that are in mask(word).
  template <class Mask>
  void assign(const VertexSet& from, const Mask& mask) {
    fill(from.size_, [&, all = from.pieces_.data()](std::size_t index) {
      return Piece{all[index].bits & mask(all[index].word), all[index].word};
    });
  }

  bool meets(const Word* row) const {
    Word shared = 0;
    for (const auto [bits, word] : pieces()) shared |= bits & row[word];
    return shared != 0;
  }

  // Visits those that are not in `row`, to which the visits may add.
  template <class Visit>
  void for_each_outside(const Word* row, const Visit& visit) const {
    for (Piece left : pieces()) {
      for (; (left.bits &= ~row[left.word]) != 0; left.bits &= left.bits - 1) visit(left.lowest());
    }
  }

 private:
  template <class PieceAt>
  void fill(std::size_t count, const PieceAt& piece_at) {
    if (pieces_.size() < count) pieces_.resize(count);
    Piece* next = pieces_.data();
    for (std::size_t index = 0; index < count; ++index) {
      const Piece piece = piece_at(index);
      *next = piece;
      next += piece.bits != 0;
    }
    size_ = next - pieces_.data();
  }

  Array<Piece> pieces_;
  std::size_t size_ = 0;
};

}  // namespace dory
