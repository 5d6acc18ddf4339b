#pragma once

#include <map>
#include <span>
#include <string>
#include <vector>

#include "support/types.hpp"

namespace struve {

class Columns;
class CsvReader;
class NetworkBuilder;
class XmlElement;

/// The rule of all readers: every attribute, option, column and filled cell is used, declared harmless, or reported.
///
/// Columns, CsvReader and XmlElement remember what a reader takes or passes over. After each record, what is left is
/// noted here, and each kind becomes one warning. So a field that a reader forgets cannot vanish.
class Unread {
 public:
  explicit Unread(NetworkBuilder& builder) : builder_(builder) {}

  /// At the builder's current place. `what` is the kind, such as "the attribute dist of <distance>".
  void note(std::string_view what, std::string_view text);
  /// `record` names the line, as in "a station record".
  void sweep(const Columns& line, std::string_view record);
  void sweep(const CsvReader& row, std::span<const std::string> headings);

  void sweep(const XmlElement& element);

  /// Moves what has been noted to the warnings.
  void report(std::vector<std::string>& warnings);

 private:
  struct Kind {
    std::string first;  // the warning about its first case
    Count count = 0;
  };

  NetworkBuilder& builder_;
  std::vector<Kind> kinds_;
  std::map<std::string, std::size_t, std::less<>> numbers_;
};

}  // namespace struve
