// The one source of the kernels, which is compiled for each kind of processor. kernels.hpp says
// what each does.
#pragma once

#include "kernels/lanes.hpp"

namespace dory {
namespace {

constexpr std::size_t kSide = kPointsPerBlock;

// Exact distances to a block of points.

// `Axes` may be a constant, so that the loop over the axes is unrolled.
template <Metric kMetric, class Axes>
std::uint32_t distances_along(const double* point, const double* block, Axes axes, double limit,
                              double* keys) {
  constexpr std::size_t kParts = kSide / kLanes<double>;
  Lanes<double> sums[kParts] = {};
  for (std::size_t axis = 0; axis < axes; ++axis) {
    for (std::size_t part = 0; part < kParts; ++part) {
      const auto gap = point[axis] - load(block + axis * kSide + part * kLanes<double>);
      const auto term = kMetric == Metric::euclidean
                            ? gap * gap
                            : Lanes<double>(Lanes<std::int64_t>(gap) & INT64_MAX);
      sums[part] = axis == 0                      ? term
                   : kMetric == Metric::chebyshev ? larger(sums[part], term)
                                                  : sums[part] + term;
    }
  }
  std::uint32_t near = 0;
  for (std::size_t part = 0; part < kParts; ++part) {
    store(keys + part * kLanes<double>, sums[part]);
    near |= bits_of(sums[part] <= limit) << part * kLanes<double>;
  }
  return near;
}

template <Metric kMetric>
std::uint32_t distances_to_block(const double* point, const double* block, std::size_t axes,
                                 double limit, double* keys) {
  using Three = std::integral_constant<std::size_t, 3>;
  if (axes == Three()) return distances_along<kMetric>(point, block, Three(), limit, keys);
  return distances_along<kMetric>(point, block, axes, limit, keys);
}

std::uint32_t within(const double* keys, double limit) {
  std::uint32_t near = 0;
  for (std::size_t at = 0; at < kSide; at += kLanes<double>)
    near |= bits_of(load(keys + at) <= limit) << at;
  return near;
}

std::uint32_t raise_block(double* keys, const double* births, double own, Raising how,
                          double limit) {
  for (std::size_t at = 0; at < kSide; at += kLanes<double>) {
    const auto born = load(births + at), given = load(keys + at);
    auto key = (how.takes_root ? root_of(given) : given) + how.share * (own + born);
    if (how.has_floor) key = larger(key, larger(born, all(own)));
    store(keys + at, key);
  }
  return within(keys, limit);
}

std::array<std::uint32_t, 2> compare_blocks(const double* sides, double near, const double* keys) {
  std::uint32_t below = 0, equal = 0;
  for (std::size_t at = 0; at < kSide; at += kLanes<double>) {
    const auto side = larger(load(sides + at), all(near));
    below |= bits_of(side < load(keys + at)) << at;
    equal |= bits_of(side == load(keys + at)) << at;
  }
  return {below, equal};
}

std::uint32_t near_box(const double* block, const double* box, std::size_t axes, double limit) {
  std::uint32_t near = 0;
  for (std::size_t at = 0; at < kSide; at += kLanes<double>) {
    Lanes<double> sum{};
    for (std::size_t axis = 0; axis < axes; ++axis) {
      const auto values = load(block + axis * kSide + at);
      const auto gap = values - smaller(larger(values, all(box[axis])), all(box[axes + axis]));
      sum += gap * gap;
    }
    near |= bits_of(sum <= limit) << at;
  }
  return near;
}

// Rows of bits, of ranks and of residues.

// A bit for each word of a step that is not zero.
unsigned occupied(Lanes<Word> bits) { return bits_of(bits == 0) ^ 0xf; }

// The steps of a row that are not zero.
struct Steps {
  Word *bits, *places;
  std::size_t size = 0;

  Lanes<Word> operator[](std::size_t step) const { return load(bits + kWordsPerStep * step); }

  void add(Lanes<Word> step, std::size_t place) {
    store(bits + kWordsPerStep * size, step);
    places[size] = place;
    size += !is_empty(step);
  }

  Vertex lowest_in(std::size_t step, std::size_t word) const {
    const int bit = std::countr_zero(bits[kWordsPerStep * step + word]);
    return static_cast<Vertex>(64 * (places[step] + word) + bit);
  }

  Vertex middle() const {
    static constexpr std::uint8_t kMiddleBit[] = {0, 0, 1, 1, 2, 2, 2, 1, 3, 3, 3, 1, 3, 2, 2, 2};
    return lowest_in(size / 2, kMiddleBit[occupied((*this)[size / 2])]);
  }
};

// For short rows, where passing over the empty steps costs more in branches than it saves.
template <std::size_t kSteps>
Hub connected_short_lune(const Word* matrix, Vertex a, Vertex b) {
  constexpr std::size_t kWords = kSteps * kWordsPerStep;
  Lanes<Word> lune[kSteps];
  alignas(32) Word left[kWords];
  unsigned used = 0;  // A bit for each word of `left` that is not zero.
  for (std::size_t step = 0, word = 0; step < kSteps; ++step, word += kWordsPerStep) {
    lune[step] = load(matrix + a * kWords + word) & load(matrix + b * kWords + word);
    store(left + word, lune[step]);
    used |= occupied(lune[step]) << word;
  }
  Vertex least = kNone, parts = 0;
  while (used != 0 && parts < 2) {
    const unsigned lowest = std::countr_zero(std::exchange(used, 0));
    const Vertex start = 64 * lowest + std::countr_zero(left[lowest]);
    Word* const own = left + lowest / kWordsPerStep * kWordsPerStep;
    store(own, load(own) ^ one_bit(start % (64 * kWordsPerStep)));
    Lanes<Word> reached_before{};
    for (std::size_t step = 0, word = 0; step < kSteps; ++step, word += kWordsPerStep) {
      const auto joined = load(matrix + start * kWords + word), before = load(left + word);
      reached_before |= joined & (lune[step] ^ before);
      store(left + word, before & ~joined);
      used |= occupied(before & ~joined) << word;
    }
    least = std::min(least, start), parts += is_empty(reached_before);
  }
  return {least, least, parts < 2};
}

Hub connected_lune(const Word* matrix, std::size_t words, Vertex a, Vertex b, Word* spare) {
  static constexpr std::array kShort{connected_short_lune<1>, connected_short_lune<2>,
                                     connected_short_lune<3>, connected_short_lune<4>,
                                     connected_short_lune<5>, connected_short_lune<6>,
                                     connected_short_lune<7>, connected_short_lune<8>};
  if (words <= kShort.size() * kWordsPerStep)
    return kShort[words / kWordsPerStep - 1](matrix, a, b);
  Word *lune = spare, *left = spare + words, *places = spare + 2 * words;
  std::size_t size = 0;
  for (std::size_t word = 0; word < words; word += kWordsPerStep) {
    const auto shared = load(matrix + a * words + word) & load(matrix + b * words + word);
    places[size] = word;
    store(lune + size, shared);
    store(left + size, shared);
    size += kWordsPerStep * !is_empty(shared);
  }
  Vertex least = kNone, parts = 0;
  Word central = 0;  // The neighbours of the least vertex in its own word, as far as not visited.
  for (std::size_t first = 0; first < size && parts < 2;) {
    const int lane = std::countr_zero(occupied(load(left + first)));
    const int bit = 64 * lane + std::countr_zero(left[first + lane]);
    store(left + first, load(left + first) ^ one_bit(bit));
    const auto start = static_cast<Vertex>(64 * places[first] + bit);
    const bool is_least = start < least;
    least = std::min(least, start);
    const Word *row = matrix + start * words, *hubs[2];
    for (const Word*& hub : hubs) {
      hub = matrix + (central ? least / 64 * 64 + std::countr_zero(central) : least) * words;
      central &= central - 1;
    }
    if (is_least) central = lune[first + lane] & row[least / 64], hubs[0] = hubs[1] = row;
    Lanes<Word> reached_before{};
    first = size;
    for (std::size_t at = size; at > 0;) {
      at -= kWordsPerStep;
      const auto joined = load(row + places[at]);
      const auto before =
          load(left + at) & ~(load(hubs[0] + places[at]) | load(hubs[1] + places[at]));
      reached_before |= joined & (load(lune + at) ^ before);
      store(left + at, before & ~joined);
      std::size_t here = at;
      asm("" : "+r"(here));  // Or else GCC branches, and guesses wrong half of the time.
      first = is_empty(before & ~joined) ? first : here;
    }
    parts += is_least | is_empty(reached_before);
  }
  return {least, least, parts < 2};
}

Hub lune_hub(const Word* matrix, std::size_t words, Vertex a, Vertex b, Vertex hint, Word* spare) {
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

std::size_t count_shared(const Word* first, const Word* second, std::size_t words) {
  std::size_t count = 0;
  for (std::size_t word = 0; word < words; word += kWordsPerStep) {
    for (const std::size_t lane : {0, 1, 2, 3})
      count += std::popcount(first[word + lane] & second[word + lane]);
  }
  return count;
}

Word sift_neighbours(const Neighbour* list, std::size_t size, const Rank* earliest, Rank limit) {
  Word hits = 0;
#ifdef DORY_AVX2
  // Eight at a time. The last eight overlap those before them, so nothing is read past the end.
  for (std::size_t step = 0; size >= 8 && step < size; step += 8) {
    const std::size_t at = std::min(step, size - 8);
    const auto* two = reinterpret_cast<const float*>(list + at);
    const __m256 low = _mm256_loadu2_m128(two + 8, two),
                 high = _mm256_loadu2_m128(two + 12, two + 4);
    const auto slots =
        __m256i(Lanes<Rank>(_mm256_shuffle_ps(low, high, 0x88)) % Rank{kEarliestSlots});
    const auto first =
        Lanes<int>(_mm256_i32gather_epi32(reinterpret_cast<const int*>(earliest), slots, 4));
    hits |=
        Word{bits_of(larger(first, Lanes<int>(_mm256_shuffle_ps(low, high, 0xdd))) < int(limit))}
        << at;
  }
  if (size >= 8) return hits;
#endif
  while (size-- > 0) {
    hits = 2 * hits +
           (std::max(list[size].rank, earliest[list[size].vertex % kEarliestSlots]) < limit);
  }
  return hits;
}

std::size_t below_in_all(const Rank* first, const Rank* second, const Rank* third, std::size_t size,
                         Rank limit, Vertex* places) {
  using Signed = Lanes<std::int32_t>;
  std::size_t found = 0;
  for (std::size_t step = 0; step < size; step += kRanksPerStep) {
    unsigned below = 0;
    for (std::size_t part = 0, at = step; part < kRanksPerStep;
         part += kLanes<Rank>, at = step + part) {
      const auto most = larger(larger(load(first + at), load(second + at)), load(third + at));
      below |= bits_of(Signed(most) < Signed(all(limit))) << part;
    }
    for (; below != 0; below &= below - 1) places[found++] = step + std::countr_zero(below);
  }
  return found;
}

// Montgomery's multiplication stays within 16 bits, but needs an odd prime.
void add_multiple(Residue* __restrict sum, const Residue* row, std::size_t size,
                  std::uint32_t factor, std::uint32_t prime) {
  if (prime == 2) {
    for (std::size_t at = 0; at < size; at += kLanes<Residue>)
      store(sum + at, load(sum + at) ^ load(row + at));
    return;
  }
  std::uint32_t inverse = prime;  // Modulo 2^16. Each of Newton's steps doubles the right bits.
  for (int step = 0; step < 3; ++step) inverse *= 2 - prime * inverse;
  Residue odd = prime, negated = ((prime - factor) << 16) % prime, quotient = negated * inverse;
  asm("" : "+r"(odd), "+r"(negated), "+r"(quotient));  // Or else GCC multiplies in 32 bits.
  const auto high = [](Residue a, Residue b) -> Residue { return std::uint32_t{a} * b >> 16; };
  const auto minus = [=](Residue a, Residue b) -> Residue { return a - b + (a < b ? odd : 0); };
  for (std::size_t at = 0; at < size / kResiduesPerStep * kResiduesPerStep; ++at) {
    const Residue excess = high(std::uint32_t{row[at]} * quotient, odd);
    sum[at] = minus(sum[at], minus(high(row[at], negated), excess));
  }
}

// A table of levels.

void levels_of_block(const double* keys, std::int32_t lowest, Level* levels) {
  for (std::size_t at = 0; at < kSide; ++at) levels[at] = level_of(keys[at], lowest);
}

// Sums the products or else the squared gaps along the axes, for each row and column of a tile. It
// takes four rows and two registers of columns at a time.
template <bool kProducts>
void sum_tile(const float* rows, const float* columns, std::size_t axes, float* tile) {
  std::fill_n(tile, kSide * kSide, 0);
  for (std::size_t begin = 0; begin < axes; begin += kAxesPerSum) {
    for (std::size_t part = 0; part < kSide * kSide / 4; part += 2 * kLanes<float>) {
      const std::size_t row = part / kSide * 4, column = part % kSide;
      Lanes<float> sums[8] = {};
      for (std::size_t axis = begin, end = std::min(axes, begin + kAxesPerSum); axis < end;
           ++axis) {
        for (std::size_t each = 0; each < 8; ++each) {
          const auto a = all(rows[axis * kSide + row + each / 2]);
          const auto b = load(columns + axis * kSide + column + each % 2 * kLanes<float>);
          sums[each] =
              kProducts ? plus_product(sums[each], a, b) : plus_product(sums[each], b - a, b - a);
        }
      }
      for (std::size_t each = 0; each < 8; ++each) {
        float* some = tile + (row + each / 2) * kSide + column + each % 2 * kLanes<float>;
        store(some, load(some) + sums[each]);
      }
    }
  }
}

// Products take half the work of gaps. A square that is made from them is off by at most 2^-24 of
// its two norms for each step of the sum. False if that may be over 2^-13 of any square.
bool find_squares_by_products(const float* rows, const float* columns, std::size_t axes,
                              float* squares) {
  sum_tile<true>(rows, columns, axes, squares);
  const float least_share = 0x1p-11f * (std::min(axes, kAxesPerSum) + axes / kAxesPerSum + 8);
  std::uint32_t doubtful = 0;
  for (std::size_t at = 0; at < kSide * kSide; at += kLanes<float>) {
    const auto norms = rows[axes * kSide + at / kSide] + load(columns + axes * kSide + at % kSide);
    store(squares + at, norms - 2 * load(squares + at));
    doubtful |= bits_of(load(squares + at) < least_share * norms);
  }
  return doubtful == 0;
}

void rough_levels(const float* rows, const float* columns, std::size_t axes, std::int32_t lowest,
                  Level* tile) {
  alignas(32) float squares[kSide * kSide];
  if (axes < kSide || !find_squares_by_products(rows, columns, axes, squares))
    sum_tile<false>(rows, columns, axes, squares);
  for (const float square : squares) {
    const std::int32_t level = (std::bit_cast<std::int32_t>(square) >> kFloatLevelShift) - lowest;
    *tile++ = static_cast<Level>(std::min<std::int32_t>(std::max(level, 0), kTopLevel));
  }
}

// Interleaving the two halves turns the bits of each place by one, so five rounds swap row and
// column.
void transpose(Level* tile) {
  constexpr std::size_t kHalf = kSide * kSide / 2;
  alignas(32) Level between[2][2 * kHalf];
  const Level* from = tile;
  for (Level* to : {between[0], between[1], between[0], between[1], tile}) {
    for (std::size_t at = 0; at < kHalf; ++at)
      to[2 * at] = from[at], to[2 * at + 1] = from[kHalf + at];
    from = to;
  }
}

// The first place at which the larger of two rows has a level that it is known to have.
std::size_t place_of(Level level, const Level* first, const Level* second) {
  for (std::size_t at = 0;; at += kLanes<Level>) {
    const std::uint32_t bits = bits_of(larger(load(first + at), load(second + at)) == level);
    if (bits != 0) return at + std::countr_zero(bits);
  }
}

std::size_t least_of_larger(const Level* first, const Level* second, std::size_t size) {
  Lanes<Level> least = all(kTopLevel);
  for (std::size_t at = 0; at < size; at += kLanes<Level>) {
    least = smaller(least, larger(load(first + at), load(second + at)));
  }
  return place_of(lowest_of(least), first, second);
}

std::size_t strike_witnessed(Level* open, const Level* witness, Level near, Level doubt,
                             std::size_t size) {
  Lanes<Level> highest{};
  for (std::size_t at = 0; at < size; at += kLanes<Level>) {
    const auto is_struck = load(open + at) - doubt > larger(load(witness + at), all(near));
    store(open + at, load(open + at) & ~is_struck);
    highest = larger(highest, load(open + at));
  }
  return size == 0 ? 0 : place_of(kTopLevel - lowest_of(kTopLevel - highest), open, open);
}

// Levels up to the floor wrap round when it is taken off, and so come after all the others.
Level a_few_above(const Level* first, const Level* second, std::size_t size, Level floor,
                  std::size_t passed) {
  using Unsigned = Lanes<std::uint16_t>;
  const Unsigned start = all<std::uint16_t>(floor + 1);
  Unsigned above = Unsigned(all(kTopLevel)) - start;
  for (std::size_t at = 0; at < size; at += kLanes<Level>) {
    above = smaller(above, Unsigned(larger(load(first + at), load(second + at))) - start);
  }
  auto least = Lanes<Level>(above + start);
  for (passed = passed * kLanes<Level> / 16; passed > 0; --passed) {
    least |= (least == lowest_of(least)) & kTopLevel;
  }
  return lowest_of(least);
}

std::size_t within_both(const Level* first, const Level* second, std::size_t size, Level most,
                        Vertex* places) {
  std::size_t found = 0;
  for (std::size_t block = 0; block < size; block += kSide) {
    std::uint32_t beyond = 0;
    for (std::size_t at = 0; at < kSide; at += kLanes<Level>) {
      beyond |= bits_of(larger(load(first + block + at), load(second + block + at)) > most) << at;
    }
    for (auto bits = ~beyond; bits != 0; bits &= bits - 1)
      places[found++] = block + std::countr_zero(bits);
  }
  return found;
}

Vertex strike_in_blocks(Level* open, const Level* witness, Level near, Level doubt, Vertex* firsts,
                        std::size_t& count) {
  std::uint64_t best = ~std::uint64_t{0};  // A level, then its block.
  std::size_t kept = 0;
  for (const Vertex first : std::span(firsts, count)) {
    Lanes<Level> least = all(kTopLevel);
    for (std::size_t part = 0, at = first; part < kSide; part += kLanes<Level>, at = first + part) {
      const auto is_struck = load(open + at) - doubt > larger(load(witness + at), all(near));
      const Lanes<Level> left = load(open + at) | (is_struck & kTopLevel);
      store(open + at, left);
      least = smaller(least, left);
    }
    const std::uint64_t level = lowest_of(least);
    firsts[kept] = first;
    kept += level != kTopLevel;
    best = std::min(best, level << 32 | first);
  }
  if ((count = kept) == 0) return kNone;
  return secondary(best) + place_of(primary(best), open + secondary(best), open + secondary(best));
}

constexpr Kernels kKernels{
    {distances_to_block<Metric::euclidean>, distances_to_block<Metric::cityblock>,
     distances_to_block<Metric::chebyshev>},
    within,
    raise_block,
    compare_blocks,
    near_box,
    connected_lune,
    lune_hub,
    count_shared,
    sift_neighbours,
    below_in_all,
    add_multiple,
    levels_of_block,
    rough_levels,
    transpose,
    least_of_larger,
    strike_witnessed,
    a_few_above,
    within_both,
    strike_in_blocks};

}  // namespace
}  // namespace dory
