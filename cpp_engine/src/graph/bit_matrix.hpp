// A graph's adjacency matrix, one bit an entry.
#pragma once

#include "kernels/kernels.hpp"
#include "support/memory.hpp"

namespace dory {

class BitMatrix {
 public:
  // Leaves a graph of this many vertices and no edge.
  void reset(std::size_t vertices) {
    words_ = words_for(vertices);
    bits_.assign(vertices * words_ + kWordsPerLine, 0);
    const auto address = reinterpret_cast<std::uintptr_t>(bits_.data());
    first_ = -(address / sizeof(Word)) % kWordsPerLine;
  }

  std::size_t words() const { return words_; }
  const Word* row(Vertex vertex) const { return bits_.data() + first_ + vertex * words_; }

  void add(Edge edge) {
    Word* rows = bits_.data() + first_;
    rows[edge.low * words_ + edge.high / 64] |= Word{1} << edge.high % 64;
    rows[edge.high * words_ + edge.low / 64] |= Word{1} << edge.low % 64;
  }

 private:
  static constexpr std::size_t kWordsPerLine = 8;

  std::size_t words_ = 0, first_ = 0;  // The first row starts a cache line.
  Array<Word> bits_;
};

}  // namespace dory
