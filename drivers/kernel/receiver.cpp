#include "drivers/kernel/receiver.hpp"

#include <netinet/udp.h>

#include "drivers/single_frames.hpp"

namespace rondo::drivers {

Receiver::Receiver(Descriptor socket, const Endpoint& self, PortCounters& counters)
    : socket_(std::move(socket)),
      self_(self),
      counters_(counters),
      slots_(std::make_unique_for_overwrite<std::array<Slot, slot_count>>()) {
  batch_.reserve(slot_count * segments_max);
  for (std::size_t index = 0; index < slot_count; ++index) arm(index);
}

void Receiver::read() {
  batch_.clear();
  const int count = ::recvmmsg(socket(), headers_.data(), slot_count, MSG_DONTWAIT, nullptr);
  drained_ = count < static_cast<int>(slot_count);
  for (int index = 0; index < count; ++index) {
    split(index);
    arm(index);
  }
}

void Receiver::arm(std::size_t index) {
  Slot& slot = (*slots_)[index];
  slot.vector = {slot.data.data(), slot.data.size()};
  headers_[index].msg_hdr = {.msg_name = &slot.source,
                             .msg_namelen = sizeof slot.source,
                             .msg_iov = &slot.vector,
                             .msg_iovlen = 1,
                             .msg_control = slot.control.data(),
                             .msg_controllen = slot.control.size()};
}

// Returns the size of the joined datagrams, or 0 if there is just one.
std::size_t Receiver::read_control(msghdr& header) {
  std::size_t segment = 0;
  for (cmsghdr* item = CMSG_FIRSTHDR(&header); item != nullptr; item = CMSG_NXTHDR(&header, item)) {
    std::uint32_t value = 0;
    std::memcpy(&value, CMSG_DATA(item), sizeof value);
    if (item->cmsg_level == IPPROTO_UDP && item->cmsg_type == UDP_GRO) {
      segment = value;
    } else if (item->cmsg_level == SOL_SOCKET && item->cmsg_type == SO_RXQ_OVFL) {
      counters_.rx_overruns += value - std::exchange(overruns_, value);
    }
  }
  return segment;
}

void Receiver::split(std::size_t index) {
  const Slot& slot = (*slots_)[index];
  const std::size_t segment = read_control(headers_[index].msg_hdr);
  const Endpoint source = endpoint_of(&slot.source.any);
  if (source == self_) return;

  std::span<const std::byte> rest(slot.data.data(), headers_[index].msg_len);
  do {
    const auto payload = segment == 0 ? rest : rest.first(std::min(segment, rest.size()));
    rest = rest.subspan(payload.size());
    if (single_frames::is_notice(payload)) {
      notice_ = true;
    } else if (batch_.size() == batch_.capacity()) {
      ++counters_.rx_overruns;
    } else {
      // Field by field: copying a struct that was just written in pieces stalls the processor.
      Datagram& datagram = batch_.emplace_back();
      datagram.source = source;
      datagram.payload = {payload.data(), payload.size()};
      counters_.count_received(payload.size());
    }
  } while (!rest.empty());
}

}  // namespace rondo::drivers
