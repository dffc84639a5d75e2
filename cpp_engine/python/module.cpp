// The Python module `doryben._engine`. It trusts doryben.engine to have checked the lengths.
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

#include <chrono>
#include <future>
#include <memory>

#include "dory/dory.hpp"

namespace py = pybind11;
using namespace py::literals;

namespace {

template <class T>
using Contiguous = py::array_t<T, py::array::c_style | py::array::forcecast>;

dory::Options make_options(int max_dim, double threshold, int threads, const std::string& build,
                           const std::string& reduction, bool simplices, std::size_t memory_limit) {
  const std::map<std::string, dory::Build> builds{
      {"auto", dory::Build::automatic}, {"sparse", dory::Build::sparse}, {"ns", dory::Build::ns}};
  const std::map<std::string, dory::Reduction> reductions{{"column", dory::Reduction::column},
                                                          {"row", dory::Reduction::row}};
  if (!builds.contains(build)) throw py::value_error("build must be auto, sparse or ns");
  if (!reductions.contains(reduction)) throw py::value_error("reduction must be column or row");
  return {max_dim,   threshold,   threads, builds.at(build), reductions.at(reduction),
          simplices, memory_limit};
}

// The engine runs on a thread of its own, so that this one can watch for signals.
dory::Result run_watched(const dory::Input& input, const dory::Options& options,
                         const py::object& progress) {
  dory::Monitor monitor;
  const py::gil_scoped_release released;
  auto result =
      std::async(std::launch::async, [&] { return dory::persistence(input, options, monitor); });
  try {
    while (result.wait_for(std::chrono::milliseconds(100)) != std::future_status::ready) {
      const py::gil_scoped_acquire held;
      if (PyErr_CheckSignals() != 0) throw py::error_already_set();
      if (!progress.is_none()) progress(monitor.phase.load(), monitor.share.load());
    }
  } catch (...) {
    monitor.stop = true;
    throw;
  }
  return result.get();
}

// A (k, 2) array that takes over the vector's memory.
template <class Scalar, class Row>
py::array_t<Scalar> two_columns(std::vector<Row>&& rows) {
  static_assert(sizeof(Row) == 2 * sizeof(Scalar));
  auto owned = std::make_unique<std::vector<Row>>(std::move(rows));
  const py::capsule owner(owned.get(),
                          [](void* kept) { delete static_cast<std::vector<Row>*>(kept); });
  const std::vector<Row>& kept = *owned.release();
  return py::array_t<Scalar>({kept.size(), std::size_t{2}},
                             reinterpret_cast<const Scalar*>(kept.data()), owner);
}

py::tuple solve(const dory::Input& input, const dory::Options& options,
                const py::object& progress) {
  dory::Result result = run_watched(input, options, progress);
  py::list bars, birth_edges, death_edges;
  for (dory::Diagram& diagram : result.diagrams) {
    bars.append(two_columns<double>(std::move(diagram.bars)));
    birth_edges.append(two_columns<std::int32_t>(std::move(diagram.birth_edges)));
    death_edges.append(two_columns<std::int32_t>(std::move(diagram.death_edges)));
  }
  py::dict details("build"_a = result.build == dory::Build::ns ? "ns" : "sparse");
  for (const auto& [name, value] : result.figures) details[name.c_str()] = value;
  return py::make_tuple(bars, birth_edges, death_edges, details);
}

py::tuple from_points(const Contiguous<double>& points, const dory::Options& options,
                      const py::object& progress) {
  if (points.ndim() != 2) throw py::value_error("points must have two axes");
  return solve(dory::Points{points.data(), static_cast<std::size_t>(points.shape(0)),
                            static_cast<std::size_t>(points.shape(1))},
               options, progress);
}

py::tuple from_matrix(const Contiguous<double>& matrix, const dory::Options& options,
                      const py::object& progress) {
  if (matrix.ndim() != 2 || matrix.shape(0) != matrix.shape(1)) {
    throw py::value_error("the matrix must be square");
  }
  return solve(dory::Matrix{matrix.data(), static_cast<std::size_t>(matrix.shape(0))}, options,
               progress);
}

py::tuple from_edges(std::size_t vertices, const Contiguous<std::int32_t>& rows,
                     const Contiguous<std::int32_t>& columns, const Contiguous<double>& lengths,
                     const dory::Options& options, const py::object& progress) {
  if (rows.size() != lengths.size() || columns.size() != lengths.size()) {
    throw py::value_error("rows, columns and lengths must be equally long");
  }
  const auto size = static_cast<std::size_t>(lengths.size());
  return solve(
      dory::EdgeList{{rows.data(), size}, {columns.data(), size}, {lengths.data(), size}, vertices},
      options, progress);
}

}  // namespace

PYBIND11_MODULE(_engine, module) {
  py::register_local_exception_translator([](std::exception_ptr failure) {
    try {
      std::rethrow_exception(failure);
    } catch (const dory::TooLarge& error) {
      py::set_error(PyExc_MemoryError, error.what());
    }
  });
  py::class_<dory::Options>(module, "Options")
      .def(py::init(&make_options), py::kw_only(), "max_dim"_a, "threshold"_a, "threads"_a,
           "build"_a, "reduction"_a, "simplices"_a, "memory_limit"_a);
  module.def("from_points", &from_points, "points"_a, "options"_a, "progress"_a);
  module.def("from_matrix", &from_matrix, "matrix"_a, "options"_a, "progress"_a);
  module.def("from_edges", &from_edges, "vertices"_a, "rows"_a, "columns"_a, "lengths"_a,
             "options"_a, "progress"_a);
  module.def("memory_needed", &dory::memory_needed, "vertices"_a, "edges"_a, "max_dim"_a);
}
