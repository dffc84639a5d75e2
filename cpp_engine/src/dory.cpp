#include "dory/dory.hpp"

#include "diagrams.hpp"
#include "edges/distance_matrix.hpp"
#include "edges/horizon.hpp"
#include "graph/ns_build.hpp"

namespace dory {

Result persistence(const Input& given, const Options& options, Monitor& monitor) {
  if (options.max_dim < 0 || options.max_dim > 2) {
    throw std::invalid_argument("max_dim must be 0, 1 or 2");
  }
  if (options.field != 2 || !options.births.empty()) {
    throw std::invalid_argument("other fields and vertex births are not built yet");
  }
  if (options.cycles > 0 || options.cocycles > 0) {
    throw std::invalid_argument("cycles and cocycles are not built yet");
  }
  if (options.threads < 1) throw std::invalid_argument("threads must be at least 1");
  if (!(options.threshold >= 0)) throw std::invalid_argument("threshold must be at least 0");
  const memory::ScopedCeiling limit(memory::in_use() + options.memory_limit);
  if (options.build == Build::ns && options.max_dim > 0) {
    NsBuild::require_room(std::visit([](const auto& data) { return data.count; }, given));
  }

  Result result;
  Pool pool(static_cast<std::size_t>(options.threads), monitor);
  Phases phases(monitor, result.figures);
  phases.begin("edges");
  Input input = given;
  Array<double> distances;
  if (const auto* points = std::get_if<Points>(&given);
      points && suits_distance_matrix(*points, options.threshold)) {
    distances = distance_matrix(*points, pool);
    input = Matrix{distances.data(), points->count};
  }
  std::vector<double> thresholds;
  if (options.max_dim < 2) thresholds = horizons(input, options.threshold, pool);
  thresholds.push_back(options.threshold);

  Filtration filtration;
  Pairs pairs;
  for (const double threshold : thresholds) {
    phases.begin("edges");
    release(filtration);
    Options shortened = options;
    shortened.threshold = threshold;
    filtration =
        std::visit([&](const auto& data) { return filtration_of(data, shortened, pool); }, input);
    phases.count("edges_used", filtration.edges.size());
    pairs = find_pairs(filtration.graph(), options, pool, phases);
    const auto is_alive = [](Pair pair) { return pair.death == kNone; };
    if (std::ranges::none_of(pairs.by_dimension[1], is_alive)) break;
  }
  result.build = pairs.build;
  phases.begin("bars");
  for (int dim = 0; dim <= options.max_dim; ++dim) {
    result.diagrams.push_back(
        diagram_of(std::move(pairs.by_dimension[dim]), filtration, options.simplices, pool));
  }
  phases.end();
  return result;
}

// An edge has its ends (8) and length (8). From H1 up it also has two neighbourhood entries (16),
// an apex (4) and its listed cofacets (20).
std::size_t memory_needed(std::size_t vertices, std::size_t edges, int max_dim) {
  return 48 * vertices + (max_dim == 0 ? 16 : 56) * edges;
}

}  // namespace dory
