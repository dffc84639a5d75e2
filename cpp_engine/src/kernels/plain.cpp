#include <algorithm>
#include <bit>

#include "kernels/kernels.hpp"
#include "kernels/lower_neighbour.hpp"

namespace dory {
namespace {

std::uint32_t distances_to_block(const double* point, const double* block, std::size_t axes,
                                 double limit, double* squares) {
  double sums[kPointsPerBlock] = {};
  for (std::size_t axis = 0; axis < axes; ++axis) {
    for (std::size_t index = 0; index < kPointsPerBlock; ++index) {
      const double gap = block[axis * kPointsPerBlock + index] - point[axis];
      sums[index] += gap * gap;
    }
  }
  std::uint32_t near = 0;
  for (std::size_t index = 0; index < kPointsPerBlock; ++index) {
    squares[index] = sums[index];
    near |= std::uint32_t{sums[index] <= limit} << index;
  }
  return near;
}

std::uint32_t near_box(const double* block, const double* box, std::size_t axes, double limit) {
  std::uint32_t near = 0;
  for (std::size_t index = 0; index < kPointsPerBlock; ++index) {
    double sum = 0;
    for (std::size_t axis = 0; axis < axes; ++axis) {
      const double value = block[axis * kPointsPerBlock + index];
      const double gap = value - std::clamp(value, box[axis], box[axes + axis]);
      sum += gap * gap;
    }
    near |= std::uint32_t{sum <= limit} << index;
  }
  return near;
}

// A neighbour of a lune vertex that was visited earlier is no minimum, and needs no visit.
std::size_t lune_minima(const Word* matrix, std::size_t words, Vertex a, Vertex b, Vertex* minima) {
  const Word *row_a = matrix + a * words, *row_b = matrix + b * words;
  std::size_t visited = 0;
  for (std::size_t word = 0; word < words; ++word) {
    Word left = row_a[word] & row_b[word];
    for (std::size_t index = 0; left != 0 && index < visited; ++index) {
      left &= ~matrix[minima[index] * words + word];
    }
    while (left != 0) {
      const auto vertex = static_cast<Vertex>(word * 64 + std::countr_zero(left));
      minima[visited++] = vertex;
      left &= (left - 1) & ~matrix[vertex * words + word];
    }
  }
  return keep_minima(matrix, words, row_a, row_b, minima, visited);
}

std::size_t count_shared(const Word* first, const Word* second, std::size_t words) {
  std::size_t count = 0;
  for (std::size_t word = 0; word < words; ++word)
    count += std::popcount(first[word] & second[word]);
  return count;
}

std::size_t below_in_all(const Rank* first, const Rank* second, const Rank* third, std::size_t size,
                         Rank limit, Vertex* places) {
  std::size_t found = 0;
  for (std::size_t place = 0; place < size; ++place) {
    places[found] = static_cast<Vertex>(place);
    found += std::max({first[place], second[place], third[place]}) < limit;
  }
  return found;
}

Word add_rows(Word* sum, const Word* const* rows, std::size_t count, std::size_t words) {
  for (std::size_t row = 0; row < count; ++row) {
    for (std::size_t word = 0; word < words; ++word) sum[word] ^= rows[row][word];
  }
  Word occupied = 0;
  for (std::size_t word = 0; word < words; ++word) occupied |= Word{sum[word] != 0} << word % 64;
  return occupied;
}

std::size_t least_of_larger(const Level* first, const Level* second, std::size_t size) {
  Level least = kTopLevel;
  for (std::size_t place = 0; place < size; ++place) {
    least = std::min(least, std::max(first[place], second[place]));
  }
  std::size_t place = 0;
  while (place < size && std::max(first[place], second[place]) != least) ++place;
  return place;
}

std::size_t strike_witnessed(Level* open, const Level* witness, Level near, std::size_t size) {
  Level highest = 0;
  for (std::size_t place = 0; place < size; ++place) {
    open[place] = open[place] > std::max(near, witness[place]) ? Level{0} : open[place];
    highest = std::max(highest, open[place]);
  }
  return std::find(open, open + size, highest) - open;
}

}  // namespace

const Kernels kPlainKernels{distances_to_block, near_box, lune_minima,     count_shared,
                            below_in_all,       add_rows, least_of_larger, strike_witnessed};

}  // namespace dory
