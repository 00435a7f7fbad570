#include "apps/corosync/cpg/registry.hpp"

namespace rondo::cpg {

// Never destroyed: threads and exit handlers may use their handles to the very end.
Registry& Registry::instance() {
  static auto* const registry = new Registry;
  return *registry;
}

cpg_handle_t Registry::add(std::shared_ptr<Connection> connection) {
  drop_gone();
  const std::scoped_lock lock(mutex_);
  open_.emplace(++last_handle_, std::move(connection));
  return last_handle_;
}

std::shared_ptr<Connection> Registry::find(cpg_handle_t handle) {
  const std::scoped_lock lock(mutex_);
  const auto found = open_.find(handle);
  return found != open_.end() ? found->second : nullptr;
}

cs_error_t Registry::join(Connection& joiner, std::string_view group) {
  const std::scoped_lock lock(join_mutex_);
  for (const std::shared_ptr<Connection>& other : everyone()) {
    if (other.get() == &joiner) continue;
    if (const cs_error_t obstacle = other->obstacle_to(group); obstacle != CS_OK) return obstacle;
  }
  return joiner.join(group);
}

cs_error_t Registry::finalize(cpg_handle_t handle) {
  std::shared_ptr<Connection> connection;
  {
    const std::scoped_lock lock(mutex_);
    auto entry = open_.extract(handle);
    if (entry.empty()) return CS_ERR_BAD_HANDLE;
    connection = departing_.emplace_back(std::move(entry.mapped()));
    std::erase_if(iterations_, [&](const auto& pair) { return pair.second.owner == handle; });
  }
  connection->finalize();
  drop_gone();
  return CS_OK;
}

cpg_iteration_handle_t Registry::add_iteration(cpg_handle_t owner,
                                               std::deque<cpg_iteration_description_t> entries) {
  const std::scoped_lock lock(mutex_);
  iterations_.emplace(++last_handle_, Iteration{owner, std::move(entries)});
  return last_handle_;
}

cs_error_t Registry::advance_iteration(cpg_iteration_handle_t handle,
                                       cpg_iteration_description_t& entry) {
  const std::scoped_lock lock(mutex_);
  const auto found = iterations_.find(handle);
  if (found == iterations_.end()) return CS_ERR_BAD_HANDLE;
  auto& entries = found->second.entries;
  if (entries.empty()) return CS_ERR_NO_SECTIONS;
  entry = entries.front();
  entries.pop_front();
  return CS_OK;
}

cs_error_t Registry::finalize_iteration(cpg_iteration_handle_t handle) {
  const std::scoped_lock lock(mutex_);
  return iterations_.erase(handle) > 0 ? CS_OK : CS_ERR_BAD_HANDLE;
}

std::vector<std::shared_ptr<Connection>> Registry::everyone() {
  const std::scoped_lock lock(mutex_);
  std::vector<std::shared_ptr<Connection>> all = departing_;
  for (const auto& [handle, connection] : open_) all.push_back(connection);
  return all;
}

void Registry::drop_gone() {
  const std::scoped_lock lock(mutex_);
  std::erase_if(departing_, [](const auto& connection) { return connection->gone(); });
}

}  // namespace rondo::cpg
