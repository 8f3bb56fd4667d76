/* Where a PAGING is to go (TS 36.413 clause 8.5). */
#include "s1proto/area.h"
#include "s1proto/ies.h"

bool s1ap_read_paging(const struct aper_pdu *pdu, struct s1ap_paging *paging)
{
    struct aper_reader list = aper_read_ie(pdu, S1AP_IE_TAI_LIST);
    paging->tai_count = aper_get_number(&list, 1, S1AP_MAX_TAS);
    for (size_t i = 0; i < paging->tai_count; i++) {
        struct aper_reader item = s1ap_get_item(&list, S1AP_IE_TAI_ITEM, NULL);
        aper_get_sequence(&item, 0);
        paging->tais[i] = s1ap_get_tai(&item);
        list.failed |= item.failed;
    }
    struct aper_reader csgs;
    paging->csg_count = s1ap_open_optional(pdu, S1AP_IE_CSG_ID_LIST, &csgs)
                            ? s1ap_get_csg_list(&csgs, paging->csgs)
                            : 0;
    return !list.failed && !csgs.failed;
}
