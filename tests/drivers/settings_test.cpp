#include "drivers/settings.hpp"

#include <gmock/gmock.h>

#include "drivers/device_name.hpp"
#include "drivers/dpdk/eal_arguments.hpp"
#include "tests/drivers/support.hpp"

namespace rondo::drivers::test {
namespace {

using ::testing::HasSubstr;

constexpr Endpoint some_ipv4 = Endpoint::ipv4(0x0a000001, 5405);
constexpr Endpoint some_ipv6{.ip = {0xfd, 1}, .port = 5405};

std::string fault_in(Driver driver, const std::vector<PortSettings>& ports) {
  return refusal_of([&] { validate({.driver = driver, .ports = ports}); });
}

std::string command_line(const std::vector<std::string>& devices,
                         const std::vector<std::string>& own = {}, bool hyper_v = false) {
  Settings settings{.driver = Driver::dpdk, .eal_arguments = own};
  for (const std::string& device : devices) settings.ports.push_back({.device = device});
  std::string line;
  for (const std::string& word : eal_arguments(settings, {{2, 130}, "p", hyper_v}))
    line += word + " ";
  return line;
}

TEST(DriverSettings, UnsupportedCombinationsAreRefusedByName) {
  EXPECT_THAT(fault_in(Driver::dpdk, {{.local = some_ipv6}}),
              HasSubstr("IPv6, which the dpdk driver"));
  EXPECT_THAT(fault_in(Driver::kernel, {{.local = some_ipv4, .vlan = 7}}),
              HasSubstr("vlan, which the kernel"));
  EXPECT_THAT(fault_in(Driver::kernel, {{.local = some_ipv4, .gateway = some_ipv4}}),
              HasSubstr("gateway, which the kernel"));
  EXPECT_THAT(fault_in(Driver::kernel, {{.local = some_ipv4, .device = "net_memif0"}}),
              HasSubstr("driver is kernel"));
  EXPECT_THAT(fault_in(Driver::kernel, {{.local = some_ipv6, .group = some_ipv6}}),
              HasSubstr("broadcast"));
  EXPECT_THAT(fault_in(Driver::kernel, {{.local = some_ipv4, .mtu = 9001}}), HasSubstr("9001"));
  EXPECT_EQ(fault_in(Driver::kernel, {{.local = some_ipv6, .mtu = 9000}}), "accepted");
}

TEST(DriverSettings, GatewayMustLieInThePrefix) {
  PortSettings port{.local = some_ipv4, .gateway = Endpoint::ipv4(0x0a000101, 0), .prefix = 24};
  EXPECT_EQ(fault_in(Driver::dpdk, {port}),
            "Ring 0 has the gateway 10.0.1.1, which lies outside 10.0.0.1/24.");
  port.prefix = 32;
  EXPECT_EQ(fault_in(Driver::dpdk, {port}), "accepted");
  port.prefix = 23;
  EXPECT_EQ(fault_in(Driver::dpdk, {port}), "accepted");
}

TEST(DriverSettings, OneDeviceServesOneNetworkHoweverItIsSpelt) {
  EXPECT_THAT(
      fault_in(Driver::dpdk, {{.local = some_ipv4, .device = "3B:00.0"},
                              {.local = some_ipv4, .device = "0000:3b:00.0,x=1", .network = 1}}),
      HasSubstr("Ring 1 names 0000:3b:00.0 again"));
}

TEST(DeviceName, IsReadOrRefused) {
  const DeviceName device("net_af_xdp3,myiface=no,iface=eth1,start_queue=2");
  EXPECT_EQ(device.kind(), DeviceKind::af_xdp);
  EXPECT_EQ(device.argument("iface"), "eth1");
  EXPECT_EQ(device.argument("start_queue"), "2");
  EXPECT_EQ(device.argument("queue"), std::nullopt);
  EXPECT_THAT(refusal_of([] { DeviceName("eth0"); }), HasSubstr("net_af_packet0,iface=eth0"));
  EXPECT_THAT(refusal_of([] { DeviceName("3b:00"); }), HasSubstr("neither a PCI address"));
  EXPECT_THAT(refusal_of([] { DeviceName("net_af_packet0"); }), HasSubstr("needs an interface"));
}

TEST(DeviceName, KnowsTheCardsOfADeviceThatIsMadeOfOthers) {
  const DeviceName bond("net_bonding0,mode=1,member=3B:00.0,member=3b:00.1,primary=3b:00.0");
  EXPECT_THAT(bond.pci_cards(), testing::ElementsAre("0000:3b:00.0", "0000:3b:00.1"));
  EXPECT_EQ(bond.members(), 2U);
  EXPECT_EQ(DeviceName("net_failsafe0,dev(net_null0),dev(3b:00.0,x=1)").members(), 2U);
  EXPECT_EQ(DeviceName("vmbus:000D3A4F-1234-000d-3a4f-1234000d3a4f").name(),
            "000d3a4f-1234-000d-3a4f-1234000d3a4f");
  EXPECT_THAT(refusal_of([] { DeviceName("net_vdev_netvsc0"); }), HasSubstr("needs an interface"));
}

TEST(EalArguments, ProbeOnlyTheNamedPciDevices) {
  const std::string usual = "rondo --lcores=0@(2,130) --file-prefix=p --no-telemetry ";
  EXPECT_EQ(command_line({"net_memif0", ""}),
            usual + "--no-huge --no-shconf --iova-mode=va -m 256 --no-pci ");
  EXPECT_EQ(command_line({"3b:00.0", "0000:af:00.1,x=1"}),
            usual + "--in-memory -a 0000:3b:00.0 -a 0000:af:00.1,x=1 ");
  EXPECT_EQ(command_line({"net_bonding0,mode=1,slave=3b:00.0,slave=3b:00.1"}),
            usual + "--in-memory -a 0000:3b:00.0 -a 0000:3b:00.1 ");
  EXPECT_EQ(command_line({"net_vdev_netvsc0,iface=eth1"}, {}, true),
            usual + "--in-memory -a 0000:00:00.0 --vdev=net_vdev_netvsc_idle,ignore=1 ");
}

TEST(EalArguments, LeavePciOffUnlessAnAddressIsAllowed) {
  using Words = std::vector<std::string>;
  const auto pci_is_off = [](const Words& words) {
    return command_line({"net_memif0"}, words).find("--no-pci") != std::string::npos;
  };
  for (const Words& words :
       {Words{"-a", "vmbus:1-2"}, Words{"-avmbus:1-2"}, Words{"--allow=net_null0"},
        Words{"--allow", "auxiliary:mlx5_core.sf.1"}, Words{"-b", "3b:00.0"},
        Words{"--block=3b:00.0"}, Words{"--", "-a", "3b:00.0"}}) {
    EXPECT_TRUE(pci_is_off(words)) << ::testing::PrintToString(words);
  }
  for (const Words& words :
       {Words{"-a", "3b:00.0"}, Words{"-a0000:3b:00.0,x=1"}, Words{"--allow=pci:3b:00.0"},
        Words{"-a", "vmbus:1-2", "--allow", "3b:00.0"}}) {
    EXPECT_FALSE(pci_is_off(words)) << ::testing::PrintToString(words);
  }
}

TEST(EalArguments, TheUsersDisplaceOurs) {
  EXPECT_EQ(command_line({"net_memif0"}, {"-l", "3", "-m512", "--telemetry", "--file-prefix", "q"}),
            "rondo -l 3 -m 512 --telemetry --file-prefix=q --no-huge --no-shconf --iova-mode=va "
            "--no-pci ");
  EXPECT_EQ(command_line({"net_memif0"}, {"--huge-dir", "/mnt/huge"}),
            "rondo --huge-dir=/mnt/huge --lcores=0@(2,130) --file-prefix=p --no-telemetry "
            "--no-shconf --no-pci ");
}

TEST(EalArguments, NoneIsRepeatedOrAbbreviated) {
  EXPECT_EQ(command_line({"net_memif0"}, {"--no-huge", "-m", "64", "--no-hug", "--memory-size=99",
                                          "--no-pci", "-d", "a.so", "-db.so", "-d", "a.so"}),
            "rondo --no-huge -m 99 --no-pci -d a.so -d b.so --lcores=0@(2,130) --file-prefix=p "
            "--no-telemetry --no-shconf --iova-mode=va ");
}

TEST(EalArguments, AMistypedOneIsRefusedByName) {
  for (const char* word : {"--no-hugee", "--no-h", "-x", "-a", "--in-memory=yes"}) {
    EXPECT_THAT(refusal_of([&] { command_line({}, {word}); }),
                HasSubstr(std::string("eal_args has ") + word));
  }
}

TEST(EalArguments, ThoseThatExitAreRefused) {
  for (const char* word : {"-h", "--help", "--log-level=help"}) {
    EXPECT_THAT(refusal_of([&] { command_line({}, {word}); }), HasSubstr("help text"));
  }
}

}  // namespace
}  // namespace rondo::drivers::test
