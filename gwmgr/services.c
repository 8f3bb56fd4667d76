#include "gwmgr/services.h"

#include "gwmgr/cluster/services.h"
#include "gwmgr/control/services.h"
#include "gwmgr/iu/service.h"
#include "gwmgr/private.h"
#include "gwmgr/x2/service.h"

const struct service *const services[SERVICE_COUNT] = {
    [SERVICE_S1] = &s1_service,           [SERVICE_CONTROL] = &control_service,
    [SERVICE_METRICS] = &metrics_service, [SERVICE_X2] = &x2_service,
    [SERVICE_PAIRS] = &endc_service,      [SERVICE_IU] = &iu_service,
    [SERVICE_CLUSTER] = &cluster_service,
};
