#pragma once

#include <vector>

#include "io/text/text_reader.hpp"

namespace struve {

/// Names lose their namespace prefixes.
struct XmlElement {
  std::string name;
  std::vector<std::pair<std::string, std::string>> attributes;
  std::string text;
  std::vector<XmlElement> children;
  std::uint32_t line = 0;

  /// Trimmed.
  [[nodiscard]] std::optional<std::string_view> attribute(std::string_view wanted) const;
  [[nodiscard]] const XmlElement* child(std::string_view wanted) const;
  /// The trimmed text of a child; empty if there is none.
  [[nodiscard]] std::string_view child_text(std::string_view wanted) const;
  /// These throw InputError for a name that is not in the blank-separated list, so that nothing is skipped unseen.
  void allow_attributes(std::string_view names) const;
  void allow_children(std::string_view names) const;
};

/// Containers stream past with their attributes only. Everything else arrives whole, as a record.
class XmlHandler {
 public:
  XmlHandler() = default;
  XmlHandler(const XmlHandler&) = delete;
  XmlHandler& operator=(const XmlHandler&) = delete;
  virtual ~XmlHandler() = default;

  /// Whether the element is a container.
  virtual bool enter(const XmlElement& element) = 0;
  virtual void leave(const XmlElement& /*container*/) {}
  virtual void record(const XmlElement& element) = 0;
};

/// Never fetches a DTD and refuses entity declarations. `on_line` hears where the parser is before each call of the
/// handler and before a thrown InputError. Elements nest 64 deep at most, and a tag has at most 4 MiB.
void read_xml(TextReader& text, XmlHandler& handler, const std::function<void(std::uint32_t)>& on_line);

/// The name of the first element in the start of a document.
std::string xml_root_name(std::string_view head);

}  // namespace struve
