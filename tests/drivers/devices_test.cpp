// What is particular to one driver or device.

#include <fstream>

#include <gmock/gmock.h>
#include <poll.h>
#include <rte_dev.h>
#include <rte_eal.h>
#include <rte_ethdev.h>
#include <sched.h>
#include <sys/socket.h>

#include "drivers/dpdk/device_plan.hpp"
#include "drivers/host/interface.hpp"
#include "drivers/host/sysfs.hpp"
#include "tests/drivers/cable.hpp"

namespace rondo::drivers::test {
namespace {

using ::testing::ElementsAre;
using ::testing::HasSubstr;

class WiredDevices : public CableTest {
 protected:
  void expect_largest_both_ways() {
    b_->open();
    a_->open();
    ASSERT_TRUE(greet());
    const std::string largest = numbered(7, a_->settings.datagram_max());
    a_->send(b_->settings.local, largest);
    b_->send(a_->settings.local, largest);
    ASSERT_TRUE(run_until([&] { return !a_->heard.empty() && !b_->heard.empty(); }));
    EXPECT_TRUE(a_->heard.front() == largest && b_->heard.front() == largest);
  }

  std::string refusal_of_device(const std::string& device) {
    a_->settings.device = device;
    return refusal_of([&] { a_->open(); });
  }
};

TEST_F(WiredDevices, JumboFramesCrossFromTheKernelToAfPacket) {
  lay(Kind::kernel, Kind::af_packet, 9000);
  expect_largest_both_ways();
}

TEST_F(WiredDevices, JumboFramesCrossAMemif) {
  lay(Kind::memif, Kind::memif, 9000);
  expect_largest_both_ways();
}

TEST(MemifPlan, AClientGetsShortQueuesUnlessItChoosesOthers) {
  const auto planned = [](const std::string& arguments, std::uint16_t mtu) {
    PortSettings settings{.device = "net_memif0," + arguments};
    settings.mtu = mtu;
    return DevicePlan(settings).device.value_or(DeviceName("net_null0")).argument("rsize");
  };
  EXPECT_EQ(planned("role=client", 1500), "8");
  EXPECT_EQ(planned("role=client", 9000), "7");
  EXPECT_EQ(planned("role=client,rsize=12", 1500), "12");
  EXPECT_EQ(planned("role=client,zero-copy=yes", 1500), std::nullopt);
  EXPECT_EQ(planned("role=server", 1500), std::nullopt);
}

// DPDK's driver garbles a frame that spans its slots once its queue wraps or fills.
TEST_F(WiredDevices, AFloodOfJumboFramesCrossesAMemifWhole) {
  lay(Kind::memif, Kind::memif, 9000);
  b_->open();
  a_->open();
  ASSERT_TRUE(greet());
  constexpr std::size_t count = 3000;
  const std::size_t size = a_->settings.datagram_max();
  EXPECT_LE(a_->port().room() * size, 320U << 10);
  for (const auto& [from, to] : {std::pair{a_.get(), b_.get()}, {b_.get(), a_.get()}}) {
    std::size_t sent = 0;
    ASSERT_TRUE(run_until([&, from = from, to = to] {
      while (sent < count && from->port().room() > 0)
        from->send(to->settings.local, numbered(sent++, size));
      return to->heard.size() == count;
    }));
    for (std::size_t i = 0; i < count; ++i) ASSERT_TRUE(to->heard[i] == numbered(i, size)) << i;
  }
}

TEST_F(WiredDevices, TaggedFramesCrossAfPacket) {
  lay(Kind::af_packet_bare, Kind::af_packet_bare);
  a_->settings.vlan = b_->settings.vlan = 77;
  expect_largest_both_ways();
}

TEST_F(WiredDevices, FirstDatagramsWaitForArp) {
  lay(Kind::af_packet_bare, Kind::kernel);
  b_->open();
  a_->open();
  ASSERT_TRUE(run_until([&] { return a_->port().link_up() && b_->port().link_up(); }));
  for (const char* word : {"one", "two", "three"}) a_->send(b_->settings.local, word);
  ASSERT_TRUE(run_until([&] { return b_->heard.size() >= 3; }));
  EXPECT_THAT(b_->heard, ElementsAre("one", "two", "three"));
}

TEST_F(WiredDevices, KernelPeerThatRestartsIsToldAgainToSendSingleFrames) {
  lay(Kind::kernel, Kind::af_packet);
  b_->open();
  a_->open();
  // B sends nothing of its own, so only the giant frame can prompt its notice.
  const std::string frame(a_->settings.datagram_max(), 'x');
  ASSERT_TRUE(run_until([&] {
    for (int count = 0; count < 4; ++count) a_->send(b_->settings.local, frame);
    return !b_->heard.empty();
  }));
  EXPECT_GT(b_->port().counters().rx_oversized, 0);
  EXPECT_TRUE(b_->heard.front() == frame);
  EXPECT_TRUE(a_->heard.empty());
}

TEST_F(WiredDevices, AfPacketFollowsTheKernelsRouteToAGateway) {
  lay(Kind::af_packet, Kind::kernel);
  a_->host.ip("route add 10.88.0.0/24 via 10.77.0.2");
  // B answers no ARP for its far address, so only the route can lead there.
  b_->host.ip("link set lo up\naddress add 10.88.0.2/32 dev lo");
  b_->host.within([] { std::ofstream("/proc/sys/net/ipv4/conf/all/arp_ignore") << "1"; });
  b_->settings.local = Endpoint::ipv4(0x0a580002, 5405);
  expect_largest_both_ways();
}

TEST_F(WiredDevices, AfPacketSleepsOnAnInterfaceThatWasTakenDown) {
  lay(Kind::af_packet, Kind::kernel);
  a_->open();
  a_->host.ip("link set ring down");
  pollfd source{a_->port().wait_fd(), POLLIN};
  EXPECT_TRUE(run_until([&] { return !a_->port().link_up() && ::poll(&source, 1, 0) == 0; }));
  a_->host.ip("link set ring up");
  b_->open();
  EXPECT_TRUE(greet());
}

TEST_F(WiredDevices, RecreatedInterfaceIsNotTakenForTheOldOne) {
  lay(Kind::kernel, Kind::kernel);
  const auto find = [&] {
    return a_->host.within([] { return interface_named("ring").value_or(Interface{}); });
  };
  const Descriptor socket(a_->host.within([] { return ::socket(AF_INET, SOCK_DGRAM, 0); }));
  const Interface old = find();
  ASSERT_TRUE(eventually([&] { return old.running(socket.get()); }));
  a_->host.ip(
      "link delete ring\nlink add ring index 777 type veth peer name far\n"
      "link set ring up\nlink set far up");
  ASSERT_TRUE(eventually([&] { return find().running(socket.get()); }));
  EXPECT_FALSE(old.running(socket.get()));
}

TEST_F(WiredDevices, FullBurstOfForeignFramesIsNotIdleness) {
  lay(Kind::memif, Kind::memif);
  b_->open();
  a_->open();
  ASSERT_TRUE(greet());
  const Endpoint other_port = Endpoint::ipv4(b_->settings.local.ipv4_address(), 9);
  for (int count = 0; count < 200; ++count) a_->send(other_port, "foreign");
  a_->port().flush();
  b_->turn();
  EXPECT_FALSE(b_->port().prepare_wait());
  EXPECT_TRUE(run_until([&] { return b_->port().prepare_wait(); }));
}

TEST_F(WiredDevices, KernelNodesShareLoopbackAndAPort) {
  a_->host.ip("link set lo up");
  const Endpoint group = Endpoint::ipv4(0xef4d0001, 5405);
  Settings settings;
  for (const std::uint32_t node : {1, 2, 3}) {
    settings.ports.push_back({.local = Endpoint::ipv4(0x7f000000 + node, 5405), .group = group});
  }
  const auto ports = a_->host.within([&] { return open_devices(settings); });
  ports[0]->send({&group, 1}, bytes_of("to all"));
  ports[0]->send({&settings.ports[2].local, 1}, bytes_of("to three"));
  ports[0]->flush();

  std::array<std::string, 3> heard;
  ASSERT_TRUE(eventually([&] {
    for (std::size_t node = 0; node < ports.size(); ++node) {
      for (const Datagram& datagram : ports[node]->receive())
        heard.at(node) += text_of(datagram.payload) + ";";
    }
    return !heard[1].empty() && heard[2].ends_with("three;");
  }));
  EXPECT_THAT(heard, ElementsAre("", "to all;", "to all;to three;"));
}

TEST_F(WiredDevices, KernelDriverSaysWhyItWillNotStart) {
  lay(Kind::kernel, Kind::kernel);
  a_->open();
  EXPECT_EQ(refusal_of([&] { a_->open(); }),
            "UDP port 5405 on 10.77.0.1 is in use; is another daemon running?");
  b_->settings.mtu = 9000;
  EXPECT_THAT(refusal_of([&] { b_->open(); }), HasSubstr("`ip link set ring mtu 9000`"));
  b_->settings.local = a_->settings.local;
  EXPECT_EQ(refusal_of([&] { b_->open(); }),
            "No interface on this host has the ring address 10.77.0.1.");
}

TEST_F(WiredDevices, DpdkDriverSaysWhyItWillNotStart) {
  lay(Kind::af_packet_bare, Kind::kernel);
  EXPECT_THAT(refusal_of_device(""), HasSubstr("has the ring address 10.77.0.1, and no device"));
  EXPECT_THAT(refusal_of_device("net_af_packet0,iface=gone"),
              HasSubstr("gone, which does not exist"));
  EXPECT_THAT(refusal_of_device("net_af_packet0,iface=lo"),
              HasSubstr("Ethernet interface, which lo is not"));
  EXPECT_THAT(refusal_of_device("net_af_packet0,iface=ring,qpairs=2"), HasSubstr("one queue"));
  EXPECT_THAT(refusal_of_device("net_af_packet0,iface=ring,framesz=512"), HasSubstr("framesz"));
  EXPECT_THAT(refusal_of_device("ffff:ff:1f.7"), HasSubstr("no PCI device ffff:ff:1f.7"));
  EXPECT_THAT(refusal_of_device("net_nonesuch0"),
              HasSubstr("cannot open the device net_nonesuch0: "));
  EXPECT_THAT(refusal_of_device("net_memif0,role=boss"), HasSubstr("net_memif0,role=boss"));
  EXPECT_EQ(refusal_of_device("net_af_packet0,iface=ring"), "accepted");
}

// Each of these needs a process in which no EAL has started.

class FreshEal : public CableTest {};

TEST_F(FreshEal, OursLeavesTheCallerUnpinnedAndNoFiles) {
  lay(Kind::af_packet, Kind::kernel);
  cpu_set_t before;
  cpu_set_t after;
  ASSERT_EQ(::sched_getaffinity(0, sizeof before, &before), 0);
  a_->open();
  ASSERT_EQ(::sched_getaffinity(0, sizeof after, &after), 0);
  EXPECT_TRUE(CPU_EQUAL(&before, &after));
  EXPECT_EQ(rte_lcore_id(), LCORE_ID_ANY);
  EXPECT_THAT(Sysfs().entries("/run"), ElementsAre());
  EXPECT_EQ(rte_eth_dev_count_total(), 1);
  EXPECT_EQ(a_->device->description(), "net_af_packet on ring");
  a_->close();
  EXPECT_EQ(rte_eth_dev_count_total(), 0);
}

std::uint16_t host_probes(const std::string& name, const std::string& role) {
  const std::string device = name + ",socket=/run/host.sock,socket-abstract=no,role=" + role;
  std::uint16_t id = RTE_MAX_ETHPORTS;
  EXPECT_EQ(rte_dev_probe(device.c_str()), 0);
  EXPECT_EQ(rte_eth_dev_get_port_by_name(name.c_str(), &id), 0);
  return id;
}

TEST_F(FreshEal, TheHostsIsAdoptedWithItsPorts) {
  lay(Kind::memif, Kind::memif);
  std::vector<std::string> words{
      "host",           "--no-huge",        "-m", "64", "--no-pci", "--no-shconf",
      "--no-telemetry", "--log-level=error"};
  std::vector<char*> pointers(words.size());
  std::transform(words.begin(), words.end(), pointers.begin(),
                 [](auto& word) { return word.data(); });
  if (rte_lcore_count() == 0) {
    ASSERT_GE(rte_eal_init(static_cast<int>(pointers.size()), pointers.data()), 0);
  }

  // The host starts one port, and leaves the other for Rondo to configure.
  const std::uint16_t started = host_probes("net_memif8", "server");
  rte_mempool* pool =
      rte_pktmbuf_pool_create("host", 1023, 0, 0, RTE_MBUF_DEFAULT_BUF_SIZE, SOCKET_ID_ANY);
  const rte_eth_conf config{};
  ASSERT_EQ(rte_eth_dev_configure(started, 1, 1, &config), 0);
  ASSERT_EQ(rte_eth_rx_queue_setup(started, 0, 512, SOCKET_ID_ANY, nullptr, pool), 0);
  ASSERT_EQ(rte_eth_tx_queue_setup(started, 0, 512, SOCKET_ID_ANY, nullptr), 0);
  ASSERT_EQ(rte_eth_dev_start(started), 0);
  a_->settings.device = b_->settings.device = "";
  b_->settings.port_id = started;
  a_->settings.port_id = host_probes("net_memif9", "client");

  b_->open();
  a_->open();
  ASSERT_TRUE(greet());
  b_->close();
  EXPECT_EQ(rte_mempool_in_use_count(pool), 0);
  b_->open();
  EXPECT_TRUE(greet());

  // With every buffer taken, sending is counted as lost and nothing worse.
  rte_mempool* ours = rte_mempool_lookup(("rondo" + std::to_string(started)).c_str());
  ASSERT_NE(ours, nullptr);
  std::vector<rte_mbuf*> taken(rte_mempool_avail_count(ours));
  ASSERT_EQ(rte_pktmbuf_alloc_bulk(ours, taken.data(), static_cast<unsigned>(taken.size())), 0);
  for (int i = 0; i < 16; ++i) b_->send(a_->settings.local, "lost");  // It has a few in hand.
  EXPECT_GE(b_->port().counters().pool_exhausted, 1);
  rte_pktmbuf_free_bulk(taken.data(), static_cast<unsigned>(taken.size()));
  EXPECT_TRUE(greet());

  a_->close();
  a_->settings.port_id = 30;
  EXPECT_EQ(refusal_of([&] { a_->open(); }), "There is no DPDK port 30.");
}

TEST_F(FreshEal, FailsToStartWithoutEndingTheProcess) {
  if (rte_lcore_count() > 0) GTEST_SKIP() << "an EAL is already running";
  const Settings settings{
      .driver = Driver::dpdk,
      .ports = {{.local = Endpoint::ipv4(0x0a4d0001, 5405), .device = "net_memif0"}},
      .eal_arguments = {"-d", "/no/such/driver.so"}};
  EXPECT_THAT(refusal_of([&] { open_devices(settings); }), HasSubstr("/no/such/driver.so"));
  EXPECT_THAT(refusal_of([&] { open_devices(settings); }), HasSubstr("cannot try again"));
}

}  // namespace
}  // namespace rondo::drivers::test
