#pragma once

#include "io/formats/reading.hpp"
#include "io/text/xml_reader.hpp"

namespace struve {

/// What the XML readers share: a faulty record becomes a fault with its line, and reading goes on.
class XmlFormat : public XmlHandler {
 public:
  explicit XmlFormat(Reading& reading) : reading_(reading), builder_(reading.builder) {}

  template <class Reader>
  static void read(TextReader& text, Reading& reading) {
    Reader reader(reading);
    read_xml(text, reader, [&](std::uint32_t line) { reading.set_line(line); });
  }
  static bool has_root(std::string_view head, std::string_view name) {
    return trim(head).starts_with('<') && xml_root_name(head) == name;
  }

  void record(const XmlElement& element) final {
    if (!builder_.attempt([&] { read_record(element); })) ++faulty_records_;
  }

 protected:
  virtual void read_record(const XmlElement& element) = 0;

  double child_number(const XmlElement& element, std::string_view name) {
    return reading_.numbers.number(element.child_text(name), name);
  }
  double child_number(const XmlElement& element, std::string_view name, double otherwise) {
    return element.child_text(name).empty() ? otherwise : child_number(element, name);
  }

  Reading& reading_;
  NetworkBuilder& builder_;
  Index faulty_records_ = 0;
};

}  // namespace struve
