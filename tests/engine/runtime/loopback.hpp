#pragma once

#include <chrono>
#include <filesystem>
#include <string>

#include <gtest/gtest.h>
#include <rondo/engine.hpp>
#include <unistd.h>

#include "tests/temp_folder.hpp"

namespace rondo {

// Configs for nodes on two loopback networks, and a scratch folder. The addresses come from the
// process id, so several test runs can share a machine.
class Loopback : public testing::Test {
 protected:
  static constexpr std::chrono::seconds patience{30};

  Config config_of(std::uint32_t node, std::uint32_t nodes = 2) const {
    const auto address = [](std::uint32_t host) {
      return "127." + std::to_string(1 + getpid() / 256 % 250) + "." +
             std::to_string(getpid() % 256) + "." + std::to_string(host);
    };
    Config config{.cluster_name = "test", .node = node, .state_dir = folder_};
    config.totem.token = std::chrono::seconds{5};
    config.rrp.mode = Config::RrpMode::active;
    for (std::uint32_t id = 1; id <= nodes; ++id) {
      config.nodes.push_back({.id = id, .addresses = {address(id), address(100 + id)}});
    }
    return config;
  }

  // Calls `step` until it is true.
  template <class Step>
  static bool eventually(const Step& step) {
    const auto give_up = std::chrono::steady_clock::now() + patience;
    while (!step()) {
      if (std::chrono::steady_clock::now() > give_up) return false;
    }
    return true;
  }

  static bool sees_members(Session& session, std::size_t count, Timeout wait) {
    const View* view = session.receive(wait).view;
    return view != nullptr && !view->transitional && view->members.size() == count;
  }

  const test::TempFolder temporary_;
  const std::filesystem::path folder_ = temporary_.path;
};

}  // namespace rondo
