#pragma once

// NumPy keeps texts as rows of equally many code points, padded with zeros; the library keeps them as UTF-8.

#include <span>

#include "struve/struve.hpp"

namespace struve::python {

/// No text of the column has more code points than this, and it is at least 1.
std::size_t widest_text(const TableColumn& column);

/// `points` has `width` places for each row. A byte that is no part of a character becomes a lone surrogate, as in
/// Python's file names.
void decode_texts(const TableColumn& column, std::span<char32_t> points, std::size_t width);

TableColumn encode_texts(std::string name, std::span<const char32_t> points, std::size_t width);

}  // namespace struve::python
