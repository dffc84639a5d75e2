#include "kernels/kernels.hpp"

#ifdef __x86_64__

#include <immintrin.h>

#include <bit>

#include "kernels/lower_neighbour.hpp"

#define DORY_AVX2 __attribute__((target("avx2,bmi,popcnt")))

namespace dory {
namespace {

DORY_AVX2 __m256i load(const void* place) {
  return _mm256_loadu_si256(static_cast<const __m256i*>(place));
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

DORY_AVX2 std::size_t lune_minima(const Word* matrix, std::size_t words, Vertex a, Vertex b,
                                  Vertex* minima) {
  const Word *row_a = matrix + a * words, *row_b = matrix + b * words;
  std::size_t visited = 0;
  for (std::size_t word = 0; word < words; word += kWordsPerStep) {
    __m256i left = load(row_a + word) & load(row_b + word);
    if (_mm256_testz_si256(left, left)) continue;
    for (std::size_t index = 0; index < visited; ++index) {
      left &= ~load(matrix + minima[index] * words + word);
    }
    while (!_mm256_testz_si256(left, left)) {
      const __m256i empty = _mm256_cmpeq_epi64(left, _mm256_setzero_si256());
      const int lane = std::countr_one<unsigned>(_mm256_movemask_pd(_mm256_castsi256_pd(empty)));
      alignas(32) Word lanes[kWordsPerStep];
      _mm256_store_si256(reinterpret_cast<__m256i*>(lanes), left);
      const int bit = lane * 64 + std::countr_zero(lanes[lane]);
      const auto vertex = static_cast<Vertex>(word * 64 + bit);
      minima[visited++] = vertex;
      // A shift by a negative count, or by 64 and more, gives zero: one lane gets the bit.
      const __m256i shifts = _mm256_set1_epi64x(bit) - _mm256_setr_epi64x(0, 64, 128, 192);
      const __m256i itself = _mm256_sllv_epi64(_mm256_set1_epi64x(1), shifts);
      left &= ~(load(matrix + vertex * words + word) | itself);
    }
  }
  return keep_minima(matrix, words, row_a, row_b, minima, visited);
}

DORY_AVX2 std::size_t count_shared(const Word* first, const Word* second, std::size_t words) {
  std::size_t count = 0;
  for (std::size_t word = 0; word < words; word += kWordsPerStep) {
    for (std::size_t lane = word; lane < word + kWordsPerStep; ++lane) {
      count += _mm_popcnt_u64(first[lane] & second[lane]);
    }
  }
  return count;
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
    _mm256_storeu_si256(reinterpret_cast<__m256i*>(sum + word), total);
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
    _mm256_storeu_si256(reinterpret_cast<__m256i*>(open + step), left);
    highest = _mm256_max_epi16(highest, left);
  }
  return find_extreme(highest, kTopLevel, open, open, size);
}

const Kernels kAvx2Kernels{distances_to_block, near_box, lune_minima,     count_shared,
                           below_in_all,       add_rows, least_of_larger, strike_witnessed};

}  // namespace

const Kernels* avx2_kernels() {
  return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi") ? &kAvx2Kernels : nullptr;
}

}  // namespace dory

#else

const dory::Kernels* dory::avx2_kernels() { return nullptr; }

#endif
