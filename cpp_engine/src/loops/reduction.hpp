// Reduces the columns of H1 of one cloud or subsample, in any order and on all threads.
#pragma once

#include "loops/column.hpp"
#include "loops/early_deaths.hpp"

namespace dory::loops {

// There is a column for each birth of the skeleton. A column may reach a pivot before a younger
// one does, and then gives it back. Columns are only ever added to older ones, so the pairs are
// those of the textbook reduction, and the batches do not depend on the threads.
class Reducer {
 public:
  Reducer(const Neighbours& neighbours, const Array<Link>& births, const Seeds& seeds, double limit,
          Field field, Pool& pool);

  // Takes over these cochains. Returns the columns that are still to be reduced.
  Array<Vertex> start_from(EarlyDeaths early);

  // Reduces these columns, and any that lose their pivots. Returns those that were set aside.
  Array<Vertex> reduce(Array<Vertex> waiting, Allowance allowance);

  // Frees a column's pivot, gives it another cochain, and returns the one that it had. Should a sum
  // of seeds prove to be no cocycle at the column's birth, the column is set aside as it was given.
  Cochain replace(Vertex column, Cochain cochain);

  // Its position is its death once it is reduced, or kNever.
  const Cochain& cochain(Vertex column) const { return states_[column].cochain; }

 private:
  struct Triangle {
    Vertex high, low, third;

    bool operator==(const Triangle&) const = default;
    friend std::uint64_t hash_of(Triangle key) {
      return dory::hash_of(paired(key.high, key.low ^ key.third << 12));
    }
  };

  struct State {
    Cochain cochain;
    Vertex third = kNone;  // Of its pivot; kNone if it has none.
    std::uint32_t coefficient = 0;
    std::uint32_t size = 0;  // At which it was set aside.

    Triangle pivot() const { return {cochain.position.high, cochain.position.low, third}; }
  };

  void advance(Vertex column, Column& working, Allowance allowance);
  Vertex claim(Vertex column);
  Column& column_of(std::size_t thread);

  const Neighbours& neighbours_;
  const Array<Link>& births_;
  const Seeds& seeds_;
  double limit_, settled_ = -1;
  Field field_;
  Pool& pool_;
  Array<State> states_;
  HashMap<Triangle, Vertex> owners_;  // By pivot, a column or kNone.
  std::vector<Padded<std::optional<Column>>> working_;
};

}  // namespace dory::loops
