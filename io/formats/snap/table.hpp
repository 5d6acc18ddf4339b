#pragma once

#include "io/formats/snap/definition.hpp"
#include "io/text/csv_reader.hpp"

namespace struve::snap {

/// The rows of a table, seen through its definition.
class Table {
 public:
  /// An expression whose columns have been found.
  class Field {
   public:
    /// For the current row, trimmed. It is valid until the next call.
    std::string_view operator()();

   private:
    friend class Table;
    struct Term {
      std::string constant;
      Index column;
      const Expression::Lookup* lookup;
    };
    std::string_view text_of(const Term& term);

    CsvReader* rows_ = nullptr;
    std::vector<std::vector<Term>> choices_;
    std::string joined_;
  };

  /// Reads the header, if there is one. Throws InputError for a required column that is missing.
  Table(TextReader& text, Reading& reading, const Definition& definition);

  /// Throws InputError for a column or lookup that is missing.
  Field bind(const Expression& expression);
  /// The classes that the fields name, and those of their classification_columns.
  std::vector<std::pair<std::string, Field>> bind_classes(const Fields& fields);
  /// Declares the columns of an expression harmless: the definition knows them, and this job has no use for them.
  void pass_over(const Field& field);
  /// Calls `visit` for each row, makes faults of what it throws, and reports the cells that it leaves.
  void for_each_row(const std::function<void()>& visit);

 private:
  void read_header(TextReader& text);
  [[nodiscard]] Index find(std::string_view heading) const;
  [[noreturn]] void refuse_missing(std::string_view heading) const;
  bool next_row();

  Reading& reading_;
  const Definition& definition_;
  CsvReader rows_;
  std::vector<std::string> headings_;
  std::vector<Index> harmless_;
};

}  // namespace struve::snap
