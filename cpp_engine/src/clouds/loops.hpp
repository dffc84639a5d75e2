// H1 of a cloud in any dimension. Subsamples start the columns that would grow too long.
#pragma once

#include "clouds/reduction.hpp"
#include "clouds/seeding.hpp"

namespace dory::clouds {

// A subsample only ever chooses where a column starts. The column is then reduced on the cloud
// itself, so the pairs are exact whatever the subsample is.
class Loops {
 public:
  // `subsample`, unless it is 0, is for tests: every column is set aside at once, and the seeds
  // come from subsamples of up to about that many cells.
  Loops(const Neighbours& neighbours, const Skeleton& skeleton, double limit, Field field,
        std::size_t subsample, Pool& pool);

  // The edge at which a birth of the skeleton dies, or kNever.
  Link death(Vertex birth) const { return reducer_.cochain(birth).position; }

  // The cocycles of these births, on the edges of the skeleton.
  std::vector<Array<Term>> cocycles(std::span<const Vertex> births) const;

  std::size_t seeds() const { return in_use_.size(); }

 private:
  bool next_subsample();
  bool is_worth_a_seed(const Cochain& cochain, double life) const;
  Array<Vertex> find_seeds(Reducer& coarse, const Skeleton& skeleton);
  void seed_columns();
  std::vector<Start> starts_of_set_aside(Array<Vertex> seeds);
  void try_starts(std::vector<Start> starts);

  const PointTree& cloud_;
  const Skeleton& skeleton_;
  double limit_;
  Field field_;
  std::size_t forced_, most_screened_;
  Pool& pool_;

  Partition partition_;
  std::deque<Subsample> subsamples_;
  Seeds seeds_;
  Array<Vertex> in_use_;  // The seeds that have started a column well.
  Reducer reducer_;
  Array<Vertex> set_aside_;
};

}  // namespace dory::clouds
