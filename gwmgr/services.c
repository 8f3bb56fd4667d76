#include "gwmgr/services.h"

#include "gwmgr/control/services.h"
#include "gwmgr/private.h"

const struct service *const services[SERVICE_COUNT] = {
    [SERVICE_S1] = &s1_service,
    [SERVICE_CONTROL] = &control_service,
    [SERVICE_METRICS] = &metrics_service,
};
