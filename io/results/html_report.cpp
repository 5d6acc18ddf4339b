#include "io/results/html_report.hpp"

#include "embedded_page.hpp"
#include "version.hpp"

namespace struve {
namespace {

void write_strings(TextBuffer& text, std::span<const std::string> strings) {
  text.list(strings, [&](const std::string& string) { text.json(string); });
}

void write_excerpt(TextBuffer& text, const Excerpt& excerpt) {
  (text << R"({"title":)").json(excerpt.title) << R"(,"note":)";
  write_strings(text.json(excerpt.note) << R"(,"columns":)", excerpt.columns);
  (text << R"(,"rows":)").list(excerpt.rows, [&](const auto& row) { write_strings(text, row); }) << '}';
}

void write_data(const Adjustment& adjustment, const Digest& digest, TextBuffer& text) {
  const Network& network = adjustment.network();
  const std::string source =
      network.sources.empty() ? "Adjustment" : std::filesystem::path(network.sources.front().name).filename();
  (text << R"({"title":)").json(network.title.empty() ? source : network.title);
  (text << R"(,"version":)").json(kVersion) << R"(,"sound":)" << (digest.sound ? "true" : "false");
  write_strings(text << R"(,"verdict":)", digest.verdict);
  write_strings(text << R"(,"warnings":)", adjustment.warnings());
  (text << R"(,"facts":)").list(digest.facts, [&](const auto& fact) {
    write_strings(text, std::array{fact.first, fact.second});
  });
  (text << R"(,"statistic":)").json(adjustment.summary.a_priori ? "Baarda's w" : "Pope's tau, which is w over sigma0,");
  (text << R"(,"binWidth":)").exact(Digest::kBinWidth);
  (text << R"(,"histogram":)").list(digest.histogram, [&](Count count) { text.integer(count); });
  std::vector<Excerpt> excerpts = digest.excerpts;
  excerpts.push_back(phase_excerpt(adjustment.recorder()));
  (text << R"(,"tables":)").list(excerpts, [&](const Excerpt& excerpt) { write_excerpt(text, excerpt); });

  text << '}';
}

}  // namespace

void write_html_report(const Adjustment& adjustment, const Digest& digest, OutputFile& file) {
  std::string_view rest = embedded::report_html;
  TextBuffer text;
  const auto replace = [&](std::string_view marker) -> TextBuffer& {
    const std::size_t at = rest.find(marker);
    text << rest.substr(0, at);
    rest.remove_prefix(at + marker.size());
    return text;
  };
  replace("/* style */") << embedded::report_css;
  write_data(adjustment, digest, replace("/* data */"));
  file.write(replace("/* map */").view());
  text.clear();
  write_map_data(adjustment, digest, file);
  replace("/* script */") << embedded::map_js << embedded::report_js;
  file.write((text << rest).view());
}

}  // namespace struve
