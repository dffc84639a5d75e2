// The last step of `lune_minima`, which gains nothing from vectors.
#pragma once

#include "kernels/kernels.hpp"

namespace dory {

// Of ascending lune vertices, the first being the least, keeps those with no lower neighbour.
inline std::size_t keep_minima(const Word* matrix, std::size_t words, const Word* row_a,
                               const Word* row_b, Vertex* vertices, std::size_t count) {
  if (count <= 1) return count;
  std::size_t kept = 1;
  for (std::size_t index = 1; index < count; ++index) {
    const Vertex vertex = vertices[index];
    const Word* row = matrix + vertex * words;
    std::size_t word = vertex / 64;
    Word lower = row_a[word] & row_b[word] & row[word] & ((Word{1} << vertex % 64) - 1);
    while (lower == 0 && word-- > vertices[0] / 64) lower = row_a[word] & row_b[word] & row[word];
    if (lower == 0) vertices[kept++] = vertex;
  }
  return kept;
}

}  // namespace dory
