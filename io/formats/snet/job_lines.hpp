#pragma once

// The lines of `.snet` that speak of whole files and groups. Each function takes the rest of its line.

#include "io/formats/snet/lines.hpp"

namespace struve::snet {

/// Takes `frame=`, `epoch=` or `date=`; false for any other option.
bool parse_dating(const Line::Option& option, NetworkBuilder& builder, Dating& dating);

/// Gives what is added during its life that dating.
class DatedRecord {
 public:
  DatedRecord(NetworkBuilder& builder, const Dating& dating);
  DatedRecord(const DatedRecord&) = delete;
  DatedRecord& operator=(const DatedRecord&) = delete;
  ~DatedRecord() {
    if (builder_ != nullptr) builder_->date_records({}, NAN);
  }

 private:
  NetworkBuilder* builder_ = nullptr;
};

/// A `frame`, `epoch`, `date`, `crs`, `include`, `group` or `velocity` line; false for any other keyword.
bool read_job_line(std::string_view keyword, Line& line, Reading& reading);

}  // namespace struve::snet
