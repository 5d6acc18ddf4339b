#include "io/text/xml_reader.hpp"

#include <expat.h>
#include <fmt/core.h>

#include <algorithm>

#include "io/text/words.hpp"
#include "struve/errors.hpp"

namespace struve {
namespace {

constexpr std::size_t kDeepestNesting = 64;

std::string_view without_prefix(std::string_view name) { return name.substr(name.find(':') + 1); }

void check_name(std::string_view name, std::string_view allowed, std::string_view kind, std::string_view owner) {
  if (is_listed(name, allowed)) return;
  throw InputError(
      fmt::format("struve does not read the {} {} of <{}>{}", kind, quote(name), owner, suggest(name, split(allowed))));
}

template <class Slot>
Slot& next_slot(std::vector<Slot>& slots, std::size_t& count) {
  if (count == slots.size()) slots.emplace_back();
  return slots[count++];
}

}  // namespace

class XmlParser {
 public:
  explicit XmlParser(XmlHandler& handler) : handler_(handler) {
    if (!parser_) throw std::bad_alloc();
    XML_SetUserData(parser_.get(), this);
    XML_SetElementHandler(parser_.get(), guarded<&XmlParser::start>, guarded<&XmlParser::end>);
    XML_SetCharacterDataHandler(parser_.get(), guarded<&XmlParser::characters>);
    XML_SetEntityDeclHandler(parser_.get(), guarded<&XmlParser::declared_entity>);
    XML_SetSkippedEntityHandler(parser_.get(), guarded<&XmlParser::skipped_entity>);
  }

  void run(TextReader& text) {
    std::string piece;
    bool started = false;
    for (bool more = true; more; piece.clear()) {
      more = text.read_piece(piece);
      if (!started) {  // Expat allows nothing before the declaration
        const std::size_t blanks = std::min(piece.find_first_not_of(" \t\n"), piece.size());
        lines_skipped_ += static_cast<std::uint32_t>(std::count(piece.data(), piece.data() + blanks, '\n'));
        started = !piece.erase(0, blanks).empty();
      }
      quiet_bytes_ += piece.size();
      const auto status = XML_Parse(parser_.get(), piece.data(), static_cast<int>(piece.size()), more ? 0 : 1);
      if (failure_) std::rethrow_exception(failure_);
      if (status != XML_STATUS_OK) {
        refuse(!more && !open_.empty()
                   ? fmt::format("the file ends inside <{}> of line {}", open_.back()->name_, open_.back()->line_)
                   : fmt::format("the XML is not well formed: {}", XML_ErrorString(XML_GetErrorCode(parser_.get()))));
      }
      if (quiet_bytes_ > TextReader::kLongestLine) refuse("a tag or comment is longer than the limit of 4 MiB");
    }
  }

 private:
  /// An exception must not unwind through Expat.
  template <auto kMethod, class... Arguments>
  static void guarded(void* data, Arguments... arguments) {
    auto& self = *static_cast<XmlParser*>(data);
    if (self.failure_) return;
    try {
      self.quiet_bytes_ = 0;
      (self.*kMethod)(arguments...);
    } catch (...) {
      self.failure_ = std::current_exception();
      XML_StopParser(self.parser_.get(), XML_FALSE);
    }
  }

  [[nodiscard]] std::uint32_t line() const {
    return lines_skipped_ + static_cast<std::uint32_t>(XML_GetCurrentLineNumber(parser_.get()));
  }
  [[noreturn]] void refuse(const std::string& cause) {
    handler_.set_line(line());
    throw InputError(cause);
  }

  void start(const char* name, const char** attributes) {
    if (open_.size() == kDeepestNesting) refuse("elements nest deeper than the limit of 64");
    XmlElement& element = open_.empty() ? root_ : next_slot(open_.back()->children_, open_.back()->child_count_);
    open_.push_back(&element);
    element.name_ = without_prefix(name);
    element.text_.clear();
    element.attribute_count_ = element.child_count_ = 0;
    element.taken_ = element.text_taken_ = false;
    element.line_ = line();
    for (; *attributes != nullptr; attributes += 2) {
      const std::string_view key = attributes[0];
      if (key == "xmlns" || key.find(':') != std::string_view::npos) continue;
      XmlElement::Attribute& attribute = next_slot(element.attributes_, element.attribute_count_);
      attribute.name = key;
      attribute.value = trim(attributes[1]);
      attribute.taken = false;
    }
    if (containers_ + 1 < open_.size()) return;
    handler_.set_line(element.line_);
    if (handler_.enter(element)) ++containers_;
  }

  void end(const char* /*name*/) {
    const XmlElement& element = *open_.back();
    open_.pop_back();
    if (open_.size() > containers_) return;
    handler_.set_line(element.line_);
    open_.size() < containers_ ? handler_.leave(element) : handler_.record(element);
    containers_ = open_.size();
    if (!open_.empty()) open_.back()->child_count_ = 0;
  }

  void characters(const char* data, int length) {
    const std::string_view text(data, length);
    XmlElement& element = *open_.back();
    if (element.text_.empty() && std::ranges::all_of(text, is_blank)) return;
    if (open_.size() == containers_) refuse(fmt::format("stray text {} in <{}>", quote(trim(text)), element.name_));
    element.text_ += text;
  }

  void declared_entity(const char* name, int /*parameter*/, const char* /*value*/, int /*length*/, const char* /*base*/,
                       const char* /*system*/, const char* /*public_id*/, const char* /*notation*/) {
    refuse(fmt::format("the entity {} is declared, and struve expands none", quote(name)));
  }
  void skipped_entity(const char* name, int /*parameter*/) {
    refuse(fmt::format("the entity {} is unknown", quote(name)));
  }

  XmlHandler& handler_;
  std::unique_ptr<XML_ParserStruct, decltype(&XML_ParserFree)> parser_{XML_ParserCreate("UTF-8"), XML_ParserFree};
  XmlElement root_;
  std::vector<XmlElement*> open_;
  std::size_t containers_ = 0;  // the outermost of the open elements
  std::size_t quiet_bytes_ = 0;
  std::uint32_t lines_skipped_ = 0;
  std::exception_ptr failure_;
};

std::optional<std::string_view> XmlElement::attribute(std::string_view wanted) const {
  for (const Attribute& own : attributes()) {
    if (own.name != wanted) continue;
    own.taken = true;
    return own.value;
  }
  return std::nullopt;
}

std::string_view XmlElement::text() const {
  taken_ = text_taken_ = true;
  return trim(text_);
}

const XmlElement* XmlElement::child(std::string_view wanted) const {
  for (const XmlElement& own : children()) {
    if (own.name_ != wanted) continue;
    own.take();
    return &own;
  }
  return nullptr;
}

std::vector<const XmlElement*> XmlElement::children(std::string_view wanted) const {
  std::vector<const XmlElement*> found;
  for (const XmlElement& own : children()) {
    if (own.name_ == wanted) found.emplace_back(&own)->take();
  }
  return found;
}

std::string_view XmlElement::child_text(std::string_view wanted) const {
  const XmlElement* found = child(wanted);
  return found == nullptr ? std::string_view() : found->text();
}

void XmlElement::pass_over(std::string_view names) const {
  for (const Attribute& own : attributes()) own.taken = own.taken || is_listed(own.name, names);
  for (const XmlElement& own : children()) {
    if (!own.taken_ && is_listed(own.name_, names)) own.taken_ = own.text_taken_ = true;
  }
}

void XmlElement::allow_attributes(std::string_view names) const {
  for (const Attribute& own : attributes()) check_name(own.name, names, "attribute", name_);
}

void XmlElement::allow_children(std::string_view names) const {
  for (const XmlElement& own : children()) check_name(own.name_, names, "element", name_);
}

void XmlElement::for_unread(const UnreadVisitor& visit) const {
  for (const Attribute& own : attributes()) {
    if (!own.taken && !own.value.empty())
      visit(line_, fmt::format("the attribute {} of <{}>", own.name, name_), own.value);
  }
  if (!text_taken_ && !text_.empty()) visit(line_, fmt::format("the text in <{}>", name_), text_);
  for (const XmlElement& own : children()) {
    if (own.taken_) {
      own.for_unread(visit);
    } else if (!own.text_.empty() || own.attribute_count_ + own.child_count_ > 0) {
      visit(own.line_, fmt::format("<{}> in <{}>", own.name_, name_), own.text_);
    }
  }
}

void read_xml(TextReader& text, XmlHandler& handler) { XmlParser(handler).run(text); }

std::string xml_root_name(std::string_view head) {
  for (std::size_t at = head.find('<'); at != std::string_view::npos && at + 1 < head.size();
       at = head.find('<', at + 1)) {
    if (head.substr(at).starts_with("<!--")) at = std::min(head.find("-->", at), head.size() - 2);
    if (head[at] != '<' || head[at + 1] == '?' || head[at + 1] == '!') continue;
    return std::string(without_prefix(head.substr(at + 1, head.find_first_of(" \t\n/>", at) - at - 1)));
  }
  return {};
}

}  // namespace struve
