#pragma once

#include <memory>

#include "partition/schedule.hpp"
#include "support/scratch_file.hpp"

namespace struve {

/// The panels of one segment, valid while the pointer is held. A thread holds one at a time.
using Panels = std::shared_ptr<double>;

/// Where a pass over the segments is heading, so that the store can read ahead.
enum class Travel : std::uint8_t { to_root, to_leaves, at_random };

class PanelSource {
 public:
  PanelSource() = default;
  PanelSource(const PanelSource&) = delete;
  PanelSource& operator=(const PanelSource&) = delete;
  virtual ~PanelSource() = default;

  /// Unless it travels at random, a pass loads every segment once.
  virtual void begin_pass(Travel /*travel*/) {}
  virtual Panels load(Index segment) = 0;
};

class PanelStore : public PanelSource {
 public:
  /// Room for a segment, with any contents.
  virtual Panels borrow(Index segment) = 0;
  virtual void save(Index /*segment*/, Panels /*panels*/) {}  // NOLINT(performance-unnecessary-value-param)
  /// Returns when everything is saved, or throws what went wrong.
  virtual void flush() {}
};

std::unique_ptr<PanelStore> store_in_memory(const Schedule& schedule);

/// Transfers run in the background, overlapping the arithmetic. Every segment is checked against its checksum.
std::unique_ptr<PanelStore> store_on_device(const Schedule& schedule, std::unique_ptr<ScratchDevice> device);

/// The memory of that store.
Count transfer_buffer_bytes(const Schedule& schedule, int threads);

}  // namespace struve
