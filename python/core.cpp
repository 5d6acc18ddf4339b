// The module struve._core: the public library as it is. The package around it checks and converts the arguments.
// Arrays cross by the buffer protocol alone, so that one build serves every version of NumPy.

#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <mutex>
#include <system_error>

#include "python/text_array.hpp"
#include "python/watch.hpp"

namespace struve::python {
namespace {

namespace py = pybind11;

/// A vector of the library's, lent to NumPy as bytes.
struct Bytes {
  template <class T>
  static Bytes of(std::vector<T> items) {
    const auto owner = std::make_shared<std::vector<T>>(std::move(items));
    const auto size = static_cast<py::ssize_t>(owner->size() * sizeof(T));
    owner->reserve(1);  // a buffer needs an address
    return {{owner, reinterpret_cast<std::uint8_t*>(owner->data())}, size};
  }

  std::shared_ptr<std::uint8_t> data;
  py::ssize_t size = 0;
};

/// The items in a flat array of bytes, for as long as the caller holds that.
template <class T>
std::span<T> items_in(const py::buffer& bytes) {
  const py::buffer_info info = bytes.request(!std::is_const_v<T>);
  if (info.ndim != 1 || info.itemsize != 1 || (info.size > 1 && info.strides[0] != 1) || info.size % sizeof(T) != 0)
    throw py::type_error("expected the bytes of a contiguous array");
  return {static_cast<T*>(info.ptr), info.size / sizeof(T)};
}

/// A message may quote a file name or a line that is not UTF-8.
py::str as_str(std::string_view text) {
  return py::bytes(text.data(), text.size()).attr("decode")("utf-8", "backslashreplace");
}

void translate(std::exception_ptr failure) {
  const auto raise = [](const char* type, const std::exception& error) {
    PyErr_SetObject(py::module_::import("struve.errors").attr(type).ptr(), as_str(error.what()).ptr());
  };
  try {
    std::rethrow_exception(std::move(failure));
  } catch (const InputError& error) {
    raise("InputError", error);
  } catch (const UnsolvableError& error) {
    raise("UnsolvableError", error);
  } catch (const ResourceError& error) {
    raise("ResourceError", error);
  } catch (const std::system_error& error) {
    raise("ResourceError", error);
  } catch (const std::bad_alloc&) {
    raise("ResourceError", ResourceError("out of memory; --memory makes struve keep to a budget"));
  } catch (const Error& error) {
    raise("Error", error);
  }
}

/// `progress` is None or a callable.
template <class Work>
auto watched(const py::object& progress, const Work& work) {
  const Listener listener = [&](std::string_view phase, double fraction) {
    if (!progress.is_none()) progress(phase, fraction);
  };
  if constexpr (std::is_void_v<decltype(work())>) {
    watch(listener, work);
  } else {
    std::optional<decltype(work())> result;
    watch(listener, [&] { result.emplace(work()); });
    return std::move(result).value();  // NOLINT(bugprone-unchecked-optional-access): else watch() has thrown
  }
}

void bind_columns(py::module_& module) {
  py::class_<Bytes>(module, "Bytes", py::buffer_protocol()).def_buffer([](const Bytes& bytes) {
    return py::buffer_info(bytes.data.get(), bytes.size);
  });
  py::class_<TableColumn>(module, "Column")
      .def_readonly("name", &TableColumn::name)
      .def_property_readonly("is_text", [](const TableColumn& own) { return own.type == TableColumn::Type::text; })
      .def_property_readonly("is_integer",
                             [](const TableColumn& own) { return own.type == TableColumn::Type::integer; })
      .def("take_numbers", [](TableColumn& own) { return Bytes::of(std::move(own.numbers)); })
      .def("take_texts", [](TableColumn& own, const py::function& allocate) {
        const std::size_t width = widest_text(own);
        const py::buffer bytes = allocate(own.size() * width * sizeof(char32_t));
        const std::span points = items_in<char32_t>(bytes);
        if (points.size() != own.size() * width) throw py::value_error("the array has another size than was asked for");
        watched(py::none(), [&] { decode_texts(std::exchange(own, {}), points, width); });
        return std::pair(bytes, width);
      });
}

/// A name, the bytes of an array, and the width of its texts, which is 0 for doubles.
using GivenColumn = std::tuple<std::string, py::buffer, std::size_t>;

void add_table(Survey& survey, const std::vector<GivenColumn>& given) {
  std::vector<TableColumn> columns;
  for (const auto& [name, bytes, width] : given) {
    if (width == 0) {
      const std::span numbers = items_in<const double>(bytes);
      columns.push_back({name, TableColumn::Type::number, {numbers.begin(), numbers.end()}});
    } else {
      const std::span points = items_in<const char32_t>(bytes);
      if (points.size() % width != 0) throw py::value_error("the array does not hold whole texts");
      columns.push_back(encode_texts(name, points, width));
    }
  }
  watched(py::none(), [&] { survey.add_table(columns); });
}

Results adjust(const Survey& survey, std::vector<std::string> options, const py::object& progress, py::list warnings) {
  // The results keep these settings, so they must hold nothing of Python's.
  const auto heard = std::make_shared<std::pair<std::mutex, std::vector<std::string>>>();
  const Settings settings{.resources = {.threads = -1, .progress = hear},
                          .options = std::move(options),
                          .on_warning = [heard](std::string_view warning) {
                            const std::scoped_lock lock(heard->first);
                            heard->second.emplace_back(warning);
                          }};
  try {
    Results results = watched(progress, [&] { return survey.adjust(settings); });
    const Fit fit = results.fit();
    for (const std::string& warning : fit.warnings) {
      if (std::ranges::count(fit.faults, warning) == 0) warnings.append(as_str(warning));
    }
    return results;
  } catch (const Error&) {
    for (const std::string& warning : heard->second) warnings.append(as_str(warning));
    throw;
  }
}

using GivenFunction = std::vector<std::tuple<std::string, int, double>>;

Matrix covariance(const Results& results, const std::vector<GivenFunction>& given, const py::object& progress) {
  std::vector<std::vector<Summand>> functions;
  for (const GivenFunction& terms : given) {
    auto& function = functions.emplace_back();
    for (const auto& [id, component, coefficient] : terms)
      function.push_back({id, static_cast<Component>(component), coefficient});
  }
  return watched(progress, [&] { return results.covariance(functions); });
}

void bind_adjustment(py::module_& module) {
  using Progress = const py::object&;
  py::class_<Results>(module, "Results")
      .def("is_sound", [](const Results& own) { return own.fit().sound; })
      .def("faults",
           [](const Results& own) {
             py::list faults;
             for (const std::string& fault : own.fit().faults) faults.append(as_str(fault));
             return faults;
           })
      .def("station_sigmas",
           [](const Results& own, const std::string& id) {
             const Coordinates sigma = watched(py::none(), [&] { return own.station(id).sigma; });
             return std::tuple(sigma.north, sigma.east, sigma.up);
           })
      .def("parameter_sigma", [](const Results& own, const std::string& id) { return own.parameter(id).sigma; })
      .def("summary", [](const Results& own) { return watched(py::none(), [&] { return own.summary(); }); })
      .def("table", [](const Results& own, const std::string& name,
                       Progress progress) { return watched(progress, [&] { return own.table(name); }); })
      .def("covariance", covariance)
      .def("write", [](const Results& own, const std::string& directory,
                       Progress progress) { watched(progress, [&] { own.write(directory); }); })
      .def("write_sinex", [](const Results& own, const std::vector<std::string>& ids, const std::string& path,
                             Progress progress) { watched(progress, [&] { own.write_sinex(ids, path); }); });
  py::class_<Survey>(module, "Survey")
      .def(py::init())
      .def("add_file", &Survey::add_file)
      .def("add_text", &Survey::add_text)
      .def("add_table", add_table)
      .def("adjust", adjust);
}

SparseSolver factorize(std::int32_t size, const py::buffer& bytes, std::string solver, std::string_view memory,
                       std::string scratch, int threads, const py::object& progress) {
  const std::span triangle = items_in<const Triplet>(bytes);
  const Resources resources{std::move(solver), memory.empty() ? 0 : bytes_in(memory), std::move(scratch), threads,
                            hear};
  return watched(progress, [&] { return SparseSolver(size, {triangle.begin(), triangle.end()}, resources); });
}

void bind_solver(py::module_& module) {
  using Progress = const py::object&;
  py::class_<SparseSolver>(module, "SparseSolver")
      .def(py::init(&factorize))
      .def("solver", &SparseSolver::solver)
      .def("solve_in_place",
           [](SparseSolver& own, const py::buffer& bytes, Progress progress) {
             const std::span right_sides = items_in<double>(bytes);
             watched(progress, [&] { own.solve_in_place(right_sides); });
           })
      .def("selected_inverse",
           [](SparseSolver& own, Progress progress) {
             return watched(progress, [&] { return Bytes::of(own.selected_inverse()); });
           })
      .def("inverse_diagonal",
           [](SparseSolver& own, Progress progress) {
             return watched(progress, [&] { return Bytes::of(own.inverse_diagonal()); });
           })
      .def("log_determinant", [](SparseSolver& own, Progress progress) {
        return watched(progress, [&] { return own.log_determinant(); });
      });
}

}  // namespace
}  // namespace struve::python

PYBIND11_MODULE(_core, module) {  // NOLINT
  pybind11::register_local_exception_translator(struve::python::translate);
  module.def("version", struve::version);
  struve::python::bind_columns(module);
  struve::python::bind_adjustment(module);
  struve::python::bind_solver(module);
}
