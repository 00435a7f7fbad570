#pragma once

#include <deque>
#include <functional>
#include <string>
#include <vector>

#include "srp/application.hpp"
#include "srp/time.hpp"

namespace rondo::sim {

// What runs on a simulated node: an srp::Application.
class Workload {
 public:
  virtual ~Workload() = default;

  virtual std::size_t backlog(std::size_t room) = 0;
  virtual srp::Filled fill(MutableBytes room, srp::Admit admit) = 0;
  virtual void deliver(const srp::Delivery& delivery) = 0;
  virtual void release_payloads() {}
  virtual void install(const srp::Configuration& configuration) = 0;
};

// One message a packet, so that a test knows just what is on the wire.
class Texts final : public Workload {
 public:
  std::size_t backlog(std::size_t /*room*/) override { return flood ? 1000 : queue.size(); }

  srp::Filled fill(MutableBytes room, srp::Admit admit) override {
    if (admit != srp::Admit::anything || backlog(0) == 0) return {};
    if (queue.empty()) queue.emplace_back(flood_text, srp::Guarantee::agreed);
    const auto [text, guarantee] = std::move(queue.front());
    queue.pop_front();
    const std::size_t size = std::min(text.size(), room.size());
    std::memcpy(room.data(), text.data(), size);
    return {size, guarantee, others_wait};
  }

  void deliver(const srp::Delivery& delivery) override {
    if (on_delivery) on_delivery();
    if (!remember) return;
    delivered.emplace_back(reinterpret_cast<const char*>(delivery.payload.data()),
                           delivery.payload.size());
  }

  void install(const srp::Configuration& configuration) override {
    configurations.push_back(configuration);
  }

  std::deque<std::pair<std::string, srp::Guarantee>> queue;  // A longer text is cut to the frame.
  bool flood = false;
  std::string flood_text = "flood";
  bool others_wait = false;
  bool remember = true;
  std::function<void()> on_delivery;
  std::vector<std::string> delivered;
  std::vector<srp::Configuration> configurations;
};

}  // namespace rondo::sim
