#include "bench/memif/unordered_node.hpp"

#include "engine/seal/crc32c.hpp"

namespace rondo::bench {
namespace {

constexpr std::size_t payload_max = 1388;  // A real packet's, at an MTU of 1500 and in the clear.
constexpr std::size_t checksum_size = sizeof(std::uint32_t);

MutableBytes bytes_in(rte_mbuf* frame, std::size_t size) {
  return {rte_pktmbuf_mtod(frame, std::byte*), size};
}

MutableBytes append(rte_mbuf* frame, std::size_t size) {
  rte_pktmbuf_append(frame, static_cast<std::uint16_t>(size));
  return bytes_in(frame, size);
}

}  // namespace

UnorderedNode::UnorderedNode(const End& end)
    : self_{end.node},
      other_{3 - end.node},
      ports_(end, 2),
      hub_({.node = self_}),
      listener_(hub_, {}) {
  const srp::NodeSet both{self_, other_};
  hub_.install({.members = both, .joined = both});
}

// The clock is never read, since there are no timers.
void UnorderedNode::poll() {
  hub_.poll({});
  send();
  receive();
  hub_.flush();
}

void UnorderedNode::receive() {
  Burst burst{};
  const MemifPorts::Frames frames = MemifPorts::receive(0, burst);
  for (rte_mbuf* frame : frames) {
    Reader reader{bytes_in(frame, frame->data_len)};
    const Bytes payload = reader.take(frame->data_len - checksum_size);
    if (reader.get<std::uint32_t>() != engine::crc32c(payload))
      throw std::runtime_error("A frame was damaged.");
    hub_.deliver({other_, {}, {}, payload});
  }
  MemifPorts::release(frames);
  // The copies can wait while there is little to do, since someone may be waiting for an answer.
  if (frames.size() != 1) MemifPorts::release(MemifPorts::receive(1, burst));
}

void UnorderedNode::send() {
  while (const std::size_t waiting = hub_.backlog(payload_max)) {
    Burst firsts{};
    Burst copies{};
    std::size_t count = 0;
    for (; count < std::min(waiting, firsts.size()); ++count) {
      const MemifPorts::Frames first{&firsts[count], 1};
      ports_.allocate(first);
      const MutableBytes room = bytes_in(first[0], payload_max);
      const Bytes payload = room.first(hub_.fill(room, srp::Admit::anything).size);
      if (payload.empty()) {
        MemifPorts::release(first);
        break;
      }
      const MutableBytes frame = append(first[0], payload.size() + checksum_size);
      Writer{frame.last(checksum_size)}.put(engine::crc32c(payload));
      ports_.allocate({&copies[count], 1});
      Writer{append(copies[count], frame.size())}.put_bytes(frame);
    }
    if (count == 0) return;
    MemifPorts::transmit(0, std::span{firsts}.first(count));
    for (rte_mbuf* frame : std::span{copies}.first(count))
      hub_.deliver({self_, {}, {}, bytes_in(frame, frame->data_len - checksum_size)});
    MemifPorts::transmit(1, std::span{copies}.first(count));
  }
}

}  // namespace rondo::bench
