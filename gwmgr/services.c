#include "gwmgr/services.h"

#include "gwmgr/private.h"

const struct service *const services[SERVICE_COUNT] = {
    [SERVICE_S1] = &s1_service,
};
