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
    bits_.assign(vertices * words_, 0);
  }

  std::size_t words() const { return words_; }
  const Word* row(Vertex vertex) const { return bits_.data() + vertex * words_; }

  // Starts loading the rows of both ends. Short rows are in the cache already.
  void prefetch(Edge edge) const {
    if (words_ <= 24) return;
    for (std::size_t word = 0; word < words_; word += 8) {
      memory::prefetch(row(edge.low) + word);
      memory::prefetch(row(edge.high) + word);
    }
  }

  void add(Edge edge) {
    bits_[edge.low * words_ + edge.high / 64] |= Word{1} << edge.high % 64;
    bits_[edge.high * words_ + edge.low / 64] |= Word{1} << edge.low % 64;
  }

 private:
  std::size_t words_ = 0;
  Array<Word> bits_;
};

}  // namespace dory
