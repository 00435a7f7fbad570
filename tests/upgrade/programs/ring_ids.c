/* Prints the id and the size of each ring that libcpg shows. */

#include <corosync/cpg.h>
#include <inttypes.h>

#include "require.h"

static void on_ring(cpg_handle_t handle, struct cpg_ring_id ring, uint32_t count,
                    const uint32_t* nodes) {
  (void)handle;
  (void)nodes;
  printf("%" PRIu64 " %" PRIu32 "\n", ring.seq, count);
  fflush(stdout);
}

int main(void) {
  cpg_model_v1_data_t model = {.model = CPG_MODEL_V1,
                               .cpg_totem_confchg_fn = on_ring,
                               .flags = CPG_MODEL_V1_DELIVER_INITIAL_TOTEM_CONF};
  const struct cpg_name group = {5, "rings"};
  cpg_handle_t handle = 0;
  REQUIRE(cpg_model_initialize(&handle, CPG_MODEL_V1, (cpg_model_data_t*)&model, NULL) == CS_OK);
  REQUIRE(cpg_join(handle, &group) == CS_OK);
  cpg_dispatch(handle, CS_DISPATCH_BLOCKING);
  return 0;
}
