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
  for (std::size_t at = allowed.find(name); at != std::string_view::npos; at = allowed.find(name, at + 1)) {
    const std::size_t end = at + name.size();
    if ((at == 0 || allowed[at - 1] == ' ') && (end == allowed.size() || allowed[end] == ' ')) return;
  }
  throw InputError(
      fmt::format("struve does not read the {} {} of <{}>{}", kind, quote(name), owner, suggest(name, split(allowed))));
}

class Parser {
 public:
  Parser(XmlHandler& handler, const std::function<void(std::uint32_t)>& on_line)
      : handler_(handler), on_line_(on_line) {
    if (!parser_) throw std::bad_alloc();
    XML_SetUserData(parser_.get(), this);
    XML_SetElementHandler(parser_.get(), guarded<&Parser::start>, guarded<&Parser::end>);
    XML_SetCharacterDataHandler(parser_.get(), guarded<&Parser::characters>);
    XML_SetEntityDeclHandler(parser_.get(), guarded<&Parser::declared_entity>);
    XML_SetSkippedEntityHandler(parser_.get(), guarded<&Parser::skipped_entity>);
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
      on_line_(line());
      if (status != XML_STATUS_OK) {
        throw InputError(
            !more && !open_.empty()
                ? fmt::format("the file ends inside <{}> of line {}", open_.back().name, open_.back().line)
                : fmt::format("the XML is not well formed: {}", XML_ErrorString(XML_GetErrorCode(parser_.get()))));
      }
      if (quiet_bytes_ > TextReader::kLongestLine)
        throw InputError("a tag or comment is longer than the limit of 4 MiB");
    }
  }

 private:
  /// An exception must not unwind through Expat.
  template <auto kMethod, class... Arguments>
  static void guarded(void* data, Arguments... arguments) {
    auto& self = *static_cast<Parser*>(data);
    if (self.failure_) return;
    try {
      self.quiet_bytes_ = 0;
      self.on_line_(self.line());
      (self.*kMethod)(arguments...);
    } catch (...) {
      self.failure_ = std::current_exception();
      XML_StopParser(self.parser_.get(), XML_FALSE);
    }
  }

  [[nodiscard]] std::uint32_t line() const {
    return lines_skipped_ + static_cast<std::uint32_t>(XML_GetCurrentLineNumber(parser_.get()));
  }

  void start(const char* name, const char** attributes) {
    if (open_.size() == kDeepestNesting) throw InputError("elements nest deeper than the limit of 64");
    XmlElement& element = open_.emplace_back();
    element.name = without_prefix(name);
    element.line = line();
    for (; *attributes != nullptr; attributes += 2) {
      const std::string_view key = attributes[0];
      if (key != "xmlns" && key.find(':') == std::string_view::npos)
        element.attributes.emplace_back(key, attributes[1]);
    }
    if (containers_ + 1 == open_.size() && handler_.enter(element)) ++containers_;
  }

  void end(const char* /*name*/) {
    XmlElement element = std::move(open_.back());
    open_.pop_back();
    on_line_(element.line);
    if (open_.size() < containers_) {
      --containers_;
      handler_.leave(element);
    } else if (open_.size() == containers_) {
      handler_.record(element);
    } else {
      open_.back().children.push_back(std::move(element));
    }
  }

  void characters(const char* data, int length) {
    const std::string_view text(data, length);
    if (open_.size() > containers_) {
      open_.back().text += text;
    } else if (!trim(text).empty()) {
      throw InputError(fmt::format("stray text {} in <{}>", quote(trim(text)), open_.back().name));
    }
  }

  // NOLINTBEGIN(readability-convert-member-functions-to-static): guarded() takes methods
  void declared_entity(const char* name, int /*parameter*/, const char* /*value*/, int /*length*/, const char* /*base*/,
                       const char* /*system*/, const char* /*public_id*/, const char* /*notation*/) {
    throw InputError(fmt::format("the entity {} is declared, and struve expands none", quote(name)));
  }
  void skipped_entity(const char* name, int /*parameter*/) {
    throw InputError(fmt::format("the entity {} is unknown", quote(name)));
  }
  // NOLINTEND(readability-convert-member-functions-to-static)

  XmlHandler& handler_;
  const std::function<void(std::uint32_t)>& on_line_;
  std::unique_ptr<XML_ParserStruct, decltype(&XML_ParserFree)> parser_{XML_ParserCreate("UTF-8"), XML_ParserFree};
  std::vector<XmlElement> open_;
  std::size_t containers_ = 0;  // the outermost of the open elements
  std::size_t quiet_bytes_ = 0;
  std::uint32_t lines_skipped_ = 0;
  std::exception_ptr failure_;
};

}  // namespace

std::optional<std::string_view> XmlElement::attribute(std::string_view wanted) const {
  for (const auto& [key, value] : attributes) {
    if (key == wanted) return trim(value);
  }
  return std::nullopt;
}

const XmlElement* XmlElement::child(std::string_view wanted) const {
  const auto found = std::ranges::find(children, wanted, &XmlElement::name);
  return found == children.end() ? nullptr : &*found;
}

std::string_view XmlElement::child_text(std::string_view wanted) const {
  const XmlElement* found = child(wanted);
  return found == nullptr ? std::string_view() : trim(found->text);
}

void XmlElement::allow_attributes(std::string_view names) const {
  for (const auto& [key, value] : attributes) check_name(key, names, "attribute", name);
}

void XmlElement::allow_children(std::string_view names) const {
  for (const XmlElement& own : children) check_name(own.name, names, "element", name);
}

void read_xml(TextReader& text, XmlHandler& handler, const std::function<void(std::uint32_t)>& on_line) {
  Parser(handler, on_line).run(text);
}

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
