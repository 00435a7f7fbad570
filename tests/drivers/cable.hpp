#pragma once

#include <memory>
#include <string>
#include <vector>

#include <gtest/gtest.h>

#include "drivers/open.hpp"
#include "drivers/pipeline.hpp"
#include "tests/drivers/hosts.hpp"
#include "tests/drivers/support.hpp"

namespace rondo::drivers::test {

enum class Kind : std::uint8_t {
  kernel,
  kernel_ipv6,
  af_packet,       // Beside the kernel, which has the address.
  af_packet_bare,  // On an interface with no address.
  af_xdp,
  memif,
};

// One end of the cable, and all that it has heard.
struct End {
  Host host;
  Kind kind = Kind::kernel;
  PortSettings settings;
  std::unique_ptr<Device> device;
  std::optional<SendBuffers> buffers;
  std::unique_ptr<Pipeline> pipeline;
  std::vector<std::string> heard;
  Endpoint last_source;

  Port& port() const { return pipeline ? pipeline->port() : *device; }
  bool is_open() const { return device || pipeline; }

  void open(bool pipelined = false);
  void close();
  void send(const Endpoint& to, std::string_view payload) const;
  // One turn of the loop.
  void turn();
  std::string counts() const;
};

// Two hosts, joined by a veth pair named `ring` or by a memif.
class CableTest : public ::testing::Test {
 protected:
  void SetUp() override;
  void TearDown() override;

  // Skips the test if this user cannot have those kinds.
  void lay(Kind kind_a, Kind kind_b, std::uint16_t mtu = 1500);
  void set_group(const Endpoint& group);
  // Until both links are up and each end has heard the other.
  bool greet();

  template <class Condition>
  bool run_until(Condition condition) {
    return eventually([&] {
      a_->turn();
      b_->turn();
      return condition();
    });
  }

  std::unique_ptr<End> a_;
  std::unique_ptr<End> b_;
};

}  // namespace rondo::drivers::test
