#pragma once

#include <optional>
#include <vector>

#include "drivers/ip/framer.hpp"
#include "drivers/ip/igmp.hpp"
#include "drivers/ip/neighbours.hpp"
#include "drivers/port.hpp"

namespace rondo::drivers::ip {

struct Attachment {
  Mac mac{};
  // Used unless the port's settings have a gateway.
  std::vector<Route> routes;
  // The kernel sees the same frames and has the same address, so it answers ARP and ping.
  bool kernel_answers = false;
  // Frames come from a packet socket; see single_frames.hpp.
  bool needs_single_frames = false;
};

// What the kernel would have done for one IPv4 address and one UDP port. It has no clock or device
// of its own, and allocates only when constructed.
class Stack {
 public:
  static constexpr int announcements = 3;
  static constexpr std::chrono::milliseconds announce_interval{500};

  Stack(const PortSettings& settings, Attachment attachment, FrameSink& sink,
        PortCounters& counters);

  // True if the frame holds a datagram for us. That is written in place, because copying a struct
  // that was just written in pieces stalls the processor. `stripped_tag` is a VLAN tag that the
  // device took off. Answers go to the sink.
  bool receive(Octets frame, Datagram& datagram, std::uint16_t stripped_tag = 0);
  // `payload` is at most the settings' datagram_max().
  void send(const Endpoint& destination, Octets payload);
  // Makes `frames` of the first few of `payloads` where they lie, and gives how many. The rest need
  // send(), as all do while the destination is being looked up.
  std::size_t frame_in_place(const Endpoint& destination, Payloads payloads,
                             std::span<std::span<std::byte>> frames);

  // The other calls take the time from the last of these.
  void maintain(Time now);
  // Call it at start too.
  void link_came_up();
  // Takes the place of the attachment's, and leaves the old ones in `routes`.
  void swap_routes(std::vector<Route>& routes) {
    if (!settings_.gateway) attachment_.routes.swap(routes);
    expire_flows();
  }

 private:
  static constexpr std::chrono::milliseconds tick{1};

  // The headers for a destination, which spare each frame the route and the neighbour. They last
  // for one tick at most, so the neighbours still see which of them are in use.
  struct Flow {
    UdpHeaders headers;
    Endpoint destination;
    std::uint64_t epoch = 0;
  };

  // The last frame that held a datagram for us. In bulk the next has the same headers, and those
  // need not be checked again.
  struct Prediction {
    std::array<std::byte, 48> headers{};
    std::size_t headers_size = 0;
    std::size_t frame_size = SIZE_MAX;
    std::uint16_t stripped_tag = 0;
    Ipv4 source = 0;
    std::uint16_t port = 0;
  };

  Flow& flow_for(const Endpoint& to) { return flows_[to.ipv4_address() % flows_.size()]; }
  bool is_open(const Flow& flow, const Endpoint& to) const {
    return flow.epoch == epoch_ && flow.destination == to;
  }
  bool open_flow(Flow& flow, const Endpoint& destination, Octets payload);
  void expire_flows() { ++epoch_; }

  bool receive_ethernet(Octets frame, Datagram& datagram, std::uint16_t stripped_tag);
  void predict(Octets frame, const Datagram& datagram, std::uint16_t stripped_tag);
  void receive_arp(Octets packet);
  bool receive_ipv4(const Mac& from, Octets packet, Datagram& datagram);
  bool receive_udp(const Mac& from, const Ipv4Header& header, Octets body, bool oversized,
                   Datagram& datagram);
  void receive_control(const Mac& from, const Ipv4Header& header, Octets body);

  PortSettings settings_;
  Attachment attachment_;
  PortCounters& counters_;
  Framer framer_;
  Neighbours neighbours_;
  std::optional<Igmp> igmp_;
  std::array<Flow, destinations_max> flows_{};  // By the address's last bits.
  std::uint64_t epoch_ = 1;
  Prediction predicted_;
  Time now_;
  Time next_tick_;
  Time announce_at_;
  Time notice_at_;
  int announcements_left_ = 0;
};

}  // namespace rondo::drivers::ip
