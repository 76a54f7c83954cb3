#include "pin_library.h"

#ifdef _WIN32
#include <windows.h>
#else
#include <dlfcn.h>
#endif

namespace convexis {

bool pin_library(const void* address) {
  if (address == nullptr) return false;
#ifdef _WIN32
  HMODULE module = nullptr;
  return GetModuleHandleExA(GET_MODULE_HANDLE_EX_FLAG_FROM_ADDRESS | GET_MODULE_HANDLE_EX_FLAG_PIN,
                            static_cast<LPCSTR>(address), &module) != 0;
#else
  // The loader counts references, and this one is never given back.
  Dl_info info;
  return dladdr(address, &info) != 0 && dlopen(info.dli_fname, RTLD_LAZY | RTLD_NOLOAD) != nullptr;
#endif
}

}  // namespace convexis
