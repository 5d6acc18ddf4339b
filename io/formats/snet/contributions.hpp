#pragma once

#include "io/formats/snet/lines.hpp"

namespace struve::snet {

/// The lines of a `normals` block.
class ContributionReader {
 public:
  /// From the rest of its first line.
  ContributionReader(Line& line, Reading& reading);
  void read_entry(Line& line);
  void finish();

 private:
  /// The unknown's number in the contribution, or one of these.
  static constexpr Index kRightSide = -1;
  static constexpr Index kRedundancy = -2;
  Index read_unknown(Line& line);
  Unknown trut_unknown(Count number);

  Reading& reading_;
  double length_unit_ = 1;
  double variance_ = 1;
  Contribution contribution_;
  std::map<Unknown, Index> numbers_;
  std::vector<double> units_;
};

/// TRUT's numbers: ±n for north and east of station n, and these plus n.
inline constexpr Count kTrutOrientation = 600000;
inline constexpr Count kTrutScale = 700000;
inline constexpr Count kTrutRightSide = 900000;
inline constexpr Count kTrutRedundancy = 999999;

}  // namespace struve::snet
