#pragma once

// What a handle of libcmap stands for. Its iterations live here alone: each asks the daemon for the
// key after the last, so the map may change meanwhile.

#include <map>
#include <optional>

#pragma GCC visibility push(default)
#include <corosync/cmap.h>
#pragma GCC visibility pop

#include "apps/corosync/common/service_client.hpp"

namespace rondo::corosync {

// Things that a program names by a handle. Any thread may call it.
template <class T>
class Numbered {
 public:
  std::uint64_t add(T item) {
    const std::scoped_lock lock(mutex_);
    items_.emplace(++last_, std::move(item));
    return last_;
  }
  std::optional<T> find(std::uint64_t handle) {
    const std::scoped_lock lock(mutex_);
    const auto found = items_.find(handle);
    return found != items_.end() ? std::optional{found->second} : std::nullopt;
  }
  void update(std::uint64_t handle, T item) {
    const std::scoped_lock lock(mutex_);
    if (const auto found = items_.find(handle); found != items_.end())
      found->second = std::move(item);
  }
  bool remove(std::uint64_t handle) {
    const std::scoped_lock lock(mutex_);
    return items_.erase(handle) > 0;
  }

 private:
  std::mutex mutex_;
  std::uint64_t last_ = 0;
  std::map<std::uint64_t, T> items_;
};

struct CmapClient : ServiceClient {
  struct Iteration {
    std::string prefix;
    std::string last;
  };
  struct Tracker {
    cmap_notify_fn_t notify;
    void* user_data;
  };

  void on_event(cmap_handle_t handle, ServiceEvent kind, FieldReader fields) {
    const auto id = fields.get<std::uint64_t>();
    const std::optional<Tracker> tracker = trackers.find(id);
    if (kind != ServiceEvent::key || !tracker) return;
    const auto event = fields.get<std::int32_t>();
    const std::string name = fields.text();
    const auto new_type = static_cast<cmap_value_types_t>(fields.get<engine::KeyType>());
    const std::string new_bytes = fields.text();
    const auto old_type = static_cast<cmap_value_types_t>(fields.get<engine::KeyType>());
    const std::string old_bytes = fields.text();
    tracker->notify(handle, id, event, name.c_str(), {new_type, new_bytes.size(), new_bytes.data()},
                    {old_type, old_bytes.size(), old_bytes.data()}, tracker->user_data);
  }

  Numbered<Iteration> iterations;
  Numbered<Tracker> trackers;
};

}  // namespace rondo::corosync
