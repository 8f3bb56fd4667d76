/* henbgw-gwmgr: the manager. */
#include "gwmgr/private.h"

int main(int argc, char **argv)
{
    return shell_main(argc, argv);
}
