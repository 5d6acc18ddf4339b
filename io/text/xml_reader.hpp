#pragma once

#include <vector>

#include "io/text/text_reader.hpp"

namespace struve {

/// An element, which remembers what of it was taken. Names lose their namespace prefixes, and texts are trimmed.
class XmlElement {
 public:
  using UnreadVisitor = std::function<void(std::uint32_t line, const std::string& what, std::string_view text)>;

  [[nodiscard]] std::string_view name() const { return name_; }
  [[nodiscard]] std::uint32_t line() const { return line_; }
  /// Each counts as taken only when it is asked for its text or `take`n.
  [[nodiscard]] std::span<const XmlElement> children() const { return {children_.data(), child_count_}; }

  // What these give counts as taken.
  [[nodiscard]] std::optional<std::string_view> attribute(std::string_view wanted) const;
  [[nodiscard]] std::string_view text() const;
  /// The first of that name, or null.
  [[nodiscard]] const XmlElement* child(std::string_view wanted) const;
  [[nodiscard]] std::vector<const XmlElement*> children(std::string_view wanted) const;
  /// Empty if there is no such child.
  [[nodiscard]] std::string_view child_text(std::string_view wanted) const;
  void take() const { taken_ = true; }

  // These take blank-separated lists of names.
  /// Declares attributes and children harmless.
  void pass_over(std::string_view names) const;
  /// Throw InputError for any other name, since a misspelt one may hide a value that has a default.
  void allow_attributes(std::string_view names) const;
  void allow_children(std::string_view names) const;

  /// Visits each filled attribute, text and descendant that was neither taken nor passed over.
  void for_unread(const UnreadVisitor& visit) const;

 private:
  friend class XmlParser;
  struct Attribute {
    std::string name;
    std::string value;
    mutable bool taken = false;
  };
  [[nodiscard]] std::span<const Attribute> attributes() const { return {attributes_.data(), attribute_count_}; }

  std::string name_;
  std::string text_;
  // The slots beyond the counts keep their memory for the next record.
  std::vector<Attribute> attributes_;
  std::vector<XmlElement> children_;
  std::size_t attribute_count_ = 0;
  std::size_t child_count_ = 0;
  std::uint32_t line_ = 0;
  mutable bool taken_ = false;
  mutable bool text_taken_ = false;
};

/// Containers stream past with their attributes only, and stay valid until they are left. Everything else arrives
/// whole, as a record.
class XmlHandler {
 public:
  XmlHandler() = default;
  XmlHandler(const XmlHandler&) = delete;
  XmlHandler& operator=(const XmlHandler&) = delete;
  virtual ~XmlHandler() = default;

  /// Whether the element is a container.
  virtual bool enter(const XmlElement& element) = 0;
  virtual void leave(const XmlElement& container) = 0;
  virtual void record(const XmlElement& element) = 0;
  /// Where the parser is: called before each of the others, and before an InputError is thrown.
  virtual void set_line(std::uint32_t line) = 0;
};

/// Never fetches a DTD and refuses entity declarations. Elements nest 64 deep at most, and a tag has at most 4 MiB.
void read_xml(TextReader& text, XmlHandler& handler);

/// The name of the first element in the start of a document.
std::string xml_root_name(std::string_view head);

}  // namespace struve
