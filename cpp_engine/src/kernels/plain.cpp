#include <algorithm>
#include <bit>

#include "kernels/kernels.hpp"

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

void two_to_block(std::array<const double*, 2> points, const double* block, std::size_t axes,
                  std::array<double*, 2> squares) {
  for (const int which : {0, 1}) distances_to_block(points[which], block, axes, 0, squares[which]);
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

std::size_t lune_starts(const Word* matrix, std::size_t words, Vertex a, Vertex b, Vertex* starts,
                        Word* spare) {
  Word *lune = spare, *left = spare + words, *places = spare + 2 * words;
  std::size_t size = 0, count = 0;
  for (std::size_t word = 0; word < words; ++word) {
    places[size] = word;
    left[size] = lune[size] = matrix[a * words + word] & matrix[b * words + word];
    size += lune[size] != 0;
  }
  for (std::size_t first = 0; first < size; ++first) {
    while (left[first] != 0) {
      starts[count] = static_cast<Vertex>(places[first] * 64 + std::countr_zero(left[first]));
      left[first] &= left[first] - 1;
      const Word* row = matrix + starts[count] * words;
      Word reached_before = 0;
      for (std::size_t at = 0; at < size; ++at) {
        reached_before |= row[places[at]] & (lune[at] ^ left[at]);
        left[at] &= ~row[places[at]];
      }
      count += reached_before == 0;
    }
  }
  return count;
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

const Kernels kPlainKernels{distances_to_block, two_to_block,    near_box,
                            lune_starts,        count_shared,    below_in_all,
                            add_rows,           least_of_larger, strike_witnessed};

}  // namespace dory
