/* The Global eNB ID, which S1AP and X2AP encode alike. */
#pragma once

#include "aper/bits.h"
#include "base/identity.h"

/* A kind of id that a later release added is a failure. */
struct enb_id aper_get_enb_id(struct aper_reader *reader);
void aper_put_enb_id(struct aper_writer *writer, struct enb_id id);
