// H1 of a cloud in any dimension. Subsamples start the columns that would grow too long.
#pragma once

#include "loops/reduction.hpp"
#include "loops/seeding.hpp"
#include "pairs.hpp"

namespace dory::loops {

// A subsample only ever chooses where a column starts. The column is then reduced on the cloud
// itself, so the pairs are exact whatever the subsample is.
class Loops {
 public:
  Loops(const Neighbours& neighbours, const Skeleton& skeleton, double limit, Field field,
        EarlyDeaths early, plan::Forecast& forecast, Pool& pool);

  // The edge at which a birth of the skeleton dies, or kNever.
  Link death(Vertex birth) const { return reducer_.cochain(birth).position; }

  // The cocycles of these births, on the edges of the skeleton. Each is at its birth.
  std::vector<Cochain> cocycles(std::span<const Vertex> births) const;

  std::size_t seeds() const { return in_use_.size(); }

 private:
  bool next_subsample();
  bool is_worth_a_seed(const Cochain& cochain, double life) const;
  Array<Vertex> find_seeds(const Skeleton& skeleton, double limit);
  Array<EdgeValue> on_cells(Vertex column, double limit) const;
  void add_own_seeds(double limit, Array<Vertex>& fresh);
  bool seed_columns();
  std::vector<Start> starts_of_set_aside(std::span<const Vertex> fresh);
  void try_starts(std::vector<Start> starts);

  const PointTree& cloud_;
  const Skeleton& skeleton_;
  double limit_;
  Field field_;
  std::size_t forced_;
  double settled_;
  plan::Forecast& forecast_;
  Pool& pool_;

  std::vector<OnBirths> windings_;
  Partition partition_;
  std::deque<Subsample> subsamples_;
  Seeds seeds_;
  Array<Vertex> in_use_;  // The seeds that have started a column well.
  Reducer reducer_;
  Array<Vertex> set_aside_;
};

// Fills in the chains that `options` asks for. `shown` has the birth of each of the diagram's bars.
void add_chains(Diagram& diagram, const Array<Pair>& shown, const Neighbours& neighbours,
                const Skeleton& skeleton, const Loops& loops, const Options& options, Pool& pool);

}  // namespace dory::loops
