// The G-file: sessions of GPS vectors.

#include <fmt/core.h>

#include "io/formats/bluebook/project.hpp"
#include "solver/network/covariance.hpp"

namespace struve {
namespace bluebook {
namespace {

/// From the frames with the codes `first` to `last` into NAD 83, as NGS publishes it with ADJUST: three rotations of
/// the axes in milliseconds of arc and a scale in 10⁻⁹, and their yearly rates.
struct Frame {
  int first;
  int last;
  std::string_view name;
  std::array<double, 4> values{};
  double epoch = 0;
  std::array<double, 4> rates{};
};
constexpr auto kFrames = std::to_array<Frame>({
    {0, 0, ""},
    {1, 1, "WGS 72", {0, 0, -554, 226.3}},
    {2, 2, ""},
    {3, 3, "WGS 72", {0, 0, -554, 226.3}},
    {4, 4, ""},
    {5, 5, "the frames 5 and 7 to 11", {27.5, 15.5, 10.7, 0}},
    {6, 6, "the frame 6", {22.9, 24.9, 9.9, 0}},
    {7, 11, "the frames 5 and 7 to 11", {27.5, 15.5, 10.7, 0}},
    {12, 14, "ITRF93", {26.4, 10.1, 10.3, 0}},
    {15, 17, "ITRF94", {27.5, 10.1, 11.4, 0}},
    {18, 18, "ITRF96", {25.790, 9.650, 11.660, 0}, 1997, {0.053, -0.742, -0.032, 0}},
    {19, 20, "ITRF97", {25.915, 9.426, 11.599, -0.93}, 1997, {0.067, -0.757, -0.031, -0.19}},
    {21, 24, "ITRF2000", {25.915, 9.426, 11.599, 0.62}, 1997, {0.067, -0.757, -0.051, -0.18}},
    {25, 25, "ITRF2005", {25.915, 9.426, 11.599, 1.02}, 1997, {0.067, -0.757, -0.051, -0.10}},
    {26, 26, "IGS05", {25.904, 9.419, 11.598, -0.8353}, 1997, {0.067, -0.757, -0.051, -0.10}},
    {27, 31, "ITRF2008", {25.91467, 9.42645, 11.59935, 1.71504}, 1997, {0.06667, -0.75744, -0.05133, -0.10201}},
    {32, 33, "ITRF2014", {26.78150, -0.42078, 10.93254, 0.36891}, 2010, {0.06669, -0.75749, -0.05129, -0.07201}},
    {34, 36, ""},
    {37, 37, "ITRF2014", {26.78150, -0.42078, 10.93254, 0.36891}, 2010, {0.06669, -0.75749, -0.05129, -0.07201}},
});

/// Rows and columns have three digits.
constexpr Index kMostVectors = 333;

struct Baseline {
  const Mark* from;
  const Mark* to;
  Vector3 value{};
  Vector3 sigmas{};
  std::uint32_t line = 0;
  bool rejected = false;
};

/// Vectors with one covariance matrix.
struct Session {
  std::uint32_t line = 0;
  double time = NAN;
  std::optional<int> announced;  ///< the number of its vectors
  const Frame* frame = nullptr;
  Vector3 rotation{};  ///< radians
  double scale = 0;
  const VectorScaling* scaling = nullptr;
};

class GFile {
 public:
  GFile(Reading& reading, Project& project) : reading_(reading), builder_(reading.builder), project_(project) {}

  void read(TextReader& text) {
    read_cards(text, reading_, [&](const Card& card) { read_record(card); });
    end_session();
  }

 private:
  void read_record(const Card& card) {
    const char type = card.letter(1);
    if (type == 'A' || type == 'G' || type == 'H' || type == 'I') return card.pass_over(1);
    if (type < 'B' || type > 'F')
      throw InputError(fmt::format("{} is not a record of a G-file", quote(card.peek(1, 1))));
    if (type == 'B') end_session();
    if (is_faulty_) return card.pass_over(1);  // the rest of the session would only add faults that are none
    is_faulty_ = true;
    if (type == 'B') {
      begin_session(card);
    } else if (!session_) {
      throw InputError("the record comes before the B record of any session");
    } else if (type == 'C' || type == 'F') {
      read_vector(card, type == 'C' ? 11 : 13);
    } else {
      read_entries(card, type);
    }
    is_faulty_ = false;
  }

  void begin_session(const Card& card) {
    Session session{.line = builder_.place().line};
    if (!card.peek(26, 27).empty()) session.announced = card.integer({26, 27}, "number of vectors");
    const int code = card.peek(52, 53).empty() ? 0 : card.integer({52, 53}, "reference frame");
    session.frame =
        std::ranges::find_if(kFrames, [&](const Frame& own) { return code >= own.first && code <= own.last; });
    if (session.frame == kFrames.end())
      throw InputError(fmt::format("the reference frame {} is not one of the codes 1 to 37 of ADJUST 6.4.3", code));

    double years = 0;  // since the frame's epoch, by whole months
    if (!card.peek(2, 5).empty() || session.frame->epoch != 0) {
      const int year = card.integer({2, 5}, "year");
      session.time = card.time(year, 6, ' ');
      years = year + card.number({6, 7}, "month").value_or(0) / 12 - session.frame->epoch;
    }
    const auto value = [&](int part) { return session.frame->values.at(part) + years * session.frame->rates.at(part); };
    session.rotation = 1e-3 * kArcSecond * Vector3{value(0), value(1), value(2)};
    session.scale = 1e-9 * value(3);

    auto& scalings = project_.options.vector_scalings;
    if (const auto found = scalings.find(card(91, 103)); found != scalings.end()) {
      found->second.used = true;
      session.scaling = &found->second;
    }
    card.pass_over(1);  // the rest tells how the vectors were computed
    session_ = session;
  }

  void read_vector(const Card& card, std::size_t width) {
    if (matrix_type_ != ' ') throw InputError("a vector follows the matrix of its session; a B record may be missing");
    if (size_of(vectors_) == kMostVectors) throw InputError("a session has more than 333 vectors");
    Baseline vector{project_.mark(card, 2), project_.mark(card, 6)};
    std::size_t column = 10;
    for (int axis = 0; axis < 3; ++axis, column += width + 5) {
      vector.value[axis] = required(card.number({column, column + width - 1, 4}, "difference"), "difference");
      vector.sigmas[axis] = required(card.number({column + width, column + width + 4, 4}, "sigma"), "sigma");
      if (vector.sigmas[axis] < 0) throw InputError("a sigma cannot be negative");
    }
    vector.value = (1 + session_->scale) * (vector.value - cross(session_->rotation, vector.value));
    vector.line = builder_.place().line;
    vector.rejected = card.rejects(column);
    if (!vector.rejected && card.letter(column) != ' ')
      card.note("a mark of rejection other than R, O or F", card.peek(column, column));
    if (vector.from == nullptr || vector.to == nullptr)
      card.note("a vector of a reference mark, which ADJUST skips too,", card.peek(2, 9));
    card.pass_over(column);  // the names of the receivers' files
    vectors_.push_back(vector);
  }

  void read_entries(const Card& card, char type) {
    if (matrix_type_ == ' ') start_matrix();
    if (std::exchange(matrix_type_, type) == (type == 'D' ? 'E' : 'D'))
      throw InputError("a session has correlations (D) or covariances (E), but not both");
    const std::size_t width = type == 'D' ? 15 : 18;
    for (std::size_t start = 2; start + width <= 81; start += width) {
      if (card.peek(start, start + width - 1).empty()) continue;
      const Index row = card.integer({start, start + 2}, "row") - 1;
      const Index column = card.integer({start + 3, start + 5}, "column") - 1;
      const std::string_view what = type == 'D' ? "correlation" : "covariance";
      const double given = required(card.number({start + 6, start + width - 1, type == 'D' ? 7 : 8}, what), what);
      if (row == kNone && column == kNone && given == 0) continue;  // the filling of a last line
      if (std::min(row, column) < 0 || std::max(row, column) >= covariance_.size() || row == column) {
        throw InputError(fmt::format("row {} and column {} are not two of the session's {} components", row + 1,
                                     column + 1, covariance_.size()));
      }
      const double entry = type == 'D' ? given * sigma_of(row) * sigma_of(column) : given;
      if (covariance_(row, column) != 0 && covariance_(row, column) != entry)
        throw InputError(fmt::format("row {} and column {} have another {} already", row + 1, column + 1, what));
      covariance_(row, column) = covariance_(column, row) = entry;
    }
  }

  [[nodiscard]] double sigma_of(Index component) const { return vectors_[component / 3].sigmas[component % 3]; }

  void start_matrix() {
    covariance_ = SquareMatrix(3 * size_of(vectors_));
    for (Index row = 0; row < covariance_.size(); ++row) covariance_(row, row) = square(sigma_of(row));
  }

  void end_session() {
    const Place place = builder_.place();
    if (session_ && !is_faulty_) builder_.attempt([&] { add_session(); });
    builder_.set_place(place);
    session_.reset();
    vectors_.clear();
    matrix_type_ = ' ';
    is_faulty_ = false;
  }

  void add_session() {
    builder_.set_line(session_->line);
    constexpr int kLargestAnnounced = 99;
    if (session_->announced && *session_->announced != size_of(vectors_) && size_of(vectors_) <= kLargestAnnounced) {
      throw InputError(fmt::format("the session should have {}, and has {}", counted(*session_->announced, "vector"),
                                   vectors_.size()));
    }
    if (matrix_type_ == ' ') start_matrix();
    Observation like{.sigma = NAN};
    Detail detail;
    const double variance_factor = project_.attach(Type::vector, session_->time, like, detail);
    builder_.date_records({}, NAN, session_->time);

    const Index first = builder_.observation_count();
    std::vector<Index> members;
    for (Index index = 0; index < size_of(vectors_); ++index) {
      const Baseline& vector = vectors_[index];
      if (vector.from == nullptr || vector.to == nullptr) continue;
      members.push_back(index);
      builder_.set_line(vector.line);
      like.from = vector.from->station;
      like.to = vector.to->station;
      like.ignored = vector.rejected || project_.drops(Type::vector);
      for (int axis = 0; axis < 3; ++axis) {
        like.kind = kind_after(Kind::dx, axis);
        like.value = vector.value[axis];
        project_.add(like, detail);
      }
    }
    builder_.set_line(session_->line);
    builder_.correlate(first, covariance_of(members, variance_factor));
    if (!session_->frame->name.empty()) project_.count_turned(session_->frame->name, std::ssize(members));
  }

  /// A rejected vector is correlated with no other.
  [[nodiscard]] SquareMatrix covariance_of(std::span<const Index> members, double factor) const {
    SquareMatrix covariance(3 * size_of(members));
    for (Index first = 0; first < size_of(members); ++first) {
      for (Index second = 0; second < size_of(members); ++second) {
        if (first != second && (vectors_[members[first]].rejected || vectors_[members[second]].rejected)) continue;
        for (int row = 0; row < 3; ++row) {
          for (int column = 0; column < 3; ++column) {
            covariance(3 * first + row, 3 * second + column) =
                factor * covariance_(3 * members[first] + row, 3 * members[second] + column);
          }
        }
      }
    }
    if (session_->scaling == nullptr) return covariance;
    std::vector<Vector3> verticals;
    for (const Index member : members) {
      const Mark& from = *vectors_[member].from;
      const Mark& to = *vectors_[member].to;
      const Vector3 middle{(from.latitude + to.latitude) / 2,
                           from.longitude + wrap_angle(to.longitude - from.longitude) / 2, 0};
      verticals.push_back(project_.options.ellipsoid.frame_at(middle).up());
    }
    scale_gnss(covariance, verticals, session_->scaling->horizontal, session_->scaling->vertical);
    return covariance;
  }

  Reading& reading_;
  NetworkBuilder& builder_;
  Project& project_;

  std::optional<Session> session_;
  bool is_faulty_ = false;
  std::vector<Baseline> vectors_;
  char matrix_type_ = ' ';  // D or E, once the session has such a record
  SquareMatrix covariance_;
};

void read_g_file(TextReader& text, Reading& reading) {
  Project& project = reading.state<Project>();
  project.begin(reading);
  GFile(reading, project).read(text);
}

/// A session's record, and later a vector's.
bool recognise_g_file(std::string_view head) {
  const auto is_record = [](std::string_view line, std::string_view types, std::size_t digits) {
    return line.size() > digits && types.find(line[0]) != std::string_view::npos &&
           line.substr(1, digits).find_first_not_of("0123456789 ") == std::string_view::npos;
  };
  const std::vector<std::string_view> lines = first_lines(head.substr(0, 4000));
  const auto session = std::ranges::find_if(lines, [&](std::string_view line) { return is_record(line, "B", 8); });
  return session - lines.begin() < 3 && std::any_of(session, lines.end(), [&](std::string_view line) {
           return is_record(line, "CF", 8) && line.size() >= 57 && line.find_first_of(",;") == std::string_view::npos;
         });
}

}  // namespace
}  // namespace bluebook

constinit const Format kBluebookGFormat{"Bluebook G-file", bluebook::recognise_g_file, bluebook::read_g_file};

}  // namespace struve
