// The textbook reduction of the whole boundary matrix. It shares nothing with the engine.
#pragma once

#include <algorithm>
#include <cmath>
#include <iterator>
#include <map>
#include <vector>

using Bars = std::vector<std::pair<double, double>>;

// Dimensions 0 to 2 of a square matrix of lengths.
inline std::vector<Bars> textbook(const std::vector<double>& lengths, std::size_t count,
                                  double threshold) {
  using Simplex = std::vector<std::size_t>;
  std::vector<std::pair<double, Simplex>> simplices;
  for (std::size_t vertex = 0; vertex < count; ++vertex) simplices.push_back({0, {vertex}});
  for (std::size_t index = 0; index < simplices.size(); ++index) {
    const auto [value, simplex] = simplices[index];
    for (std::size_t next = simplex.back() + 1; simplex.size() < 4 && next < count; ++next) {
      double longest = value;
      for (const std::size_t vertex : simplex)
        longest = std::max(longest, lengths[vertex * count + next]);
      if (longest > threshold || std::isinf(longest)) continue;
      simplices.push_back({longest, simplex});
      simplices.back().second.push_back(next);
    }
  }
  std::ranges::stable_sort(simplices, {}, [](const auto& each) { return each.first; });

  std::map<Simplex, std::size_t> place;
  std::map<std::size_t, std::vector<std::size_t>> column_with_low;
  std::map<std::size_t, double> death_of;
  for (const auto& [value, simplex] : simplices) {
    const std::size_t own = place.size();
    place[simplex] = own;
    std::vector<std::size_t> column;
    for (std::size_t left_out = 0; simplex.size() > 1 && left_out < simplex.size(); ++left_out) {
      Simplex facet = simplex;
      facet.erase(facet.begin() + static_cast<std::ptrdiff_t>(left_out));
      column.push_back(place.at(facet));
    }
    std::ranges::sort(column);
    while (!column.empty() && column_with_low.contains(column.back())) {
      std::vector<std::size_t> sum;
      std::ranges::set_symmetric_difference(column, column_with_low[column.back()],
                                            std::back_inserter(sum));
      column = sum;
    }
    if (column.empty()) {
      death_of[own] = INFINITY;
    } else {
      death_of[column.back()] = value;
      column_with_low[column.back()] = column;
    }
  }
  std::vector<Bars> diagrams(3);
  for (const auto& [born, death] : death_of) {
    const auto& [birth, simplex] = simplices[born];
    if (simplex.size() < 4 && birth < death) diagrams[simplex.size() - 1].push_back({birth, death});
  }
  for (Bars& bars : diagrams) std::ranges::sort(bars);
  return diagrams;
}
