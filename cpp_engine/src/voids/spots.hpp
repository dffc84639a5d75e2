// Some points of a cloud as one of them sees them, and the loops over them that take the time.
#pragma once

#include <span>

#include "plan/voids.hpp"
#include "space/point_tree.hpp"

namespace dory::voids {

inline constexpr std::size_t kMostAxes = plan::kMostVoidAxes;

// An offset from the point that looks, padded with zeros. In a box it is that of one image.
using Place = std::array<double, kMostAxes>;

inline double square_of(const Place& a, const Place& b = {}) {
  double sum = 0;
  for (std::size_t axis = 0; axis < kMostAxes; ++axis) {
    sum += (a[axis] - b[axis]) * (a[axis] - b[axis]);
  }
  return sum;
}

inline Place scaled(Place place, double factor) {
  for (double& value : place) value *= factor;
  return place;
}

inline Place sum_of(Place a, const Place& b, double times) {
  for (std::size_t axis = 0; axis < kMostAxes; ++axis) a[axis] += times * b[axis];
  return a;
}

// Offsets are rounded, so a square between two of them settles nothing this close to a given one.
inline double doubt_at(double square) { return square * 0x1p-40 + 0x1p-1000; }

// Some spots, as a row of bits.
struct Set : Array<Word> {
  void drop(Vertex spot) { (*this)[spot / 64] &= ~(Word{1} << spot % 64); }

  void keep(const Set& other) {
    for (std::size_t word = 0; word < size(); ++word) (*this)[word] &= other[word];
  }
  void drop(const Set& other) {
    for (std::size_t word = 0; word < size(); ++word) (*this)[word] &= ~other[word];
  }

  std::size_t count() const;

  Vertex first() const {  // Or kNone.
    const auto word = std::ranges::find_if(*this, [](Word bits) { return bits != 0; });
    return word == end() ? kNone : 64 * (word - begin()) + std::countr_zero(*word);
  }

  template <class Visit>
  [[gnu::always_inline]] void for_each(const Visit& visit) const {
    for (std::size_t word = 0; word < size(); ++word) {
      for (Word left = (*this)[word]; left != 0; left &= left - 1) {
        visit(static_cast<Vertex>(64 * word + std::countr_zero(left)));
      }
    }
  }
};

// What rounded squares, or bounds for several edges at once, can tell of a set.
struct Bounds {
  Set sure, possible;
};

// Some edges from the point that looks: the range of their squares, and a ball round their ends.
struct Bundle {
  double low, high;
  Place centre;
  double radius;
};

// Named places, numbered in the order in which they were added.
class Spots {
 public:
  // One word's worth, axis by axis.
  struct Block {
    double along[kMostAxes][64] = {};
    double squares[64] = {};  // From zero.
    Vertex names[64] = {};
  };

  explicit Spots(std::size_t axes) : axes_(axes) {}

  std::size_t size() const { return size_; }
  std::size_t words() const { return (size_ + 63) / 64; }
  Vertex name(Vertex spot) const { return blocks_[spot / 64].names[spot % 64]; }

  Place place(Vertex spot) const {
    const auto& along = blocks_[spot / 64].along;
    return {along[0][spot % 64], along[1][spot % 64], along[2][spot % 64], along[3][spot % 64]};
  }

  void clear() { size_ = 0; }

  void add(Vertex name, const Place& place) {
    if (size_ == 64 * blocks_.size()) blocks_.emplace_back();
    Block& block = blocks_[size_ / 64];
    const std::size_t spot = size_++ % 64;
    for (std::size_t axis = 0; axis < kMostAxes; ++axis) block.along[axis][spot] = place[axis];
    block.squares[spot] = square_of(place);
    block.names[spot] = name;
  }

  // A leaf of the tree, padding and all, after others of its kind.
  void add(Vertex first, const double* leaf, const Place& origin);

  void assign(const Spots& all, const Set& some);

  // Those that are in the lunes of all the bundle's edges, and those that may be in any.
  void in_lunes(const Bundle& bundle, Bounds& found) const;

  // Those of a set that are joined to `place` in all the bundle's lunes that hold them, and in any.
  void joined_to(const Place& place, const Bundle& bundle, const Set& among, Bounds& found) const;

  Vertex nearest(const Place& place, const Set& among) const;  // Or kNone.

 private:
  template <class Test>
  void sift(const Place& place, const Word* among, Bounds& found, const Test& test) const;

  std::size_t axes_, size_ = 0;
  Array<Block> blocks_;
};

// Behind a point w, as seen from a, lies the cone of the points b for which the angle a-w-b is over
// 150 degrees. That is the shadow of w. Every test errs on the side of the light.
class Shadows {
 public:
  Shadows(std::size_t axes, double extent);  // Of the cloud.

  std::size_t size() const { return tips_.size(); }
  void clear() { tips_.clear(); }
  void add(const Place& tip);

  // Whether one shadow holds a whole ball.
  bool hide(const Place& centre, double radius) const;

  // Those of a block's points that are in no shadow. They lie in this ball, as seen from `origin`.
  std::uint32_t lit(const Place& centre, double radius, const double* block, const Place& origin,
                    std::uint32_t among) const;

 private:
  // The first test is in single precision, and in units that keep its squares in range.
  struct Rough {
    float directions[kMostAxes][32], distances[32];
  };

  template <class Visit>
  void for_each_reaching(const Place& centre, double depth, double least_step,
                         const Visit& visit) const;

  std::size_t axes_;
  double scale_;
  Array<Place> tips_;
  Array<Rough> rough_;
};

}  // namespace dory::voids
