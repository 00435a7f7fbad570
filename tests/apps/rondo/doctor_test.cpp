#include <filesystem>
#include <fstream>

#include <gmock/gmock.h>

#include "apps/rondo/doctor/checks.hpp"
#include "tests/temp_folder.hpp"

namespace rondo::engine {
namespace {

namespace fs = std::filesystem;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;

const std::string nic = "0000:af:00.0";
const std::string node_1_pages = "/sys/devices/system/node/node1/hugepages/hugepages-2048kB/";
const std::string all_pages = "/sys/kernel/mm/hugepages/hugepages-2048kB/";

// A two-socket host that is ready for one NIC on node 1. Each test spoils one thing.
class Doctor : public ::testing::Test {
 protected:
  void SetUp() override {
    host_.files = drivers::Sysfs(root_);
    host_.place = [this] { return place(request_, machine_); };
    host_.interface_of = [this](const drivers::PortSettings&) { return interface_; };
    add_card(nic, "vfio-pci");
    for (const std::string& pool : {node_1_pages, all_pages}) {
      write(pool + "nr_hugepages", "100");
      write(pool + "free_hugepages", "16");
    }
    write("/sys/devices/system/cpu/isolated", "3,12-15");
  }

  void write(const std::string& path, const std::string& line) {
    fs::create_directories(fs::path(root_ + path).parent_path());
    std::ofstream(root_ + path) << line << "\n";
  }

  static std::string card(const std::string& address) { return "/sys/bus/pci/devices/" + address; }

  void add_card(const std::string& address, const std::string& driver) {
    fs::remove_all(root_ + card(address));
    write(card(address) + "/class", "0x020000");
    write(card(address) + "/numa_node", "1");
    write("/sys/kernel/iommu_groups/7/devices/" + address, "");
    fs::create_symlink("../../drivers/" + driver, root_ + card(address) + "/driver");
    fs::create_symlink("../../iommu_groups/7", root_ + card(address) + "/iommu_group");
  }

  // Each as "VERDICT TOPIC: MEND".
  std::vector<std::string> troubles() {
    std::vector<std::string> found;
    for (const Finding& finding : check_host(settings_, false, host_)) {
      if (finding.verdict == Finding::Verdict::ok) continue;
      const bool fault = finding.verdict == Finding::Verdict::fault;
      found.push_back((fault ? "fault " : "warning ") + finding.topic + ": " + finding.remedy);
    }
    return found;
  }

  const test::TempFolder folder_;
  const std::string root_ = folder_.path;
  drivers::Settings settings_{
      .driver = drivers::Driver::dpdk,
      .ports = {{.local = drivers::Endpoint::ipv4(0x0a000001, 5405), .device = "af:00.0"}}};
  PlacementRequest request_{.nic_nodes = {1}};
  SyntheticMachine machine_{"package:2 [numa] core:4 pu:2"};
  std::optional<drivers::Interface> interface_{{.name = "eth1", .mtu = 1500, .ethernet = true}};
  HostEnvironment host_;
};

TEST_F(Doctor, PassesAReadyHostOnEveryTopic) {
  EXPECT_THAT(troubles(), IsEmpty());
  std::vector<std::string> topics;
  for (const Finding& finding : check_host(settings_, true, host_)) topics.push_back(finding.topic);
  EXPECT_THAT(topics,
              ElementsAre("binding", "IOMMU", "hugepages", "memlock", "cores", "isolation"));
}

TEST_F(Doctor, TellsHowToBindACard) {
  add_card(nic, "ixgbe");
  write(card(nic) + "/net/eth4/mtu", "1500");
  EXPECT_THAT(troubles(),
              ElementsAre("fault binding: ip link set eth4 down && modprobe vfio-pci && "
                          "dpdk-devbind.py --bind=vfio-pci " +
                          nic));
  fs::remove_all(root_ + card(nic));
  EXPECT_THAT(troubles(), ::testing::Contains(HasSubstr("lspci")));
}

TEST_F(Doctor, LeavesABifurcatedCardWithItsKernelDriver) {
  add_card(nic, "mlx5_core");
  write(card(nic) + "/vendor", "0x15b3");
  fs::remove(root_ + card(nic) + "/iommu_group");
  EXPECT_THAT(troubles(), IsEmpty());
  add_card(nic, "vfio-pci");
  write(card(nic) + "/vendor", "0x15b3");
  EXPECT_THAT(troubles(), ElementsAre(HasSubstr("--bind=mlx5_core")));
  EXPECT_FALSE(host_.files.pci_device(nic).value_or(drivers::PciDevice{}).bound_for_dpdk());
}

TEST_F(Doctor, FindsAMissingIommuAndASharedGroup) {
  add_card("0000:af:00.1", "ixgbe");
  EXPECT_THAT(troubles(), ElementsAre("fault IOMMU: move the card at " + nic + " to another slot"));
  settings_.ports.push_back(
      {.local = drivers::Endpoint::ipv4(0x0a010001, 5405), .device = "af:00.1"});
  EXPECT_THAT(troubles(),
              ::testing::Contains("fault IOMMU: dpdk-devbind.py --bind=vfio-pci 0000:af:00.1"));
  settings_.ports.pop_back();
  fs::remove(root_ + card(nic) + "/iommu_group");
  EXPECT_THAT(troubles(),
              ElementsAre(AllOf(HasSubstr("fault IOMMU"), HasSubstr("intel_iommu=on"))));
  write("/sys/module/vfio/parameters/enable_unsafe_noiommu_mode", "Y");
  EXPECT_THAT(troubles(), ElementsAre(HasSubstr("warning IOMMU")));
}

TEST_F(Doctor, AsksNoIommuOfAVirtualMachineThatHasNone) {
  fs::remove(root_ + card(nic) + "/iommu_group");
  write("/proc/cpuinfo", "processor : 0\nflags : fpu hypervisor avx");
  const std::string mode = "/sys/module/vfio/parameters/enable_unsafe_noiommu_mode";
  EXPECT_THAT(troubles(), ElementsAre("fault IOMMU: modprobe vfio && echo 1 > " + mode));
  write(mode, "Y");
  EXPECT_THAT(troubles(), IsEmpty());
  write("/sys/firmware/acpi/tables/DMAR", "");
  EXPECT_THAT(troubles(), ElementsAre(HasSubstr("intel_iommu=on")));
}

TEST_F(Doctor, FindsTheDdpPackageOfAnE810) {
  write(card(nic) + "/vendor", "0x8086");
  write(card(nic) + "/device", "0x1889");  // A virtual function needs none.
  EXPECT_THAT(troubles(), IsEmpty());
  write(card(nic) + "/device", "0x159b");
  EXPECT_THAT(troubles(), ElementsAre(HasSubstr("fault DDP: install")));
  const std::string package = "/lib/firmware/intel/ice/ddp/ice.pkg";
  write(package + ".xz", "");
  EXPECT_THAT(troubles(), ElementsAre(HasSubstr("fault DDP: xzcat")));
  write(package, "");
  EXPECT_THAT(troubles(), IsEmpty());
}

TEST_F(Doctor, ChecksEachMemberOfABondAndAVmbusDevice) {
  write(node_1_pages + "free_hugepages", "32");
  settings_.ports[0].device = "net_bonding0,mode=1,slave=af:00.0,slave=af:00.2";
  EXPECT_THAT(troubles(), ElementsAre(HasSubstr("fault binding: set `device`")));

  const std::string id = "000d3a4f-1234-000d-3a4f-1234000d3a4f";
  settings_.ports[0].device = id;
  write(all_pages + "free_hugepages", "32");
  write("/sys/bus/vmbus/devices/" + id + "/id", "");
  EXPECT_THAT(troubles(), ElementsAre(HasSubstr("set-override " + id + " uio_hv_generic")));
}

TEST_F(Doctor, AddsTheMissingHugepagesOnTheNicsNode) {
  write(node_1_pages + "free_hugepages", "6");
  EXPECT_THAT(troubles(),
              ElementsAre("warning hugepages: echo 110 > " + node_1_pages + "nr_hugepages"));
  write(all_pages + "free_hugepages", "6");
  EXPECT_THAT(troubles(),
              ElementsAre("fault hugepages: echo 110 > " + node_1_pages + "nr_hugepages"));
  write("/sys/devices/system/node/node1/hugepages/hugepages-1048576kB/free_hugepages", "1");
  EXPECT_THAT(troubles(), IsEmpty());
}

TEST_F(Doctor, FindsALowMemlock) {
  host_.lockable_bytes = 8 << 20;
  EXPECT_THAT(troubles(), ElementsAre(HasSubstr("fault memlock: ulimit -l unlimited")));
}

TEST_F(Doctor, FindsCoresThatAreFarSharedOrAbsent) {
  write("/sys/devices/system/cpu/isolated", "1,13-15");
  EXPECT_THAT(troubles(), ElementsAre(HasSubstr("isolcpus=12,14 nohz_full=12,14")));
  request_.cpus = {1};
  EXPECT_THAT(troubles(), ElementsAre(HasSubstr("warning cores")));
  request_.cpus = {99};
  EXPECT_THAT(troubles(), ElementsAre(HasSubstr("fault cores")));
}

TEST_F(Doctor, IsolatesSiblingsToo) {
  write("/sys/devices/system/cpu/cpu12/topology/thread_siblings_list", "12-13");
  write("/sys/devices/system/cpu/cpu14/topology/thread_siblings_list", "14,15");
  EXPECT_THAT(troubles(), IsEmpty());
  write("/sys/devices/system/cpu/isolated", "12,14");
  EXPECT_THAT(troubles(), ElementsAre(HasSubstr("isolcpus=12,13,14,15 ")));
}

TEST_F(Doctor, NeverAdvisesIsolatingEveryCore) {
  machine_.allowed = {8, 10};
  request_.layout = CoreLayout::pipelined;
  EXPECT_THAT(troubles(), ElementsAre(HasSubstr("warning isolation: give rondod more cores")));
}

TEST_F(Doctor, ChecksTheInterfaceUnderAfPacket) {
  settings_.ports[0].device = "";
  write("/sys/devices/system/cpu/isolated", "");
  EXPECT_THAT(troubles(), IsEmpty());
  settings_.ports[0].mtu = 9000;
  host_.may_open_packet_sockets = false;
  EXPECT_THAT(troubles(),
              ElementsAre(HasSubstr("fault privilege"), "fault MTU: ip link set eth1 mtu 9000"));
  interface_.reset();
  EXPECT_THAT(troubles(), ElementsAre(HasSubstr("ip address add 10.0.0.1/")));
}

TEST_F(Doctor, ChecksSocketBuffersForTheKernelDriver) {
  settings_.driver = drivers::Driver::kernel;
  settings_.ports[0].device = "";
  write("/proc/sys/net/core/rmem_max", "212992");
  EXPECT_THAT(troubles(), IsEmpty());
  host_.may_force_socket_buffers = false;
  EXPECT_THAT(
      troubles(),
      ElementsAre("warning buffers: sysctl net.core.rmem_max=4194304 net.core.wmem_max=4194304"));
}

}  // namespace
}  // namespace rondo::engine
