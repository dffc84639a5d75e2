// The textbook reduction of the whole boundary matrix. It shares nothing with the engine.
#pragma once

#include <algorithm>
#include <cmath>
#include <map>
#include <vector>

using Bars = std::vector<std::pair<double, double>>;

// Dimensions 0 to `max_dim` of a square matrix of lengths, whose diagonal holds the births.
inline std::vector<Bars> textbook(const std::vector<double>& lengths, std::size_t count,
                                  double threshold, std::size_t max_dim = 2, long prime = 2) {
  using Simplex = std::vector<std::size_t>;
  std::vector<std::pair<double, Simplex>> simplices;
  for (std::size_t vertex = 0; vertex < count; ++vertex) {
    const double birth = lengths[vertex * count + vertex];
    if (birth <= threshold) simplices.push_back({birth, {vertex}});
  }
  for (std::size_t index = 0; index < simplices.size(); ++index) {
    const auto [value, simplex] = simplices[index];
    for (auto next = simplex.back() + 1; simplex.size() < max_dim + 2 && next < count; ++next) {
      double longest = std::max(value, lengths[next * count + next]);
      for (const std::size_t vertex : simplex)
        longest = std::max(longest, lengths[vertex * count + next]);
      if (longest > threshold || std::isinf(longest)) continue;
      simplices.push_back({longest, simplex});
      simplices.back().second.push_back(next);
    }
  }
  std::ranges::stable_sort(simplices, {}, [](const auto& each) { return each.first; });

  using Column = std::map<std::size_t, long>;
  std::map<Simplex, std::size_t> place;
  std::map<std::size_t, Column> column_with_low;
  std::map<std::size_t, double> death_of;
  for (const auto& [value, simplex] : simplices) {
    const std::size_t own = place.size();
    place[simplex] = own;
    Column column;
    for (std::size_t left_out = 0; simplex.size() > 1 && left_out < simplex.size(); ++left_out) {
      Simplex facet = simplex;
      facet.erase(facet.begin() + static_cast<std::ptrdiff_t>(left_out));
      column[place.at(facet)] = left_out % 2 == 0 ? 1 : prime - 1;
    }
    // Each column is scaled by the other's last entry, so that no inverse is needed.
    while (!column.empty() && column_with_low.contains(column.rbegin()->first)) {
      const Column& earlier = column_with_low[column.rbegin()->first];
      const long factor = prime - column.rbegin()->second;
      for (auto& [row, entry] : column) entry = entry * earlier.rbegin()->second % prime;
      for (const auto& [row, entry] : earlier) {
        if ((column[row] = (column[row] + factor * entry) % prime) == 0) column.erase(row);
      }
    }
    if (column.empty()) {
      death_of[own] = INFINITY;
    } else {
      death_of[column.rbegin()->first] = value;
      column_with_low[column.rbegin()->first] = column;
    }
  }
  std::vector<Bars> diagrams(max_dim + 1);
  for (const auto& [born, death] : death_of) {
    const auto& [birth, simplex] = simplices[born];
    if (simplex.size() < max_dim + 2 && birth < death) {
      diagrams[simplex.size() - 1].push_back({birth, death});
    }
  }
  for (Bars& bars : diagrams) std::ranges::sort(bars);
  return diagrams;
}
