#pragma once

#include "engine/replica/rules/host.hpp"

namespace rondo::replica {

// It counts what is sent, and its time moves only by hand.
struct StillHost final : Host {
  Member self() const override { return {.node = 1}; }
  void join(std::string_view /*group*/) override {}
  bool send(std::string_view /*group*/, Bytes /*message*/) override {
    ++sent;
    return true;
  }
  void listen_directly(std::uint64_t /*client*/) override {}
  bool send_directly(std::uint64_t /*client*/, Bytes /*message*/) override { return false; }
  const Batch* receive() override { return nullptr; }
  Instant now() override { return time; }
  Timestamp wall_clock() override { return {}; }
  std::uint64_t random() override { return 1; }
  void log(LogLevel /*level*/, std::string_view /*line*/) override {}

  Instant time{1s};
  int sent = 0;
};

}  // namespace rondo::replica
