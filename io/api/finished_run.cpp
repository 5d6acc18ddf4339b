#include "io/api/finished_run.hpp"

#include "support/parallel.hpp"

namespace struve {

FinishedRun::FinishedRun(Adjustment adjustment, const cli::Arguments& arguments, cli::Queries queries)
    : adjustment_(std::move(adjustment)),
      queries_(std::move(queries)),
      record_(cli::record_of(arguments)),
      inputs_(cli::files_of(arguments).inputs),
      threads_(thread_count()) {
  adjustment_.recorder().total_seconds = arguments.clock.seconds();
  record_.clock.reset();  // the caller may write much later
  for (const Source& source : adjustment_.network().sources) inputs_.push_back(source.name);
  for (std::string& input : inputs_) input = std::filesystem::current_path() / input;
}

Adjustment& FinishedRun::resume() {
  set_thread_count(threads_);
  return adjustment_;
}

OutputFiles FinishedRun::output_files(const std::string& named) const {
  return OutputFiles(inputs_, named.empty() ? std::vector<std::string>() : std::vector{named});
}

void FinishedRun::write(const std::filesystem::path& directory, const std::string& network_path) {
  OutputFiles files = output_files(network_path);
  resume();
  if (!directory.empty()) {
    check_result_directory(files, directory, record_.options);
    queries_.answer(adjustment_, directory, files);
    add_results(adjustment_, record_, directory, files);
  }
  if (!network_path.empty()) cli::save_network(adjustment_, adjustment_.adjusted_network(), files.create(network_path));
  files.commit();
}

}  // namespace struve
