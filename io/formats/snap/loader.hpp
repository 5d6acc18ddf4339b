#pragma once

#include "io/formats/snap/parameters.hpp"
#include "io/formats/snap/roles.hpp"
#include "io/formats/snap/selections.hpp"

namespace struve::snap {

/// Takes the sets that the data files and tables of a job hold, and adds them to the network as the job wants them.
class Loader {
 public:
  Loader(const Job& job, Reading& reading, FileChain& files, Stations& stations);

  [[nodiscard]] Classes& classes() { return classes_; }
  [[nodiscard]] Stations& stations() { return stations_; }
  [[nodiscard]] bool needs_dates() const { return selections_.need_dates() || parameters_.need_dates(); }

  void begin_file(Index file) {
    selections_.begin_file(file);
    date_ = NAN;
  }
  /// kNone for a missing station that the job ignores. Throws InputError for any other.
  Index station(std::string_view code);
  /// Gives the last sighting of the set an id, which becomes its key.
  void identify(Set& set, std::string_view id);
  /// For the bearings in a projection. Throws InputError unless struve has a model for them.
  [[nodiscard]] double central_meridian(std::string_view projection) const;
  /// Adds a set, and clears it.
  void add(Set& set);
  /// After the last file.
  void finish();

 private:
  [[nodiscard]] Observation start_observation(const Sighting& sighting);
  void add_scalars(Set& set);
  void add_vectors(Set& set);
  void correlate(const Set& set);

  const Job& job_;
  Reading& reading_;
  NetworkBuilder& builder_;
  Stations& stations_;
  StationLists lists_;
  Classes classes_;
  Parameters parameters_;
  Selections selections_;
  Roles roles_;
  Index first_observation_;
  Index id_class_;
  NameTable missing_stations_;
  Count skipped_ = 0;
  double date_ = NAN;           // of the last observation
  std::vector<Index> members_;  // of the set, which await their covariance
};

/// Reads a `.dat` file.
void read_data_file(TextReader& text, Reading& reading, Loader& loader);
/// Whether the start of a file looks like one.
bool is_data_file(std::string_view head);

}  // namespace struve::snap
