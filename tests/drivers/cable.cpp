#include "tests/drivers/cable.hpp"

#include <algorithm>

namespace rondo::drivers::test {
namespace {

void equip(End& end, Kind kind, std::uint8_t number, std::uint16_t mtu) {
  const std::string digit = std::to_string(number);
  end.kind = kind;
  end.settings = {.local = Endpoint::ipv4(0x0a4d0000 + number, 5405), .mtu = mtu};
  std::string commands = "link set ring up\n";
  switch (kind) {
    case Kind::kernel:
    case Kind::af_packet:
      commands += "address add 10.77.0." + digit + "/24 broadcast + dev ring";
      break;
    case Kind::kernel_ipv6:
      end.settings.local.ip = {0xfd, 0x77};
      end.settings.local.ip[15] = number;
      commands += "address add fd77::" + digit + "/64 dev ring nodad";
      break;
    case Kind::af_packet_bare:
      end.settings.device = "net_af_packet" + digit + ",iface=ring";
      break;
    case Kind::af_xdp:
      end.settings.device = "net_af_xdp" + digit + ",iface=ring";
      break;
    case Kind::memif:
      // Two spellings, or the one EAL would take both ends for the same socket.
      end.settings.device = number == 1 ? "net_memif1,role=client,socket=/run/./cable.sock"
                                        : "net_memif2,role=server,socket=/run/cable.sock";
      end.settings.device += ",socket-abstract=no";
      break;
  }
  end.host.ip(commands);
}

}  // namespace

void End::open(bool pipelined) {
  const bool kernel = kind == Kind::kernel || kind == Kind::kernel_ipv6;
  const Settings all{.driver = kernel ? Driver::kernel : Driver::dpdk, .ports = {settings}};
  device = host.within([&] { return std::move(open_devices(all).front()); });
  if (!pipelined) return;
  buffers.emplace(settings.datagram_max(), Pipeline::held_max);
  pipeline = make_pipeline(std::move(device), *buffers);
}

void End::close() {
  host.within([&] {
    pipeline.reset();
    device.reset();
  });
}

void End::send(const Endpoint& to, std::string_view payload) const {
  port().send({&to, 1}, bytes_of(payload));
}

void End::turn() {
  if (!is_open()) return;
  port().flush();
  port().maintain(Clock::now());
  if (pipeline) pipeline->poll(Clock::now());
  for (const Datagram& datagram : port().receive()) {
    heard.push_back(text_of(datagram.payload));
    last_source = datagram.source;
  }
}

std::string End::counts() const {
  std::string text;
  for (const CounterName& counter : counter_names) {
    text.append(counter.name).append("=" + std::to_string(port().counters().*counter.member) + " ");
  }
  return text;
}

void CableTest::SetUp() {
  if (!leave_the_machine()) GTEST_SKIP() << "user namespaces are not allowed here";
  a_ = std::make_unique<End>();
  b_ = std::make_unique<End>();
}

void CableTest::TearDown() {
  if (a_) a_->close();
  if (b_) b_->close();
}

void CableTest::lay(Kind kind_a, Kind kind_b, std::uint16_t mtu) {
  if ((kind_a == Kind::af_xdp || kind_b == Kind::af_xdp) && !really_root()) {
    GTEST_SKIP() << "loading an XDP program needs root";
  }
  // The indexes differ because they name the devices, which here share one EAL.
  const std::string size = " mtu " + std::to_string(mtu);
  a_->host.ip("link add ring index 11" + size + " type veth peer name ring index 12" + size +
              " netns " + b_->host.path());
  equip(*a_, kind_a, 1, mtu);
  equip(*b_, kind_b, 2, mtu);
}

void CableTest::set_group(const Endpoint& group) {
  a_->settings.group = b_->settings.group = group;
}

bool CableTest::greet() {
  // Greetings are lost while a link comes up. The last is one of a kind, so none can trail it.
  // A port tries a few even while it takes its link to be down, so hearing one is not enough.
  const auto exchange = [&](const std::string& word, bool repeat) {
    Clock::time_point again;
    return run_until([&] {
      if (Clock::now() >= again) {
        a_->send(b_->settings.local, word);
        b_->send(a_->settings.local, word);
        again = repeat ? Clock::now() + std::chrono::milliseconds{10} : Clock::time_point::max();
      }
      return a_->port().link_up() && b_->port().link_up() &&
             std::count(a_->heard.begin(), a_->heard.end(), word) != 0 &&
             std::count(b_->heard.begin(), b_->heard.end(), word) != 0;
    });
  };
  a_->heard.clear();
  b_->heard.clear();
  const bool met = exchange("hello", true) && exchange("ready", false);
  a_->heard.clear();
  b_->heard.clear();
  return met;
}

}  // namespace rondo::drivers::test
