// Which route an input takes, and how much work a guess may cost. docs/engine.md has the table.
//
// No choice reads a clock or depends on the threads, so an input takes the same route in every run
// that has the memory for it.
#pragma once

#include <optional>

#include "plan/spaces.hpp"
#include "support/pool.hpp"

namespace dory::plan {

inline std::size_t count_of(const Input& input) {
  return std::visit([](const auto& data) { return data.count; }, input);
}

// Whether it is a matrix that has one, which it may only with births.
bool has_negative_entry(const Input& input, const Options& options);

// Whether a list of edges fits. The second throws TooLarge unless it does.
bool list_fits(std::size_t vertices, double edges, int max_dim);
void require_room(std::size_t vertices, std::size_t edges, int max_dim);

// Whether H0 and H1 of this input may be sought on a space, before any edge is listed.
bool suits_space(const Input& input, const Options& options);

bool stores_keys(const Space& space, std::size_t count, double threshold);
// Whether the points, given with the most central first, keep the tree's order even in a dense
// graph.
bool is_shell(const Space& space, std::span<const Vertex> central, int max_dim);

bool screens_subsample(const Space& cells, bool cloud_has_screen);
bool tries_faces(const Space& space, const Options& options);

// What listing the edges of a space would cost, judged from a sample of its pairs.
class Forecast {
 public:
  // Only the `rows` count, if any are given.
  Forecast(const Space& space, const Options& options, const Pool& pool,
           std::span<const Vertex> rows = {});

  // Whether a route on the space should go first, and the work that it may take for now.
  bool favours_space() const { return favours_space_; }
  bool takes_screen() const { return takes_screen_; }
  std::size_t budget() const;

  // A route on the space reports what it learns: that a loop is alive at this key, or that no later
  // edge has an empty lune. The list would have to go as far, so the pool's budget grows.
  void set_alive_at(double key, Pool& pool);
  void set_last_birth(double key, std::size_t loops, Pool& pool);
  void expect(double edges, Pool& pool);  // A guess at how many it would take.

  // The list reports the birth of the oldest loop that outlives its cut at this key. If that loop
  // is long, a route on the space that gave up before it knew so gets a second try.
  bool sends_back(double key, std::size_t birth, std::size_t edges);

  std::optional<double> last_birth() const { return last_birth_; }

  double edges_to(double key) const;

  // If the old ones of these loops are tangled, a key up to which to list the edges for them.
  std::optional<double> cut_past_tangle(std::span<const Link> births) const;

  // Whether so many edges are within the threshold that it pays to look for an earlier cut.
  bool seeks_horizon() const;

  // Ascending keys from `last_birth` on, at which to cut the list and see if a loop is still alive.
  std::vector<double> cuts(double last_birth) const;

 private:
  void choose(const Space& space, const Options& options);
  std::size_t sampled_to(double key) const;
  double listing_work() const;

  std::size_t count_, axes_, drawn_ = 0, grace_ = kTrialGrace;
  int max_dim_;
  Array<double> keys_;  // Of the pairs drawn that are edges, in order.
  double alive_at_ = 0, expected_edges_ = 0;
  std::optional<double> last_birth_;
  bool favours_space_ = true, is_bounded_ = false, takes_screen_ = false, is_sent_back_ = false;
};

}  // namespace dory::plan
