#include "support/page_store.hpp"

#include <algorithm>
#include <future>

#include "support/resources.hpp"

namespace struve {
namespace {

std::uint64_t new_edition() {
  static std::atomic<std::uint64_t> count = 0;
  return ++count;
}

/// Moves the entry that `matches` to the front. If there is none, the last comes there, and the result is false.
template <class Entries, class Matches>
bool bring_to_front(Entries& entries, const Matches& matches) {
  const auto found = std::find_if(entries.begin(), entries.end() - 1, matches);
  std::rotate(entries.begin(), found, found + 1);
  return matches(entries.front());
}

}  // namespace

PageStore::PageStore(const Scratch& scratch, Count page_bytes)
    : scratch_(scratch), device_(scratch.open()), page_bytes_(page_bytes), edition_(new_edition()) {}

PageStore::Receipt PageStore::receipt_of(Count page) const {
  const std::scoped_lock lock(mutex_);
  return page < std::ssize(receipts_) ? receipts_[page] : Receipt{};
}

void PageStore::write(Count page, const std::byte* bytes, Count page_count) {
  if (const std::scoped_lock lock(mutex_); page + page_count > std::ssize(receipts_)) {
    receipts_.resize(page + page_count);
    const Count needed = std::ssize(receipts_) * page_bytes_;
    if (needed > reserved_) device_->reserve(reserved_ = needed + std::min(needed, 64 * kMebibyte));
  }
  for (const Count end = page + page_count; page < end; ++page, bytes += page_bytes_) {
    const std::uint64_t checksum = device_->store(page * page_bytes_, {bytes, bytes + page_bytes_});
    const std::scoped_lock lock(mutex_);
    receipts_[page] = {checksum, true};
  }
  edition_ = new_edition();
}

void PageStore::read(Count page, std::byte* bytes) const {
  if (const Receipt receipt = receipt_of(page); receipt.written) {
    device_->load(page * page_bytes_, {bytes, bytes + page_bytes_}, receipt.checksum);
  } else {
    std::fill_n(bytes, page_bytes_, std::byte{0});
  }
}

const std::byte* PageStore::cached(Count page) const {
  struct Copy {
    std::uint64_t edition = 0;
    Count page = kNone;
    DiskBuffer buffer;
  };
  thread_local std::array<Copy, kCachedPages> copies;

  for (OpenPage& own : open_) {
    if (own.page == page) return own.buffer.data();
  }
  const std::uint64_t edition = edition_;
  const auto matches = [&](const Copy& copy) { return copy.edition == edition && copy.page == page; };
  // A row of a table reads from two stores in turn, so the second entry is as good as the first.
  if (matches(copies[1])) return copies[1].buffer.data();
  Copy& copy = copies.front();
  if (matches(copy) || bring_to_front(copies, matches)) return copy.buffer.data();
  copy.page = kNone;
  const auto follows = std::ranges::find_if(copies, [&](const Copy& other) {
    return other.edition == edition && other.page != kNone && std::abs(other.page - page) == 1;
  });
  fetch(page, follows == copies.end() ? 0 : page - follows->page, copy.buffer);
  copy.edition = edition;
  copy.page = page;
  return copy.buffer.data();
}

void PageStore::fetch(Count page, Count step, DiskBuffer& buffer) const {
  struct Coming {
    std::uint64_t edition = 0;
    Count page = kNone;
    DiskBuffer buffer;
    std::future<void> arrival;  // last, so that it is waited for first
  };
  thread_local std::array<Coming, 2> coming;  // a table's row reads from two stores
  const std::uint64_t edition = edition_;
  const auto make_fit = [&](DiskBuffer& own) {
    if (own.size() < page_bytes_) own = DiskBuffer(page_bytes_);
  };
  Coming& own = coming.front();
  if (bring_to_front(coming, [&](const Coming& other) { return other.edition == edition; }) && own.page == page) {
    own.page = kNone;
    own.arrival.get();
    std::swap(own.buffer, buffer);
  } else {
    make_fit(buffer);
    read(page, buffer.data());
  }
  const Receipt receipt = step == 0 || page + step < 0 ? Receipt{} : receipt_of(page + step);
  if (!receipt.written) return;
  own.page = kNone;
  own.arrival = {};
  make_fit(own.buffer);
  own.arrival = std::async([device = device_, offset = (page + step) * page_bytes_, checksum = receipt.checksum,
                            bytes = std::span(own.buffer.data(), page_bytes_)]() mutable {
    std::exchange(device, nullptr)->load(offset, bytes, checksum);
  });
  own.edition = edition;
  own.page = page + step;
}

void PageStore::write_back(OpenPage& own) {
  if (own.page == kNone) return;
  const Receipt receipt = receipt_of(own.page);
  if (!receipt.written || receipt.checksum != checksum_of({own.buffer.data(), own.buffer.data() + page_bytes_}))
    write(own.page, own.buffer.data());
  own.page = kNone;
}

std::byte* PageStore::reopen(Count page) {
  OpenPage& own = open_.front();
  if (bring_to_front(open_, [&](const OpenPage& other) { return other.page == page; })) return own.buffer.data();
  write_back(own);
  if (own.buffer.size() == 0) own.buffer = DiskBuffer(page_bytes_);
  read(page, own.buffer.data());
  own.page = page;
  return own.buffer.data();
}

void PageStore::close_pages() {
  for (OpenPage& own : open_) {
    write_back(own);
    own.buffer = {};
  }
}

}  // namespace struve
