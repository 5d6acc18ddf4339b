#pragma once

#include <cmath>
#include <string>
#include <vector>

namespace struve {

struct ClassicFigure {
  std::string quantity;
  std::string published;  ///< as printed; empty where the paper has no figure
  double ours = NAN;
  std::string note;
};

struct ClassicResult {
  std::string title;
  std::vector<ClassicFigure> figures;
};

/// From the files in datasets/classics, which are compiled in, and from simulated networks. See docs/classics.md.
std::vector<ClassicResult> recompute_classics();

}  // namespace struve
