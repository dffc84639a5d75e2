// H0 and H1 of a space, with no list of its edges. See docs/clouds.md.
#include "loops/loops.hpp"
#include "routes.hpp"

namespace dory::loops {
namespace {

EarlyDeaths deaths_without_columns(const Neighbours& neighbours, const Skeleton& skeleton,
                                   double limit, const plan::Forecast& forecast, const Job& job) {
  const Field field(job.options.field);
  if (!neighbours.screen()) return find_early_deaths(neighbours, skeleton, limit, field, job.pool);
  const auto cut = forecast.cut_past_tangle(skeleton.births);
  if (!cut) return {};
  EarlyDeaths early = list_old_loops(neighbours, skeleton.births, std::min(*cut, limit),
                                     *cut >= limit, field, job.pool);
  job.phases.count("h1_listed_loops", early.cochains.size());
  return early;
}

}  // namespace

void solve(Space space, Array<Vertex> rows, plan::Forecast& forecast, const Job& job) {
  const auto& [options, pool, phases, result] = job;
  const double limit = space.key_within(options.threshold);
  const PointTree tree(space, std::move(rows), pool);
  space = Space(Matrix{});  // The tree has its own copy of the points.
  Array<Pair> shown;
  if (options.max_dim == 0 && !tree.has_births() && !tree.is_matrix()) {
    result.route = "forest";
    phases.begin("h0");
    result.diagrams.push_back(
        diagram_of(tree, 0, {}, find_spanning_forest(tree, limit, pool), options, pool, shown));
    return;
  }
  phases.begin("neighbourhoods");
  const Neighbours neighbours(tree, forecast.takes_screen(), pool);
  result.route = neighbours.screen() ? "screen" : "tree";
  phases.begin("lunes");
  const bool by_faces = !neighbours.screen() && plan::tries_faces(tree, options);
  // Faces need the whole skeleton, which costs little more than a part.
  Skeleton skeleton = find_skeleton(neighbours, by_faces ? kLargestKey : limit, pool);
  phases.count("edges_used", skeleton.tree.size() + skeleton.births.size());
  if (options.max_dim == 0) {
    result.diagrams.push_back(diagram_of(tree, 0, {}, skeleton.tree, options, pool, shown));
    return;
  }

  phases.begin("h1");
  std::optional<Array<Link>> deaths;
  if (by_faces) deaths = deaths_by_faces(neighbours, skeleton, pool);
  double last = 0;
  for (Array<Link>* links : {&skeleton.tree, &skeleton.births}) {
    std::erase_if(*links, [&](Link link) { return link.key > limit; });
    if (!links->empty()) last = std::max(last, links->back().key);
  }
  const bool with_chains = options.cycles > 0 || options.cocycles > 0;
  std::optional<Loops> loops;
  if (deaths) {
    result.route = "faces";
  } else {
    forecast.set_last_birth(last, skeleton.births.size(), pool);
    // Chains are made from the cocycles of the bars, which early deaths do not give.
    EarlyDeaths early = with_chains
                            ? EarlyDeaths()
                            : deaths_without_columns(neighbours, skeleton, limit, forecast, job);
    loops.emplace(neighbours, skeleton, limit, Field(options.field), std::move(early), forecast,
                  pool);
    deaths.emplace(skeleton.births.size());
    for (Vertex birth = 0; birth < deaths->size(); ++birth) (*deaths)[birth] = loops->death(birth);
    phases.count("h1_columns_reduced", deaths->size());
    phases.count("h1_seeds", loops->seeds());
  }
  pool.allow(Pool::kNoBudget);

  phases.begin("bars");
  if (!with_chains) loops.reset();
  result.diagrams.push_back(diagram_of(tree, 0, {}, skeleton.tree, options, pool, shown));
  result.diagrams.push_back(diagram_of(tree, 1, skeleton.births, *deaths, options, pool, shown));
  if (with_chains) {
    phases.begin(options.cycles > 0 ? "cycles" : "cocycles");
    add_chains(result.diagrams[1], shown, neighbours, skeleton, *loops, options, pool);
  }
}

}  // namespace dory::loops
