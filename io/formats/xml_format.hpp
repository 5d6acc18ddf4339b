#pragma once

#include "io/formats/reading.hpp"
#include "io/text/xml_reader.hpp"

namespace struve {

/// What the XML readers share: a faulty record becomes a fault with its line, and reading goes on. What a reader
/// leaves of a record or container is reported.
class XmlFormat : public XmlHandler {
 public:
  explicit XmlFormat(Reading& reading) : reading_(reading), builder_(reading.builder) {}

  template <class Reader>
  static void read(TextReader& text, Reading& reading) {
    Reader reader(reading);
    read_xml(text, reader);
  }
  static bool has_root(std::string_view head, std::string_view name) {
    return trim(head).starts_with('<') && xml_root_name(head) == name;
  }

  void set_line(std::uint32_t line) final { reading_.set_line(line); }
  void record(const XmlElement& element) final {
    if (builder_.attempt([&] { read_record(element); })) return reading_.unread.sweep(element);
    ++faulty_records_;
  }
  void leave(const XmlElement& container) final {
    if (builder_.attempt([&] { close(container); })) reading_.unread.sweep(container);
  }

 protected:
  virtual void read_record(const XmlElement& element) = 0;
  virtual void close(const XmlElement& /*container*/) {}

  double child_number(const XmlElement& element, std::string_view name) {
    return reading_.numbers.number(element.child_text(name), name);
  }
  double child_number(const XmlElement& element, std::string_view name, double otherwise) {
    const std::string_view text = element.child_text(name);
    return text.empty() ? otherwise : reading_.numbers.number(text, name);
  }

  Reading& reading_;
  NetworkBuilder& builder_;
  Index faulty_records_ = 0;
};

}  // namespace struve
