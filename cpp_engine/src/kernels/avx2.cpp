#include "kernels/kernels.hpp"

#ifdef __x86_64__

#include <immintrin.h>

#include <bit>
#include <span>
#include <utility>

#define DORY_AVX2 __attribute__((target("avx2,bmi,fma,popcnt")))

namespace dory {
namespace {

DORY_AVX2 __m256i load(const void* place) {
  return _mm256_loadu_si256(static_cast<const __m256i*>(place));
}

DORY_AVX2 void store(void* place, __m256i value) {
  _mm256_storeu_si256(static_cast<__m256i*>(place), value);
}

constexpr std::size_t kRegistersPerBlock = kPointsPerBlock / 4;

DORY_AVX2 std::uint32_t at_most(__m256d values, double limit) {
  return _mm256_movemask_pd(_mm256_cmp_pd(values, _mm256_set1_pd(limit), _CMP_LE_OQ));
}

// `Axes` may be a constant, so that the loop over the axes is unrolled.
template <class Axes>
DORY_AVX2 std::uint32_t distances_along(const double* point, const double* block, Axes axes,
                                        double limit, double* squares) {
  __m256d sums[kRegistersPerBlock] = {};
  for (std::size_t axis = 0; axis < axes; ++axis) {
    const __m256d centre = _mm256_set1_pd(point[axis]);
    for (std::size_t part = 0; part < kRegistersPerBlock; ++part) {
      const __m256d gap = centre - _mm256_loadu_pd(block + axis * kPointsPerBlock + 4 * part);
      sums[part] = axis == 0 ? gap * gap : sums[part] + gap * gap;
    }
  }
  std::uint32_t near = 0;
  for (std::size_t part = 0; part < kRegistersPerBlock; ++part) {
    _mm256_storeu_pd(squares + 4 * part, sums[part]);
    near |= at_most(sums[part], limit) << 4 * part;
  }
  return near;
}

DORY_AVX2 std::uint32_t distances_to_block(const double* point, const double* block,
                                           std::size_t axes, double limit, double* squares) {
  using Three = std::integral_constant<std::size_t, 3>;
  if (axes == Three()) return distances_along(point, block, Three(), limit, squares);
  return distances_along(point, block, axes, limit, squares);
}

// Half of the gaps are taken as x * 1 - y, which has the same bits as x - y but runs on the
// multipliers. That shares the work evenly between them and the adders.
DORY_AVX2 void two_to_block(std::array<const double*, 2> points, const double* block,
                            std::size_t axes, std::array<double*, 2> squares) {
  constexpr std::size_t kParts = kRegistersPerBlock / 2;
  __m256d one = _mm256_set1_pd(1);
  asm("" : "+x"(one));  // Or else the compiler may turn it back into a subtraction.
  for (const std::size_t half : {std::size_t{0}, 4 * kParts}) {
    __m256d sums[2][kParts] = {};
    for (std::size_t axis = 0; axis < axes; ++axis) {
      const __m256d first = _mm256_set1_pd(points[0][axis]);
      const __m256d second = _mm256_set1_pd(points[1][axis]);
      for (std::size_t part = 0; part < kParts; ++part) {
        const __m256d values = _mm256_loadu_pd(block + axis * kPointsPerBlock + half + 4 * part);
        const __m256d gaps[] = {values - first, _mm256_fmsub_pd(values, one, second)};
        for (int which = 0; which < 2; ++which) sums[which][part] += gaps[which] * gaps[which];
      }
    }
    for (std::size_t part = 0; part < kParts; ++part) {
      for (int which = 0; which < 2; ++which)
        _mm256_storeu_pd(squares[which] + half + 4 * part, sums[which][part]);
    }
  }
}

DORY_AVX2 std::uint32_t near_box(const double* block, const double* box, std::size_t axes,
                                 double limit) {
  std::uint32_t near = 0;
  for (std::size_t part = 0; part < kRegistersPerBlock; ++part) {
    __m256d sum = _mm256_setzero_pd();
    for (std::size_t axis = 0; axis < axes; ++axis) {
      const __m256d values = _mm256_loadu_pd(block + axis * kPointsPerBlock + 4 * part);
      const __m256d low = _mm256_set1_pd(box[axis]), high = _mm256_set1_pd(box[axes + axis]);
      const __m256d gap = values - _mm256_min_pd(_mm256_max_pd(values, low), high);
      sum += gap * gap;
    }
    near |= at_most(sum, limit) << 4 * part;
  }
  return near;
}

DORY_AVX2 bool is_empty(__m256i bits) { return _mm256_testz_si256(bits, bits); }

// A bit for each word of a step that is not zero.
DORY_AVX2 unsigned occupied(__m256i bits) {
  const __m256i empty = _mm256_cmpeq_epi64(bits, _mm256_setzero_si256());
  return _mm256_movemask_pd(_mm256_castsi256_pd(empty)) ^ 0xf;
}

// Empty unless the place is within a step: a shift by less than 0, or by 64 and more, gives zero.
DORY_AVX2 __m256i one_bit(std::int64_t place) {
  const __m256i shifts = _mm256_set1_epi64x(place) - _mm256_setr_epi64x(0, 64, 128, 192);
  return _mm256_sllv_epi64(_mm256_set1_epi64x(1), shifts);
}

// Clears the lowest bit of a step that has one, and returns its place.
DORY_AVX2 int take_lowest(Word* step) {
  const __m256i bits = load(step);
  const int lane = std::countr_zero(occupied(bits));
  const int bit = lane * 64 + std::countr_zero(step[lane]);
  store(step, bits ^ one_bit(bit));
  return bit;
}

// For short rows, where passing over the empty steps costs more in branches than it saves.
template <std::size_t kSteps>
DORY_AVX2 std::size_t short_lune_starts(const Word* matrix, Vertex a, Vertex b, Vertex* starts) {
  constexpr std::size_t kWords = kSteps * kWordsPerStep;
  __m256i lune[kSteps];
  alignas(32) Word left[kWords];
  unsigned used = 0;  // A bit for each word of `left` that is not zero.
  for (std::size_t step = 0, word = 0; step < kSteps; ++step, word += kWordsPerStep) {
    lune[step] = load(matrix + a * kWords + word) & load(matrix + b * kWords + word);
    store(left + word, lune[step]);
    used |= occupied(lune[step]) << word;
  }
  std::size_t count = 0;
  while (used != 0) {
    const unsigned lowest = std::countr_zero(std::exchange(used, 0));
    const Vertex start = starts[count] = 64 * lowest + std::countr_zero(left[lowest]);
    Word* const own = left + lowest / kWordsPerStep * kWordsPerStep;
    store(own, load(own) ^ one_bit(start % (64 * kWordsPerStep)));
    __m256i reached_before = _mm256_setzero_si256();
    for (std::size_t step = 0, word = 0; step < kSteps; ++step, word += kWordsPerStep) {
      const __m256i joined = load(matrix + start * kWords + word), before = load(left + word);
      reached_before |= joined & (lune[step] ^ before);
      store(left + word, before & ~joined);
      used |= occupied(before & ~joined) << word;
    }
    count += is_empty(reached_before);
  }
  return count;
}

DORY_AVX2 std::size_t lune_starts(const Word* matrix, std::size_t words, Vertex a, Vertex b,
                                  Vertex* starts, Word* spare) {
  static constexpr std::array kShort{
      short_lune_starts<1>, short_lune_starts<2>, short_lune_starts<3>, short_lune_starts<4>,
      short_lune_starts<5>, short_lune_starts<6>, short_lune_starts<7>, short_lune_starts<8>};
  if (words <= kShort.size() * kWordsPerStep)
    return kShort[words / kWordsPerStep - 1](matrix, a, b, starts);
  Word *lune = spare, *left = spare + words, *places = spare + 2 * words;
  std::size_t size = 0, count = 0;
  for (std::size_t word = 0; word < words; word += kWordsPerStep) {
    const __m256i shared = load(matrix + a * words + word) & load(matrix + b * words + word);
    places[size] = word;
    store(lune + size, shared);
    store(left + size, shared);
    size += kWordsPerStep * !is_empty(shared);
  }
  for (std::size_t first = 0; first < size;) {
    starts[count] = static_cast<Vertex>(places[first] * 64 + take_lowest(left + first));
    const Word* row = matrix + starts[count] * words;
    __m256i reached_before = _mm256_setzero_si256();
    first = size;
    for (std::size_t at = size; at > 0;) {
      at -= kWordsPerStep;
      const __m256i joined = load(row + places[at]), before = load(left + at);
      reached_before |= joined & (load(lune + at) ^ before);
      store(left + at, before & ~joined);
      std::size_t here = at;
      asm("" : "+r"(here));  // Or else GCC branches, and guesses wrong half of the time.
      first = is_empty(before & ~joined) ? first : here;
    }
    count += is_empty(reached_before);
  }
  return count;
}

// The steps of a row that are not zero.
struct Steps {
  Word *bits, *places;
  std::size_t size = 0;

  DORY_AVX2 __m256i operator[](std::size_t step) const { return load(bits + kWordsPerStep * step); }

  DORY_AVX2 void add(__m256i step, std::size_t place) {
    store(bits + kWordsPerStep * size, step);
    places[size] = place;
    size += !is_empty(step);
  }

  DORY_AVX2 Vertex lowest_in(std::size_t step, std::size_t word) const {
    const int bit = std::countr_zero(bits[kWordsPerStep * step + word]);
    return static_cast<Vertex>(64 * (places[step] + word) + bit);
  }

  DORY_AVX2 Vertex middle() const {
    return lowest_in(size / 2, kMiddleWord[occupied((*this)[size / 2])]);
  }
};

DORY_AVX2 Hub lune_hub(const Word* matrix, std::size_t words, Vertex a, Vertex b, Vertex hint,
                       Word* spare) {
  const auto set = [&](std::size_t index) {
    return Steps{spare + index * words, spare + 3 * words + index * (words / kWordsPerStep)};
  };
  const Word *from_a = matrix + a * words, *from_b = matrix + b * words;
  Steps lune = set(0);
  for (std::size_t word = 0; word < words; word += kWordsPerStep) {
    lune.add(load(from_a + word) & load(from_b + word), word);
  }
  if (lune.size == 0) return {kNone, kNone, true};
  const Vertex least = lune.lowest_in(0, std::countr_zero(occupied(lune[0])));
  const bool is_in_lune =
      hint < 64 * words && (from_a[hint / 64] & from_b[hint / 64]) >> hint % 64 & 1;
  Vertex hub = is_in_lune ? hint : lune.middle();
  for (Steps earlier = lune;; hub = earlier.middle()) {
    Steps missed = set(1), candidates = set(2);
    const Word* row = matrix + hub * words;
    for (std::size_t step = 0; step < lune.size; ++step) {
      const std::size_t place = lune.places[step];
      missed.add(lune[step] & ~(load(row + place) | one_bit(hub - 64 * place)), place);
    }
    if (missed.size == 0) return {least, hub, true};
    row = matrix + missed.middle() * words;
    for (std::size_t step = 0; step < earlier.size; ++step) {
      candidates.add(earlier[step] & load(row + earlier.places[step]), earlier.places[step]);
    }
    if (candidates.size == 0) return {least, hub, false};
    earlier = candidates;
  }
}

// Looks up the bits of each half byte.
DORY_AVX2 std::size_t count_shared(const Word* first, const Word* second, std::size_t words) {
  const __m256i counts =
      _mm256_broadcastsi128_si256(_mm_setr_epi8(0, 1, 1, 2, 1, 2, 2, 3, 1, 2, 2, 3, 2, 3, 3, 4));
  const __m256i half = _mm256_set1_epi8(0xf);
  __m256i sums = _mm256_setzero_si256();
  for (std::size_t word = 0; word < words; word += kWordsPerStep) {
    const __m256i shared = load(first + word) & load(second + word);
    const __m256i bytes = _mm256_shuffle_epi8(counts, shared & half) +
                          _mm256_shuffle_epi8(counts, _mm256_srli_epi16(shared, 4) & half);
    sums += _mm256_sad_epu8(bytes, _mm256_setzero_si256());
  }
  return sums[0] + sums[1] + sums[2] + sums[3];
}

// Eight at a time. The last eight overlap those before them, so nothing is read past the end.
DORY_AVX2 Word sift_neighbours(const Neighbour* list, std::size_t size, const Rank* earliest,
                               Rank limit) {
  if (size < 8) return kPlainKernels.sift_neighbours(list, size, earliest, limit);
  Word hits = 0;
  for (std::size_t step = 0; step < size; step += 8) {
    const std::size_t at = std::min(step, size - 8);
    const __m256 low = _mm256_castsi256_ps(
                     _mm256_loadu2_m128i(reinterpret_cast<const __m128i*>(list + at + 4),
                                         reinterpret_cast<const __m128i*>(list + at))),
                 high = _mm256_castsi256_ps(
                     _mm256_loadu2_m128i(reinterpret_cast<const __m128i*>(list + at + 6),
                                         reinterpret_cast<const __m128i*>(list + at + 2)));
    const __m256i vertices = _mm256_castps_si256(_mm256_shuffle_ps(low, high, 0x88));
    const __m256i ranks = _mm256_castps_si256(_mm256_shuffle_ps(low, high, 0xdd));
    const __m256i slots = vertices & _mm256_set1_epi32(kEarliestSlots - 1);
    const __m256i most = _mm256_max_epi32(
        ranks, _mm256_i32gather_epi32(reinterpret_cast<const int*>(earliest), slots, 4));
    const __m256i below = _mm256_cmpgt_epi32(_mm256_set1_epi32(static_cast<int>(limit)), most);
    hits |= static_cast<Word>(_mm256_movemask_ps(_mm256_castsi256_ps(below))) << at;
  }
  return hits;
}

DORY_AVX2 std::size_t below_in_all(const Rank* first, const Rank* second, const Rank* third,
                                   std::size_t size, Rank limit, Vertex* places) {
  const __m256i limits = _mm256_set1_epi32(static_cast<int>(limit));
  std::size_t found = 0;
  for (std::size_t step = 0; step < size; step += kRanksPerStep) {
    unsigned below = 0;
    for (std::size_t half = 0; half < kRanksPerStep; half += 8) {
      const std::size_t at = step + half;
      const __m256i most =
          _mm256_max_epi32(_mm256_max_epi32(load(first + at), load(second + at)), load(third + at));
      below |= _mm256_movemask_ps(_mm256_castsi256_ps(_mm256_cmpgt_epi32(limits, most))) << half;
    }
    for (; below != 0; below &= below - 1) {
      places[found++] = static_cast<Vertex>(step + std::countr_zero(below));
    }
  }
  return found;
}

DORY_AVX2 Word add_rows(Word* sum, const Word* const* rows, std::size_t count, std::size_t words) {
  Word used = 0;
  for (std::size_t word = 0; word < words; word += kWordsPerStep) {
    __m256i total = load(sum + word);
    for (std::size_t row = 0; row < count; ++row) total ^= load(rows[row] + word);
    store(sum + word, total);
    used |= Word{occupied(total)} << word % 64;
  }
  return used;
}

DORY_AVX2 void levels_of_block(const double* keys, std::int32_t lowest, Level* levels) {
  for (std::size_t at = 0; at < kPointsPerBlock; at += 16) {
    __m256i halves[2];
    for (std::size_t half = 0; half < 2; ++half) {
      const auto* some = reinterpret_cast<const float*>(keys + at + 8 * half);
      const __m256 high = _mm256_shuffle_ps(_mm256_loadu_ps(some), _mm256_loadu_ps(some + 8), 0xdd);
      const __m256i leading = _mm256_srai_epi32(_mm256_castps_si256(high), kLevelShift);
      halves[half] = _mm256_sub_epi32(leading, _mm256_set1_epi32(lowest));
    }
    // Packing saturates at kTopLevel, and leaves the pairs of levels in another order.
    const __m256i packed =
        _mm256_max_epi16(_mm256_packs_epi32(halves[0], halves[1]), _mm256_setzero_si256());
    store(levels + at,
          _mm256_permutevar8x32_epi32(packed, _mm256_setr_epi32(0, 4, 1, 5, 2, 6, 3, 7)));
  }
}

DORY_AVX2 Level lowest_of(__m256i levels) {
  const __m128i halves =
      _mm_min_epi16(_mm256_castsi256_si128(levels), _mm256_extracti128_si256(levels, 1));
  return static_cast<Level>(_mm_cvtsi128_si32(_mm_minpos_epu16(halves)));
}

// The first place at which the larger of two rows has the least of these sixteen levels, or the
// highest if `flip` is kTopLevel.
DORY_AVX2 std::size_t find_extreme(__m256i levels, Level flip, const Level* first,
                                   const Level* second, std::size_t size) {
  const __m256i flips = _mm256_set1_epi16(flip);
  const __m256i wanted = _mm256_set1_epi16(lowest_of(levels ^ flips)) ^ flips;
  for (std::size_t step = 0; step < size; step += 16) {
    const __m256i larger = _mm256_max_epi16(load(first + step), load(second + step));
    const unsigned equal = _mm256_movemask_epi8(_mm256_cmpeq_epi16(larger, wanted));
    if (equal != 0) return step + std::countr_zero(equal) / 2;
  }
  return size;
}

DORY_AVX2 std::size_t least_of_larger(const Level* first, const Level* second, std::size_t size) {
  __m256i least = _mm256_set1_epi16(kTopLevel);
  for (std::size_t step = 0; step < size; step += 16) {
    least = _mm256_min_epi16(least, _mm256_max_epi16(load(first + step), load(second + step)));
  }
  return find_extreme(least, 0, first, second, size);
}

DORY_AVX2 std::size_t strike_witnessed(Level* open, const Level* witness, Level near,
                                       std::size_t size) {
  __m256i highest = _mm256_setzero_si256();
  for (std::size_t step = 0; step < size; step += 16) {
    const __m256i longer_side = _mm256_max_epi16(load(witness + step), _mm256_set1_epi16(near));
    const __m256i left = load(open + step) & ~_mm256_cmpgt_epi16(load(open + step), longer_side);
    store(open + step, left);
    highest = _mm256_max_epi16(highest, left);
  }
  return find_extreme(highest, kTopLevel, open, open, size);
}

// Adds the squares along some axes, from four rows to half of the columns.
DORY_AVX2 void add_rough_squares(const float* rows, const float* columns, std::size_t axes,
                                 float* squares) {
  __m256 sums[4][2] = {};
  for (std::size_t axis = 0; axis < axes; ++axis) {
    const float* along = columns + axis * kPointsPerBlock;
    const __m256 values[] = {_mm256_loadu_ps(along), _mm256_loadu_ps(along + 8)};
    for (int row = 0; row < 4; ++row) {
      const __m256 centre = _mm256_set1_ps(rows[axis * kPointsPerBlock + row]);
      for (int part = 0; part < 2; ++part) {
        const __m256 gap = values[part] - centre;
        sums[row][part] = _mm256_fmadd_ps(gap, gap, sums[row][part]);
      }
    }
  }
  for (int row = 0; row < 4; ++row) {
    for (int part = 0; part < 2; ++part) {
      float* some = squares + row * kPointsPerBlock + 8 * part;
      _mm256_store_ps(some, _mm256_load_ps(some) + sums[row][part]);
    }
  }
}

DORY_AVX2 void rough_levels(const float* rows, const float* columns, std::size_t axes,
                            std::int32_t lowest, Level* tile) {
  constexpr std::size_t kSide = kPointsPerBlock;
  alignas(32) float squares[kSide * kSide] = {};
  for (std::size_t begin = 0; begin < axes; begin += kAxesPerSum) {
    for (std::size_t row = 0; row < kSide; row += 4) {
      for (const std::size_t half : {std::size_t{0}, kSide / 2}) {
        add_rough_squares(rows + begin * kSide + row, columns + begin * kSide + half,
                          std::min(kAxesPerSum, axes - begin), squares + row * kSide + half);
      }
    }
  }
  const __m256i least = _mm256_set1_epi32(lowest);
  for (std::size_t at = 0; at < kSide * kSide; at += 16) {
    const __m256i packed = _mm256_packs_epi32(
        _mm256_sub_epi32(_mm256_srai_epi32(load(squares + at), kFloatLevelShift), least),
        _mm256_sub_epi32(_mm256_srai_epi32(load(squares + at + 8), kFloatLevelShift), least));
    store(tile + at,
          _mm256_permute4x64_epi64(_mm256_max_epi16(packed, _mm256_setzero_si256()), 0xd8));
  }
}

// Three rounds of interleaving transpose eight rows of eight levels, in each half of a register.
DORY_AVX2 void store_tile(const Level* tile, Level* place, Level* mirror, std::size_t stride) {
  constexpr std::size_t kSide = kPointsPerBlock;
  for (std::size_t row = 0; row < kSide; ++row) {
    for (const std::size_t half : {0, 16})
      store(place + row * stride + half, load(tile + row * kSide + half));
  }
  for (std::size_t column = 0; column < kSide; column += 8) {
    for (const std::size_t half : {0, 16}) {
      __m256i rows[8], mixed[8];
      for (std::size_t row = 0; row < 8; ++row) {
        const auto* some = reinterpret_cast<const __m128i*>(tile + (half + row) * kSide + column);
        rows[row] = _mm256_loadu2_m128i(some + kSide, some);
      }
      for (int round = 0; round < 3; ++round) {
        for (int row = 0; row < 4; ++row) {
          mixed[2 * row] = _mm256_unpacklo_epi16(rows[row], rows[row + 4]);
          mixed[2 * row + 1] = _mm256_unpackhi_epi16(rows[row], rows[row + 4]);
        }
        for (int row = 0; row < 8; ++row) rows[row] = mixed[row];
      }
      for (std::size_t row = 0; row < 8; ++row)
        store(mirror + (column + row) * stride + half, rows[row]);
    }
  }
}

// Levels up to the floor wrap round when it is taken off, and so come after all the others.
DORY_AVX2 Level a_few_above(const Level* first, const Level* second, std::size_t size, Level floor,
                            std::size_t passed) {
  const __m256i start = _mm256_set1_epi16(static_cast<Level>(floor + 1));
  __m256i least = _mm256_sub_epi16(_mm256_set1_epi16(kTopLevel), start);
  for (std::size_t step = 0; step < size; step += 16) {
    const __m256i larger = _mm256_max_epi16(load(first + step), load(second + step));
    least = _mm256_min_epu16(least, _mm256_sub_epi16(larger, start));
  }
  least = _mm256_add_epi16(least, start);
  for (; passed > 0; --passed) {
    least |= _mm256_srli_epi16(_mm256_cmpeq_epi16(least, _mm256_set1_epi16(lowest_of(least))), 1);
  }
  return lowest_of(least);
}

// A bit for each place of a block at which one of these two comparisons holds.
DORY_AVX2 std::uint32_t bits_of(__m256i low_half, __m256i high_half) {
  return _mm256_movemask_epi8(
      _mm256_permute4x64_epi64(_mm256_packs_epi16(low_half, high_half), 0xd8));
}

DORY_AVX2 std::size_t within_both(const Level* first, const Level* second, std::size_t size,
                                  Level most, Vertex* places) {
  const __m256i limit = _mm256_set1_epi16(most);
  std::size_t found = 0;
  for (std::size_t block = 0; block < size; block += kPointsPerBlock) {
    __m256i beyond[2];
    for (std::size_t half = 0, at = block; half < 2; ++half, at += 16) {
      beyond[half] =
          _mm256_cmpgt_epi16(_mm256_max_epi16(load(first + at), load(second + at)), limit);
    }
    for (std::uint32_t bits = ~bits_of(beyond[0], beyond[1]); bits != 0; bits &= bits - 1) {
      places[found++] = static_cast<Vertex>(block + std::countr_zero(bits));
    }
  }
  return found;
}

DORY_AVX2 Vertex strike_in_blocks(Level* open, const Level* witness, Level near, Level doubt,
                                  Vertex* firsts, std::size_t& count) {
  std::uint64_t best = ~std::uint64_t{0};  // A level, then its block.
  std::size_t kept = 0;
  for (const Vertex first : std::span(firsts, count)) {
    __m256i least = _mm256_set1_epi16(kTopLevel);
    for (const std::size_t at : {first, first + 16}) {
      const __m256i side = _mm256_max_epi16(load(witness + at), _mm256_set1_epi16(near));
      const __m256i lowered = _mm256_sub_epi16(load(open + at), _mm256_set1_epi16(doubt));
      const __m256i left =
          load(open + at) | _mm256_srli_epi16(_mm256_cmpgt_epi16(lowered, side), 1);
      store(open + at, left);
      least = _mm256_min_epi16(least, left);
    }
    const std::uint64_t level = lowest_of(least);
    firsts[kept] = first;
    kept += level != kTopLevel;
    best = std::min(best, level << 32 | first);
  }
  if ((count = kept) == 0) return kNone;
  const auto first = static_cast<Vertex>(best);
  const __m256i lowest = _mm256_set1_epi16(static_cast<Level>(best >> 32));
  return first + std::countr_zero(bits_of(_mm256_cmpeq_epi16(load(open + first), lowest),
                                          _mm256_cmpeq_epi16(load(open + first + 16), lowest)));
}

const Kernels kAvx2Kernels{distances_to_block, two_to_block,    near_box,        lune_starts,
                           lune_hub,           count_shared,    sift_neighbours, below_in_all,
                           add_rows,           levels_of_block, least_of_larger, strike_witnessed,
                           rough_levels,       store_tile,      a_few_above,     within_both,
                           strike_in_blocks};

}  // namespace

const Kernels* avx2_kernels() {
  const bool is_supported = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi") &&
                            __builtin_cpu_supports("fma");
  return is_supported ? &kAvx2Kernels : nullptr;
}

}  // namespace dory

#else

const dory::Kernels* dory::avx2_kernels() { return nullptr; }

#endif
