#pragma once

#include "io/formats/snap/job.hpp"

namespace struve::snap {

/// A field's text, joined from cells, constants and their translations.
struct Expression {
  /// By keys in lower case.
  using Lookup = std::map<std::string, std::string, std::less<>>;
  struct Term {
    std::string text;     ///< a constant, unless there is a heading
    std::string heading;  ///< of a column, as by `heading_key`
    std::string table;    ///< that translates either
  };

  [[nodiscard]] bool is_defined() const { return !choices.empty(); }

  std::vector<std::vector<Term>> choices;  ///< the first that is not blank counts
};

/// What a row says about one station or one observation.
struct Fields {
  /// An undefined one if the definition does not give it.
  Expression& operator[](const std::string& name) { return by_name[name]; }

  std::map<std::string, Expression> by_name;
  std::map<std::string, std::string> options;  ///< such as vector_error_type
  std::vector<std::pair<std::string, Expression>> classes;
  std::vector<std::string> class_columns;  ///< perhaps a prefix and `*`, or `**` to drop it from the class's name
};

/// A `.dtf` file, which says what the columns of a table mean.
struct Definition {
  char delimiter = ',';
  bool has_header = true;
  Count lines_to_skip = 0;
  std::vector<std::string> headings;
  std::optional<std::vector<std::string>> required;  ///< without it, every column that is used and has no default
  std::vector<std::string> remarks;                  ///< columns that are declared harmless
  std::map<std::string, Expression::Lookup> lookups;
  std::vector<Fields> blocks;  ///< one for stations, or one for each observation in a row
};

/// In lower case, with an underscore for each run of other signs than letters and digits.
std::string heading_key(std::string_view heading);

/// The definition that a file's `format=` names: beside the job, or else one of SNAP's own. Throws InputError.
Definition read_definition(const DataFile& file, bool of_stations, Reading& reading, FileChain& files);

}  // namespace struve::snap
