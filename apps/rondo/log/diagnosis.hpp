#pragma once

// What a log's status means, for the commands that wait, refuse or report.

#include <set>
#include <string>
#include <vector>

#include <rondo/log_status.hpp>

namespace rondo::cli {

using NodeIds = std::vector<std::uint32_t>;

// With the next ones, while they change.
std::set<std::uint32_t> all_voters(const ReplicaStatus& replica);
// Why that node cannot vote, such as "has no replica within reach", or empty if it can.
std::string why_no_vote(const LogStatus& status, std::uint32_t node);
// Of the voters and, while they change, of the next ones too.
bool has_majority(const LogStatus& status);

// "node 1" or "nodes 1, 2".
std::string nodes_text(const NodeIds& nodes);
// Such as "42% of 1.0 GiB".
std::string catch_up_text(const ReplicaStatus& replica);
double catch_up_fraction(const ReplicaStatus& replica);

// All that holds the log up, or may, in a sentence or two each.
std::vector<std::string> diagnose(const std::string& log_name, const LogStatus& status);
// The freshest replica. Throws if none has answered.
const ReplicaStatus& require_answer(const std::string& log_name, const LogStatus& status);

}  // namespace rondo::cli
