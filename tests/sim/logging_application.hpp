#pragma once

#include "engine/seal/crc32c.hpp"
#include "tests/checker/log.hpp"
#include "tests/sim/workload.hpp"

namespace rondo::sim {

// Stands between a node and its workload, and writes the log that the checker reads. It puts a
// serial number in front of each payload.
class LoggingApplication {
 public:
  LoggingApplication(Workload& workload, checker::Log& log, std::uint32_t& serial,
                     bool log_messages)
      : workload_(workload), log_(log), serial_(serial), log_messages_(log_messages) {}

  std::size_t backlog(std::size_t room) { return workload_.backlog(room - sizeof serial_); }

  srp::Filled fill(MutableBytes room, srp::Admit admit) {
    srp::Filled filled = workload_.fill(room.subspan(sizeof serial_), admit);
    if (filled.size == 0) return filled;
    Writer{room}.put(++serial_);
    filled.size += sizeof serial_;
    if (!log_messages_) return filled;
    log_.entries.emplace_back(checker::Sent{name(log_.node, room.first(filled.size)),
                                            filled.guarantee == srp::Guarantee::safe});
    return filled;
  }

  void deliver(srp::Delivery delivery) {
    if (log_messages_)
      log_.entries.emplace_back(
          checker::Delivered{name(static_cast<std::uint32_t>(delivery.sender), delivery.payload)});
    ++deliveries;
    if (delivery.lasting) lasting_.emplace_back(delivery.payload, serial_of(delivery.payload));
    delivery.payload = delivery.payload.subspan(std::min(sizeof serial_, delivery.payload.size()));
    workload_.deliver(delivery);
  }

  // A buffer that was used again too soon has another message's serial.
  void release_payloads() {
    for (const auto& [payload, serial] : lasting_) RONDO_ASSERT(serial_of(payload) == serial);
    lasting_.clear();
    workload_.release_payloads();
  }

  void install(const srp::Configuration& configuration) {
    RONDO_ASSERT(lasting_.empty());
    const srp::RingId& ring = configuration.ring;
    checker::Installed installed{
        configuration.kind == srp::ConfigurationKind::transitional,
        {ring.seq.value,
         std::uint64_t{ring.salt} << 32 | static_cast<std::uint32_t>(ring.representative)},
        {},
        configuration.features.bits};
    for (const srp::NodeId id : configuration.members) {
      installed.members.push_back(static_cast<std::uint32_t>(id));
    }
    log_.entries.emplace_back(std::move(installed));
    workload_.install(configuration);
  }

  std::uint64_t deliveries = 0;

 private:
  static std::uint32_t serial_of(Bytes payload) { return Reader{payload}.get<std::uint32_t>(); }
  static std::uint64_t name(std::uint32_t sender, Bytes payload) {
    return std::uint64_t{serial_of(payload)} << 32 | (engine::crc32c(payload) ^ sender);
  }

  Workload& workload_;
  checker::Log& log_;
  std::uint32_t& serial_;
  bool log_messages_;
  std::vector<std::pair<Bytes, std::uint32_t>> lasting_;
};

}  // namespace rondo::sim
