#pragma once

#include <map>
#include <memory>

#include "apps/corosync/cpg/connection.hpp"

namespace rondo::cpg {

// The handles of this process. None is ever used twice.
class Registry {
 public:
  static Registry& instance();

  cpg_handle_t add(std::shared_ptr<Connection> connection);
  std::shared_ptr<Connection> find(cpg_handle_t handle);
  cs_error_t join(Connection& joiner, std::string_view group);
  cs_error_t finalize(cpg_handle_t handle);

  cpg_iteration_handle_t add_iteration(cpg_handle_t owner,
                                       std::deque<cpg_iteration_description_t> entries);
  cs_error_t advance_iteration(cpg_iteration_handle_t handle, cpg_iteration_description_t& entry);
  cs_error_t finalize_iteration(cpg_iteration_handle_t handle);

 private:
  struct Iteration {
    cpg_handle_t owner = 0;
    std::deque<cpg_iteration_description_t> entries;
  };

  std::vector<std::shared_ptr<Connection>> everyone();
  void drop_gone();

  std::mutex join_mutex_;  // Makes the check for obstacles and the join one step.
  std::mutex mutex_;
  std::uint64_t last_handle_ = 0;
  std::map<cpg_handle_t, std::shared_ptr<Connection>> open_;
  std::vector<std::shared_ptr<Connection>> departing_;
  std::map<cpg_iteration_handle_t, Iteration> iterations_;
};

}  // namespace rondo::cpg
