#pragma once

#include <array>
#include <atomic>
#include <chrono>
#include <cstdint>
#include <cstring>
#include <optional>
#include <thread>
#include <type_traits>

namespace rondo::engine {

// A value that one thread writes without ever waiting, and that any thread or process may read. It
// can lie in a file: a checksum tells a reader of damage, as the version does of an unfinished
// write.
template <class T>
class Seqlock {
  static_assert(std::is_trivially_copyable_v<T> && sizeof(T) % sizeof(std::uint64_t) == 0);

 public:
  void store(const T& value) {
    const std::uint64_t version = version_.load(std::memory_order_relaxed);
    version_.store(version + 1, std::memory_order_relaxed);
    Checksum checksum;
    const auto* bytes = reinterpret_cast<const std::byte*>(&value);
    for (auto& cell : cells_) {
      std::uint64_t word = 0;
      std::memcpy(&word, bytes, sizeof word);
      bytes += sizeof word;
      // Release, so that whoever sees the word also sees the odd version.
      cell.store(checksum.add(word), std::memory_order_release);
    }
    checksum_.store(checksum.value(), std::memory_order_release);
    version_.store(version + 2, std::memory_order_release);
  }

  // Nothing before the first store(), during one, or if the bytes are damaged.
  std::optional<T> load() const {
    const std::uint64_t version = version_.load(std::memory_order_acquire);
    if (version == 0 || version % 2 != 0) return std::nullopt;
    Checksum checksum;
    std::optional<T> value{T{}};
    auto* bytes = reinterpret_cast<std::byte*>(&*value);
    for (const auto& cell : cells_) {
      const std::uint64_t word = checksum.add(cell.load(std::memory_order_acquire));
      std::memcpy(bytes, &word, sizeof word);
      bytes += sizeof word;
    }
    const bool whole = checksum_.load(std::memory_order_acquire) == checksum.value();
    if (!whole || version_.load(std::memory_order_relaxed) != version) return std::nullopt;
    return value;
  }

  // For a value that is stored again and again. Nothing if the writer died, or is held up, in the
  // middle of a store.
  std::optional<T> load_with_retries() const {
    for (int attempt = 0; attempt < 500; ++attempt) {
      if (auto value = load()) return value;
      std::this_thread::sleep_for(std::chrono::milliseconds{1});
    }
    return std::nullopt;
  }

 private:
  // Fletcher's, on whole words.
  class Checksum {
   public:
    std::uint64_t add(std::uint64_t word) {
      sum_ += word;
      sum_of_sums_ += sum_;
      return word;
    }
    std::uint64_t value() const { return sum_ ^ (sum_of_sums_ << 32 | sum_of_sums_ >> 32); }

   private:
    std::uint64_t sum_ = 1;
    std::uint64_t sum_of_sums_ = 0;
  };

  std::atomic<std::uint64_t> version_{0};
  std::atomic<std::uint64_t> checksum_{0};
  std::array<std::atomic<std::uint64_t>, sizeof(T) / sizeof(std::uint64_t)> cells_{};
};

}  // namespace rondo::engine
