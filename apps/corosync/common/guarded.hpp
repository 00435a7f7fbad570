#pragma once

#include <corosync/corotypes.h>
#include <rondo/session.hpp>

namespace rondo::corosync {

// No exception may reach C. The unwinding of a cancelled thread is not one, and passes.
template <class Body>
cs_error_t guarded(Body body) {
  try {
    return body();
  } catch (const ConnectError& error) {
    if (error.code() == std::errc::permission_denied) return CS_ERR_ACCESS;
    return error.code() == std::errc::too_many_files_open ? CS_ERR_NO_RESOURCES : CS_ERR_LIBRARY;
  } catch (const std::bad_alloc&) {
    return CS_ERR_NO_MEMORY;
  } catch (const std::exception&) {
    return CS_ERR_LIBRARY;
  }
}

}  // namespace rondo::corosync
