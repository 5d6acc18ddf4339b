#include "io/formats/snap/job.hpp"

#include <fmt/format.h>

namespace struve::snap {
namespace {

// All the commands of SNAP, by what becomes of them.
constexpr std::string_view kSettings =
    "title mode coordinate_file data_file include configuration error_type deformation geoid gps_vertical "
    "ignore_missing_stations";
constexpr std::string_view kRejections = "reject ignore accept";
constexpr std::string_view kConstraints = "fix free float horizontal_float_error vertical_float_error";
constexpr std::string_view kSelections = "reject_observations ignore_observations reweight_observations classification";
constexpr std::string_view kParameters =
    "refraction_coefficient default_refraction_coefficient distance_scale_error bearing_orientation_error "
    "reference_frame reference_frame_scale_error topocentre";
constexpr std::string_view kUnsupported =
    "add_coordinate_file station_offset_file recode systematic_error gps_antenna_height set_observation_option "
    "use_distance_ratios";
/// They shape SNAP's listing or steer its iteration. The last one acts only between datums, which is refused.
constexpr std::string_view kHarmless =
    "list print output output_csv output_coordinate_file output_precision coordinate_precision define_residual_format "
    "define_residual_columns add_residual_column number_of_worst_residuals summarize_errors_by summarise_errors_by "
    "summarize_residuals_by summarise_residuals_by sort_observations station_code_width file_location_frequency "
    "flag_significance mde_power redundancy_flag_level specification test_specification spec_test_options plot "
    "max_iterations min_iterations max_adjustment convergence_tolerance reorder_stations use_zero_inverse "
    "magic_number proj_bearing_use_datum";

/// The configurations that come with SNAP set only its listing and its tests of accuracy.
constexpr std::string_view kOwnConfigurations = "gpstest trvtest gpstest.cfg trvtest.cfg";

std::vector<std::string_view> all_commands() {
  std::vector<std::string_view> commands;
  for (const std::string_view some :
       {kSettings, kRejections, kConstraints, kSelections, kParameters, kUnsupported, kHarmless}) {
    std::ranges::copy(split(some), std::back_inserter(commands));
  }
  return commands;
}

class JobReader {
 public:
  JobReader(Reading& reading, FileChain& files) : reading_(reading), builder_(reading.builder), files_(files) {}

  Job read(TextReader& text) {
    if (const auto defaults = files_.find("snap.cfg", "")) include(*defaults);
    Lines lines(text, reading_);
    while (const auto line = lines.next()) {
      Words words(*line, reading_.numbers);
      builder_.attempt([&] { read_command(words); });
    }
    builder_.network().wishes.a_priori = a_priori_;
    return std::move(job_);
  }

 private:
  void include(const Input& input) {
    files_.read(input, [&](Words& words) { read_command(words); });
  }

  void read_command(Words& words) {
    const std::string keyword = lower_case(words.take("command"));
    for (const auto& [keywords, commands] :
         {std::pair(kRejections, &job_.rejections), std::pair(kConstraints, &job_.constraints),
          std::pair(kSelections, &job_.selections), std::pair(kParameters, &job_.parameters)}) {
      if (is_one_of(keyword, keywords))
        return commands->push_back({builder_.place(), keyword, std::string(words.take_rest())});
    }
    if (is_one_of(keyword, kHarmless)) return;
    if (is_one_of(keyword, kUnsupported)) refuse_unsupported("the command " + keyword);
    if (!is_one_of(keyword, kSettings))
      throw InputError(fmt::format("{} is not a command of SNAP{}", quote(keyword), suggest(keyword, all_commands())));
    read_setting(keyword, words);
    words.expect_end();
  }

  void read_setting(std::string_view keyword, Words& words) {
    if (keyword == "title") {
      builder_.network().title = words.take_rest();
    } else if (keyword == "mode") {
      while (!words.at_end()) read_mode(words.take("mode"));
    } else if (keyword == "coordinate_file") {
      if (job_.coordinates) throw InputError("the job has a coordinate_file already");
      job_.coordinates = read_file_name(words, ".crd");
    } else if (keyword == "data_file") {
      const DataFile& file = job_.data.emplace_back(read_file_name(words, ".dat"));
      if (!named_.emplace(file.input.name, file.settings).second) {
        builder_.warn(fmt::format("{}: the job names {} again, so its observations count twice",
                                  builder_.network().describe(file.place), quote(file.name)));
      }
    } else if (keyword == "include" || keyword == "configuration") {
      while (!words.at_end()) read_include(words.take("file"), keyword == "configuration");
    } else if (keyword == "error_type") {
      a_priori_ = words.accept("apriori");
      if (!a_priori_ && !words.accept("aposteriori")) throw InputError("the error_type is apriori or aposteriori");
      if (!words.at_end()) reading_.unread.note("the multiple of the errors in error_type", words.take_rest());
    } else if (keyword == "deformation") {
      job_.ignores_deformation = words.accept("none");
      if (!job_.ignores_deformation) refuse_unsupported("a deformation model");
    } else if (keyword == "geoid") {
      read_geoid(words);
    } else if (keyword == "gps_vertical") {
      if (!words.accept("individual") && !words.accept("midpoint")) refuse_unsupported("gps_vertical topocentre");
    } else {
      read_missing_stations(words);
    }
  }

  void read_mode(std::string_view word) {
    if (is_one_of(word, "3d")) {
      job_.held = 0;
    } else if (is_one_of(word, "2d horizontal")) {
      job_.held = kVertical;
    } else if (is_one_of(word, "1d vertical")) {
      job_.held = kHorizontal;
    } else if (is_one_of(word, "adjustment")) {
      job_.mode = Job::Mode::adjustment;
    } else if (is_one_of(word, "data_check")) {
      job_.mode = Job::Mode::data_check;
    } else if (is_one_of(word, "network_analysis preanalysis")) {
      job_.mode = Job::Mode::network_analysis;
    } else if (is_one_of(word, "free_net_adjustment data_consistency")) {
      job_.mode = Job::Mode::free_net;
    } else {
      throw InputError(fmt::format(
          "the mode {} is not one of 3d, 2d, 1d, adjustment, data_check, network_analysis and free_net_adjustment",
          quote(word)));
    }
  }

  DataFile read_file_name(Words& words, std::string_view extension) {
    const std::string_view name = words.take("file");
    DataFile file{builder_.place(), std::string(name), files_.require(name, extension)};
    while (!words.at_end()) {
      const std::string_view word = words.take("format");
      const std::size_t equals = word.find('=');
      if (is_one_of(word, "csv snap")) {
        file.is_table = is_word(word, "csv");
      } else if (is_word(word, "error_factor") && extension == ".dat") {
        file.error_factor = words.positive_number("error factor");
      } else if (file.is_table && equals != std::string_view::npos) {
        file.settings[lower_case(word.substr(0, equals))] = unquoted(word.substr(equals + 1));
      } else if (is_one_of(word, "gb sinex recode")) {
        refuse_unsupported("the option " + lower_case(word) + " of a file");
      } else {
        throw InputError(fmt::format("{} is not an option of this file; a name with blanks needs quotes", quote(word)));
      }
    }
    return file;
  }

  void read_include(std::string_view name, bool is_configuration) {
    const std::string_view extension = is_configuration ? ".cfg" : ".snp";
    if (is_configuration && is_one_of(name, kOwnConfigurations) && !files_.find(name, extension)) return;
    include(files_.require(name, extension));
  }

  void read_geoid(Words& words) {
    job_.geoid.reset();
    if (!is_word(words.take("geoid model"), "none")) job_.geoid = builder_.place();
    while (words.accept("warn_errors") || words.accept("ignore_errors")) {
    }
    if (words.accept("overwrite")) refuse_unsupported("the option overwrite of geoid");
  }

  void read_missing_stations(Words& words) {
    if (words.at_end() || is_one_of(words.peek(), "yes y on true t no n off false f"))
      job_.ignores_missing_stations = words.at_end() || is_one_of(words.take("answer"), "yes y on true t");
    while (!words.at_end()) {
      const std::string_view code = words.take("station");
      if (!is_one_of(code, "report_all report_none report_unlisted")) job_.ignored_if_missing.insert(capitals(code));
    }
  }

  Reading& reading_;
  NetworkBuilder& builder_;
  FileChain& files_;
  Job job_;
  std::set<std::pair<std::string, std::map<std::string, std::string>>> named_;  // data files, with their settings
  bool a_priori_ = true;
};

}  // namespace

/// `title` and `include` are keywords of .snet too, so another command decides. One misspelt line may come before it.
bool is_command_file(std::string_view head) {
  const std::vector<std::string_view> commands = all_commands();
  bool continued = false;
  bool may_be_other = false;
  for (const std::string_view raw : split(head, "\n")) {
    const std::string_view line = trim(raw.substr(0, raw.find('!')));
    if (line.empty() || std::exchange(continued, line.ends_with('&'))) continue;
    const std::string keyword = lower_case(line.substr(0, line.find_first_of(" \t")));
    if (is_one_of(keyword, "coordinate_file data_file")) return true;
    if (std::ranges::find(commands, keyword) == commands.end() && std::exchange(may_be_other, true)) return false;
    if (!may_be_other && is_one_of(keyword, "mode fix float configuration deformation") && line != keyword) return true;
  }
  return false;
}

Job read_job(TextReader& text, Reading& reading, FileChain& files) { return JobReader(reading, files).read(text); }

void for_each_command(std::span<const Command> commands, Reading& reading,
                      const std::function<void(std::string_view, Words&)>& visit) {
  for (const Command& command : commands) {
    reading.builder.set_place(command.place);
    reading.numbers.set_line(command.place.line);
    Words words(command.arguments, reading.numbers);
    reading.builder.attempt([&] {
      visit(command.keyword, words);
      words.expect_end();
    });
  }
}

}  // namespace struve::snap
