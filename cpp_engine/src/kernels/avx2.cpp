#include "kernels/kernels.hpp"

#ifdef __x86_64__

#include <immintrin.h>

#include <bit>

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

DORY_AVX2 std::uint32_t distances_to_block(const double* point, const double* block,
                                           std::size_t axes, double limit, double* squares) {
  __m256d sums[kRegistersPerBlock];
  for (__m256d& sum : sums) sum = _mm256_setzero_pd();
  for (std::size_t axis = 0; axis < axes; ++axis) {
    const __m256d centre = _mm256_set1_pd(point[axis]);
    for (std::size_t part = 0; part < kRegistersPerBlock; ++part) {
      const __m256d gap = centre - _mm256_loadu_pd(block + axis * kPointsPerBlock + 4 * part);
      sums[part] += gap * gap;
    }
  }
  std::uint32_t near = 0;
  for (std::size_t part = 0; part < kRegistersPerBlock; ++part) {
    _mm256_storeu_pd(squares + 4 * part, sums[part]);
    near |= at_most(sums[part], limit) << 4 * part;
  }
  return near;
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

// Clears the lowest bit of a step that has one, and returns its place.
DORY_AVX2 int take_lowest(Word* step) {
  const __m256i bits = load(step), empty = _mm256_cmpeq_epi64(bits, _mm256_setzero_si256());
  const int lane = std::countr_one<unsigned>(_mm256_movemask_pd(_mm256_castsi256_pd(empty)));
  const int bit = lane * 64 + std::countr_zero(step[lane]);
  // A shift by a negative count, or by 64 and more, gives zero: one lane gets the bit.
  const __m256i shifts = _mm256_set1_epi64x(bit) - _mm256_setr_epi64x(0, 64, 128, 192);
  store(step, bits ^ _mm256_sllv_epi64(_mm256_set1_epi64x(1), shifts));
  return bit;
}

DORY_AVX2 std::size_t lune_starts(const Word* matrix, std::size_t words, Vertex a, Vertex b,
                                  Vertex* starts, Word* spare) {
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
  Word occupied = 0;
  for (std::size_t word = 0; word < words; word += kWordsPerStep) {
    __m256i total = load(sum + word);
    for (std::size_t row = 0; row < count; ++row) total ^= load(rows[row] + word);
    store(sum + word, total);
    const __m256i empty = _mm256_cmpeq_epi64(total, _mm256_setzero_si256());
    occupied |= static_cast<Word>(_mm256_movemask_pd(_mm256_castsi256_pd(empty)) ^ 0xf)
                << word % 64;
  }
  return occupied;
}

// The first place at which the larger of two rows has the least of these sixteen levels, or the
// highest if `flip` is kTopLevel.
DORY_AVX2 std::size_t find_extreme(__m256i levels, Level flip, const Level* first,
                                   const Level* second, std::size_t size) {
  levels ^= _mm256_set1_epi16(flip);
  const __m128i halves =
      _mm_min_epi16(_mm256_castsi256_si128(levels), _mm256_extracti128_si256(levels, 1));
  const __m256i wanted =
      _mm256_broadcastw_epi16(_mm_minpos_epu16(halves)) ^ _mm256_set1_epi16(flip);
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

const Kernels kAvx2Kernels{distances_to_block, two_to_block,    near_box,
                           lune_starts,        count_shared,    below_in_all,
                           add_rows,           least_of_larger, strike_witnessed};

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
