#include "voids/spots.hpp"

#include <numeric>
#include <utility>

namespace dory::voids {
namespace {

// Four lanes at a time. The same source is compiled with and without AVX2, and gives the same bits.
using Lanes = double __attribute__((vector_size(32), aligned(8)));
using LaneBits = std::int64_t __attribute__((vector_size(32)));

template <class Loop>
#ifdef __x86_64__
[[gnu::target("avx2,bmi,popcnt"), gnu::flatten]]
#endif
auto with_avx2(const Loop& loop, std::size_t axes) {
  return axes == 3 ? loop(std::integral_constant<std::size_t, 3>()) : loop(axes);
}

// Calls loop(axes).
template <class Loop>
auto run(std::size_t axes, const Loop& loop) {
  static const bool has_avx2 = avx2_kernels() != nullptr;
  return has_avx2 ? with_avx2(loop, axes) : loop(axes);
}

const Lanes& lanes(const double* first) { return *reinterpret_cast<const Lanes*>(first); }
Lanes& lanes(double* first) { return *reinterpret_cast<Lanes*>(first); }
Word bits_of(const LaneBits& bits) { return bits[0] | bits[1] | bits[2] | bits[3]; }
Word first_bits(std::size_t count) { return ~Word{0} >> (64 - count); }

// The squares from a place to four spots.
void measure(const Spots::Block& block, std::size_t first, const Place& place, std::size_t axes,
             Lanes& squares) {
  for (std::size_t axis = 0; axis < axes; ++axis) {
    const Lanes gap = lanes(&block.along[axis][first]) - place[axis];
    squares = axis == 0 ? gap * gap : squares + gap * gap;
  }
}

// A point that is within this share of an edge from either end is lost in the rounding of its
// length.
constexpr double kLeastStep = 0x1p-30;

}  // namespace

std::size_t Set::count() const {
  return run(0, [&](auto) {
    std::size_t total = 0;
    for (const Word word : *this) total += std::popcount(word);
    return total;
  });
}

void Spots::add(Vertex first, const double* leaf, const Place& origin) {
  if (size_ == 64 * blocks_.size()) blocks_.emplace_back();
  Block& block = blocks_[size_ / 64];
  const std::size_t start = size_ % 64;
  size_ += kPointsPerBlock;
  run(axes_, [&](auto axes) {
    const Place from = origin;
    for (std::size_t spot = 0; spot < kPointsPerBlock; spot += 4) {
      Lanes squares{};
      for (std::size_t axis = 0; axis < axes; ++axis) {
        const Lanes along = lanes(leaf + axis * kPointsPerBlock + spot) - from[axis];
        lanes(&block.along[axis][start + spot]) = along;
        squares += along * along;
      }
      lanes(&block.squares[start + spot]) = squares;
    }
    std::iota(block.names + start, block.names + start + kPointsPerBlock, first);
  });
}

void Spots::assign(const Spots& all, const Set& some) {
  if (blocks_.size() < some.size()) blocks_.resize(some.size());
  std::size_t count = 0;
  run(axes_, [&](auto axes) {
    some.for_each([&](Vertex spot) {
      const Block& from = all.blocks_[spot / 64];
      Block& to = blocks_[count / 64];
      for (std::size_t axis = 0; axis < axes; ++axis) {
        to.along[axis][count % 64] = from.along[axis][spot % 64];
      }
      to.squares[count % 64] = from.squares[spot % 64];
      to.names[count++ % 64] = from.names[spot % 64];
    });
  });
  size_ = count;
}

// Calls test(squares from the place, squares from zero, sure lanes, possible lanes).
template <class Test>
void Spots::sift(const Place& place, const Word* among, Bounds& found, const Test& test) const {
  found.sure.resize(words());
  found.possible.resize(words());
  run(axes_, [&](auto axes) {
    const Place from = place;
    const Test own = test;
    for (std::size_t word = 0; word < words(); ++word) {
      const Word wanted =
          among ? among[word] : first_bits(std::min<std::size_t>(64, size_ - 64 * word));
      const std::size_t count = std::bit_width(wanted);
      LaneBits bit{1, 2, 4, 8}, sure{}, possible{};
      for (std::size_t first = 0; first < count; first += 4, bit <<= 4) {
        Lanes squares{};
        LaneBits is_sure, is_possible;
        measure(blocks_[word], first, from, axes, squares);
        own(squares, lanes(&blocks_[word].squares[first]), is_sure, is_possible);
        sure |= bit & is_sure;
        possible |= bit & is_possible;
      }
      found.sure[word] = bits_of(sure) & wanted;
      found.possible[word] = bits_of(possible) & wanted;
    }
  });
}

// For a spot x and an end b, |b|^2 - |x - b|^2 is within 2 |x| radius of its value at the centre.
void Spots::in_lunes(const Bundle& bundle, Bounds& found) const {
  const double doubt = doubt_at(bundle.high), low = bundle.low - doubt, high = bundle.high + doubt;
  const double square = square_of(bundle.centre);
  const double scale = 0.499 / (bundle.radius + 0x1p-40 * std::sqrt(high));
  sift(bundle.centre, nullptr, found,
       [=](const Lanes& to_end, const Lanes& own, auto& sure, auto& possible) {
         const Lanes least = (square - doubt - to_end) * scale,
                     most = (square + doubt - to_end) * scale;
         sure = (own < low) & (least > 0) & (least * least > own);
         possible = (own <= high) & ((most >= 0) | (most * most <= own));
       });
}

// An edge is longer than the way from its start to any spot of its lune.
void Spots::joined_to(const Place& place, const Bundle& bundle, const Set& among,
                      Bounds& found) const {
  const double doubt = doubt_at(bundle.high), low = bundle.low, high = bundle.high + doubt;
  sift(place, among.data(), found,
       [=](const Lanes& squares, const Lanes& own, auto& sure, auto& possible) {
         sure = squares + doubt < (own > low ? own : low);
         possible = squares <= high;
       });
}

Vertex Spots::nearest(const Place& place, const Set& among) const {
  return run(axes_, [&](auto axes) {
    const Place from = place;
    Vertex best = kNone;
    double least = kNever.key;
    for (std::size_t word = 0; word < words(); ++word) {
      if (among[word] == 0) continue;
      double all[64];
      LaneBits bit{1, 2, 4, 8}, nearer{};
      const std::size_t count = std::bit_width(among[word]);
      for (std::size_t first = 0; first < count; first += 4, bit <<= 4) {
        Lanes squares{};
        measure(blocks_[word], first, from, axes, squares);
        nearer |= bit & (squares < least);
        lanes(all + first) = squares;
      }
      for (Word left = bits_of(nearer) & among[word]; left != 0; left &= left - 1) {
        const int spot = std::countr_zero(left);
        best = all[spot] < least ? static_cast<Vertex>(64 * word + spot) : best;
        least = std::min(least, all[spot]);
      }
    }
    return best;
  });
}

Shadows::Shadows(std::size_t axes, double extent) : axes_(axes), scale_(0x1p40 / extent) {}

// Once there are too many, the first and the latest stay, and every other one between them.
void Shadows::add(const Place& tip) {
  if (const std::size_t count = size(); count >= plan::kMostShadows + 8) {
    const Array<Place> all = std::exchange(tips_, {});
    for (std::size_t each = 0; each < count; ++each) {
      if (each < count / 8 || each >= count - count / 8 || each % 2 == 0) add(all[each]);
    }
  }
  const double distance = std::sqrt(square_of(tip));
  if (distance < 0x1p-400) return;
  if (size() == 32 * rough_.size()) rough_.push_back({});
  Rough& rough = rough_[size() / 32];
  const Place direction = scaled(tip, 1 / distance);
  for (std::size_t axis = 0; axis < kMostAxes; ++axis) {
    rough.directions[axis][size() % 32] = static_cast<float>(direction[axis]);
  }
  rough.distances[size() % 32] = static_cast<float>(distance * scale_);
  tips_.push_back(tip);
}

// Calls visit(shadow, axes) for those in which a place is at least this deep, until it returns
// false. A place that is `behind` the tip and `aside` of the axis is (behind - sqrt(3) aside) / 2
// deep. Rounding counts against a depth of 0 or more, and else for it.
template <class Visit>
void Shadows::for_each_reaching(const Place& centre, double depth, double least_step,
                                const Visit& visit) const {
  using Floats = float __attribute__((vector_size(32), aligned(4)));
  using FloatBits = std::uint32_t __attribute__((vector_size(32)));
  run(axes_, [&](auto axes) {
    const auto eight = [](const float& first) -> const Floats& {
      return reinterpret_cast<const Floats&>(first);
    };
    const Place to = scaled(centre, scale_);
    const float square = square_of(to) * (depth < 0 ? 1 - 0x1p-19 : 1 + 0x1p-19) + 0x1p-100;
    const float place[] = {float(to[0]), float(to[1]), float(to[2]), float(to[3])};
    const float margin = 2 * depth * scale_, step = least_step * scale_ + 0x1p-50;
    for (std::size_t start = 0; start < size(); start += 32) {
      const Rough& rough = rough_[start / 32];
      FloatBits bit{1, 2, 4, 8, 16, 32, 64, 128}, found{};
      for (std::size_t first = 0; first < 32; first += 8, bit <<= 8) {
        Floats along = eight(rough.directions[0][first]) * place[0];
        for (std::size_t axis = 1; axis < axes; ++axis) {
          along += eight(rough.directions[axis][first]) * place[axis];
        }
        const Floats distance = eight(rough.distances[first]), behind = along - distance - margin;
        found |= bit & FloatBits(((behind < distance ? behind : distance) > step) &
                                 (behind * behind > 3.01f * (square - along * along)));
      }
      Word left = bits_of(LaneBits(found));
      left = (left | left >> 32) & first_bits(std::min<std::size_t>(32, size() - start));
      for (; left != 0; left &= left - 1) {
        if (!visit(start + std::countr_zero(left), axes)) return;
      }
    }
  });
}

bool Shadows::hide(const Place& centre, double radius) const {
  const double square = square_of(centre);
  if (4 * radius * radius >= square) return false;
  bool is_hidden = false;
  for_each_reaching(centre, radius, 2 * kLeastStep * std::sqrt(square), [&](std::size_t, auto) {
    is_hidden = true;
    return false;
  });
  return is_hidden;
}

// A shadow that only grazes the ball is seldom worth the trouble.
std::uint32_t Shadows::lit(const Place& centre, double radius, const double* block,
                           const Place& origin, std::uint32_t among) const {
  const double step = kLeastStep * (std::sqrt(square_of(centre)) + radius) + 0x1p-400;
  const double depth = -radius * plan::kShadowOverlap - 0x1p10 * step;
  for_each_reaching(centre, depth, step, [&](std::size_t shadow, auto axes) {
    const Place tip = tips_[shadow], direction = scaled(tip, 1 / std::sqrt(square_of(tip)));
    LaneBits bit{1, 2, 4, 8}, dark{};
    for (std::size_t first = 0; first < kPointsPerBlock; first += 4, bit <<= 4) {
      Lanes behind{}, squares{};
      for (std::size_t axis = 0; axis < axes; ++axis) {
        const Lanes gap = lanes(block + axis * kPointsPerBlock + first) - origin[axis] - tip[axis];
        behind = axis == 0 ? gap * direction[axis] : behind + gap * direction[axis];
        squares = axis == 0 ? gap * gap : squares + gap * gap;
      }
      dark |= bit & (behind > step) & (behind * behind > 0.751 * squares);
    }
    among &= ~bits_of(dark);
    return among != 0;
  });
  return among;
}

}  // namespace dory::voids
