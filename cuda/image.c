/* Embeds the kernels, if nvcc was there to compile them. XP_FATBIN is then the name of the file. */
#include "driver.h"

#ifdef XP_FATBIN

__asm__(".pushsection .rodata\n"
        ".balign 16\n"
        ".hidden xp_fatbin\n"
        "xp_fatbin: .incbin \"" XP_FATBIN "\"\n"
        ".popsection");

extern const char xp_fatbin[] __attribute__((visibility("hidden")));

const XpKernelImage xp_kernel_image = {xp_fatbin, XP_CUDA_MAJOR};

#else

const XpKernelImage xp_kernel_image = {NULL, 0};

#endif
